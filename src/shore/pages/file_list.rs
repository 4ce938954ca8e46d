//! One ship's files: what has arrived, joined to what the ship says that it has.
//! This is the JSON of `uflink files --json`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};
use strum::VariantArray;
use uflink_protocol::messages::catalogue::{Catalogue, FileStatus};
use uflink_protocol::messages::report::SourceLoad;
use uflink_protocol::time::wall_text;
use uflink_protocol::{FileName, Layer, PeerName};

use super::arrivals::{Arrival, Key};
use crate::shore::reports::requests::{Outcome, Requests, StoredRequest};

#[derive(Serialize, Deserialize)]
pub(crate) struct Listing {
    /// By scan time, the oldest first.
    pub files: Vec<Row>,
    /// The oldest first.
    pub requests: Vec<RequestRow>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    pub name: String,
    /// `None` for a file of the top-level `watch`, or of a source that the ship no longer has.
    pub source: Option<PeerName>,
    /// For a file that is no volume, when it was written.
    pub scan_time: String,
    #[serde(skip)]
    pub(super) time: i64,
    pub is_volume: bool,
    /// The best that is in the inbox now.
    pub layer: Option<Layer>,
    /// The best that has been there.
    pub delivered: Option<Layer>,
    pub more: More,
}

/// What is to be had beyond what the inbox holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum More {
    /// The exact file is in the inbox.
    Complete,
    Requested,
    Queued,
    OnRequest,
    /// It waits aboard for room in the spool.
    Dropped,
    Unsent,
    Lost,
    /// The ship does not list it: it is gone or too old, or the ship's release makes no reports.
    Unlisted,
}

impl fmt::Display for More {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Complete => "complete",
            Self::Requested => "requested",
            Self::Queued => "queued",
            Self::OnRequest => "can be asked for",
            Self::Dropped => "dropped; comes when the spool has room",
            Self::Unsent => "unreadable or too large",
            Self::Lost => "lost",
            Self::Unlisted => "not listed aboard",
        })
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RequestRow {
    /// A name, or two times.
    pub subject: String,
    pub made: String,
    pub state: RequestState,
    /// How it ended, in words.
    pub reason: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RequestState {
    Open,
    Delivered,
    Failed,
}

impl RequestRow {
    /// `None` for a period whose files have rows of their own.
    fn of(request: &StoredRequest) -> Option<Self> {
        let state = match request.outcome {
            None => RequestState::Open,
            Some(Outcome::Found) => return None,
            Some(Outcome::Delivered | Outcome::WasThere) => RequestState::Delivered,
            Some(_) => RequestState::Failed,
        };
        Some(Self {
            subject: request.describe(),
            made: wall_text(request.made),
            state,
            reason: request.outcome.map(|outcome| outcome.to_string()),
        })
    }
}

impl fmt::Display for RequestRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reason = self.reason.as_deref().unwrap_or("open");
        write!(f, "{}, asked for at {}: {reason}", self.subject, self.made)
    }
}

pub(super) struct Records<'a> {
    pub arrivals: &'a BTreeMap<Key, Arrival>,
    pub catalogue: &'a Catalogue,
    pub requests: &'a Requests,
    pub sources: &'a [SourceLoad],
    pub is_in_inbox: &'a dyn Fn(&FileName, Layer) -> bool,
}

/// One file, as far as either side knows it.
struct Known<'a> {
    name: &'a FileName,
    time: i64,
    is_volume: bool,
    delivered: Option<Layer>,
    status: Option<FileStatus>,
}

impl Records<'_> {
    pub(super) fn listing(&self) -> Listing {
        let arrived: BTreeSet<&FileName> = self.arrivals.keys().map(|(_, name)| name).collect();
        let requested = self.requests.open_names();
        let mut files = Vec::new();
        for file in self.join() {
            // Without a record, as of a file from before an upgrade, the inbox alone tells.
            let best = if arrived.contains(file.name) {
                file.delivered
            } else {
                Some(Layer::Exact)
            };
            files.push(self.row(&file, best, requested.contains(file.name)));
        }
        files.sort_by_key(|row| row.time);
        Listing {
            files,
            requests: self
                .requests
                .list
                .iter()
                .filter_map(RequestRow::of)
                .collect(),
        }
    }

    fn join(&self) -> Vec<Known<'_>> {
        let mut files = Vec::new();
        let mut unmatched: BTreeMap<&Key, &Arrival> = self.arrivals.iter().collect();
        let mut unarrived = BTreeMap::new();
        for (&sequence, entry) in &self.catalogue.0 {
            let arrival = unmatched.remove(&(sequence, entry.name.clone()));
            if arrival.is_none() {
                unarrived.insert((&entry.name, entry.time), files.len());
            }
            files.push(Known {
                name: &entry.name,
                time: entry.time,
                is_volume: entry.is_volume,
                delivered: arrival.map(|arrival| arrival.layer),
                status: Some(entry.status),
            });
        }
        for ((_, name), arrival) in unmatched {
            // A ship that has lost its state gives its files new numbers.
            if let Some(&place) = unarrived.get(&(name, arrival.time)) {
                files[place].delivered = files[place].delivered.max(Some(arrival.layer));
                continue;
            }
            files.push(Known {
                name,
                time: arrival.time,
                is_volume: arrival.is_volume,
                delivered: Some(arrival.layer),
                status: None,
            });
        }
        files
    }

    /// No layer above `best` is looked for, since it would be another file's of the same name.
    fn row(&self, file: &Known, best: Option<Layer>, is_requested: bool) -> Row {
        let is_there = |&layer: &Layer| Some(layer) <= best && (self.is_in_inbox)(file.name, layer);
        let layer = Layer::VARIANTS.iter().copied().rfind(is_there);
        let more = match file.status {
            _ if layer == Some(Layer::Exact) => More::Complete,
            _ if is_requested => More::Requested,
            Some(FileStatus::Queued) => More::Queued,
            Some(FileStatus::Held) => More::OnRequest,
            Some(FileStatus::Dropped) => More::Dropped,
            Some(FileStatus::Unsent) => More::Unsent,
            Some(FileStatus::Lost) => More::Lost,
            None => More::Unlisted,
        };
        Row {
            name: file.name.to_text(),
            source: self
                .sources
                .iter()
                .map(|it| &it.name)
                .find(|it| file.name.is_in_folder(it))
                .cloned(),
            scan_time: wall_text(file.time),
            time: file.time,
            is_volume: file.is_volume,
            layer,
            delivered: file.delivered.max(layer),
            more,
        }
    }
}
