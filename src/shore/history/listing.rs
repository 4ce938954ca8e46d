//! The JSON of `uflink files --json`.

use std::fmt;

use serde::{Deserialize, Serialize};
use strum::VariantArray;
use uflink_protocol::time::wall_text;
use uflink_protocol::{FileName, Layer, PeerName};
use uflink_radar::scan::Position;

use super::files::{File, More, radar_volumes};
use super::gaps::{self, GapRow};
use crate::service::runtime::command::FileFilter;
use crate::shore::reports::requests::{Outcome, Requests, StoredRequest};

#[derive(Serialize, Deserialize)]
pub(crate) struct Listing {
    /// By scan time, the oldest first.
    pub files: Vec<Row>,
    /// The oldest first.
    pub requests: Vec<RequestRow>,
    /// These two are of the whole period, even if only the missing files are listed.
    pub gaps: Vec<GapRow>,
    pub totals: Totals,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    pub name: String,
    pub source: Option<PeerName>,
    /// For a file that is no volume, when it was written.
    pub scan_time: String,
    pub is_volume: bool,
    /// The best that is in the inbox now.
    pub layer: Option<Layer>,
    /// The best that has been there.
    pub delivered: Option<Layer>,
    pub more: More,
    /// Whether the exact file has never been there.
    pub missing: bool,
    pub position: Option<Position>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub files: u64,
    pub exact: u64,
    /// The next three add up to this.
    pub missing: u64,
    pub coming: u64,
    pub on_request: u64,
    pub unavailable: u64,
}

impl Listing {
    pub(crate) fn new(
        files: &[File],
        requests: &Requests,
        filter: FileFilter,
        is_in_inbox: &mut dyn FnMut(&FileName, Layer) -> bool,
    ) -> Self {
        let times = Vec::from_iter(radar_volumes(files).iter().map(|file| file.record.time));
        let mut gaps = gaps::find(&times);
        gaps.retain(|gap| gap.to > filter.from && gap.from < filter.to);
        let in_period = files.iter().filter(|file| filter.covers(file.record.time));
        let listed = in_period
            .clone()
            .filter(|file| file.is_missing() || !filter.only_missing);
        Self {
            files: listed.map(|file| Row::of(file, is_in_inbox)).collect(),
            requests: RequestRow::all(requests),
            gaps: gaps.into_iter().map(GapRow::from).collect(),
            totals: Totals::of(in_period),
        }
    }
}

impl Row {
    fn of(file: &File, is_in_inbox: &mut dyn FnMut(&FileName, Layer) -> bool) -> Self {
        let record = file.record;
        // A layer above the one that was delivered would be another file's of the same name.
        let is_there =
            |&layer: &Layer| Some(layer) <= record.delivered && is_in_inbox(file.name, layer);
        let layer = Layer::VARIANTS.iter().copied().rfind(is_there);
        Self {
            name: file.name.to_text(),
            source: file.source.cloned(),
            scan_time: wall_text(record.time),
            is_volume: record.is_volume,
            layer,
            delivered: record.delivered,
            more: if layer == Some(Layer::Exact) {
                More::Complete
            } else {
                file.more
            },
            missing: file.is_missing(),
            position: record.position,
        }
    }
}

impl Totals {
    pub(crate) fn of<'a>(files: impl Iterator<Item = &'a File<'a>>) -> Self {
        let mut totals = Self::default();
        for file in files {
            totals.files += 1;
            totals.missing += u64::from(file.is_missing());
            *match file.more {
                _ if !file.is_missing() => &mut totals.exact,
                More::Queued | More::Requested | More::Dropped => &mut totals.coming,
                More::OnRequest => &mut totals.on_request,
                More::Complete | More::Unsent | More::Lost | More::Unlisted => {
                    &mut totals.unavailable
                }
            } += 1;
        }
        totals
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            files,
            exact,
            missing,
            coming,
            on_request,
            unavailable,
        } = self;
        let noun = if *files == 1 { "file" } else { "files" };
        write!(
            f,
            "{files} {noun}: {exact} delivered exactly, {missing} missing"
        )?;
        if *missing > 0 {
            write!(
                f,
                " ({coming} on the way, {on_request} can be asked for, {unavailable} cannot be had)"
            )?;
        }
        Ok(())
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
    pub(crate) fn all(requests: &Requests) -> Vec<Self> {
        requests.list.iter().filter_map(Self::of).collect()
    }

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
