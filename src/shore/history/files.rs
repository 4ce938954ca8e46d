//! A ship's files as they stand now: the history, joined to what the ship lists and is asked for.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use serde::{Deserialize, Serialize};
use strum::VariantArray;
use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::catalogue::{Catalogue, FileStatus};
use uflink_protocol::messages::report::SourceLoad;
use uflink_protocol::{FileName, Layer, PeerName};

use super::record::{Key, Record, oldest_listed, without_wrapper};
use crate::shore::reports::requests::Requests;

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
    /// The ship does not list it: it is gone, or the ship's release makes no reports.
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

pub(crate) struct File<'a> {
    pub sequence: Sequence,
    pub name: &'a FileName,
    /// `None` for a file of the top-level `watch`, or of a source that the ship no longer has.
    pub source: Option<&'a PeerName>,
    pub record: Record,
    /// What is to be had, if the inbox does not have the exact file.
    pub more: More,
    /// Whether no other file has had its name, so that whatever the inbox has by that name is its.
    pub is_alone: bool,
}

impl File<'_> {
    /// A file that a consumer has moved away has been delivered, and so is not missing.
    pub(crate) fn is_missing(&self) -> bool {
        self.record.delivered != Some(Layer::Exact)
    }

    /// Whether asking for it would do anything.
    pub(crate) fn can_be_asked_for(&self) -> bool {
        self.is_missing() && matches!(self.more, More::OnRequest | More::Queued | More::Dropped)
    }
}

/// What is known of all the files that have had one name.
struct Namesakes {
    count: usize,
    /// The time and the sequence number of the last of them.
    last: (i64, Sequence),
    /// The same, for the last that has replaced those before it.
    replacing: Option<(i64, Sequence)>,
}

pub(crate) struct Reported<'a> {
    pub catalogue: &'a Catalogue,
    pub requests: &'a Requests,
    pub sources: &'a [SourceLoad],
}

impl<'a> Reported<'a> {
    /// By time, the oldest first.
    pub(crate) fn files(
        &self,
        records: impl Iterator<Item = (&'a Key, &'a Record)>,
    ) -> Vec<File<'a>> {
        let known = self.join(records);
        let namesakes = namesakes(&known);
        let requested = self.requests.open_names();
        let oldest = oldest_listed(self.catalogue);
        let mut files = Vec::with_capacity(known.len());
        for (sequence, name, record) in known {
            let others = &namesakes[name];
            let place = (record.time, sequence);
            if Some(place) < others.replacing {
                continue;
            }
            let is_last = place == others.last;
            let more = match record.status {
                _ if is_last && requested.contains(name) => More::Requested,
                Some(FileStatus::Lost) => More::Lost,
                Some(FileStatus::Unsent) => More::Unsent,
                // The ship had it when it last spoke of it, and only a request can tell more.
                Some(_) if sequence < oldest && is_last => More::OnRequest,
                _ if !self.catalogue.0.contains_key(&sequence) => More::Unlisted,
                Some(FileStatus::Queued) => More::Queued,
                Some(FileStatus::Held) => More::OnRequest,
                Some(FileStatus::Dropped) => More::Dropped,
                None => More::Unlisted,
            };
            let mut sources = self.sources.iter().map(|source| &source.name);
            files.push(File {
                sequence,
                name,
                source: sources.find(|source| name.is_in_folder(source)),
                record,
                more,
                is_alone: others.count == 1,
            });
        }
        files.sort_by_key(|file| file.record.time);
        merge_renumbered(files)
    }

    /// The ship's list counts even if the disk has failed to take it.
    fn join(
        &self,
        records: impl Iterator<Item = (&'a Key, &'a Record)>,
    ) -> Vec<(Sequence, &'a FileName, Record)> {
        let mut unmatched = BTreeMap::from_iter(&self.catalogue.0);
        let mut known = Vec::new();
        for ((sequence, name), &(mut record)) in records {
            match self.catalogue.0.get(sequence) {
                Some(entry)
                    if entry.name == *name
                        || without_wrapper(&entry.name).as_ref() == Some(name) =>
                {
                    unmatched.remove(sequence);
                    record = Record::after_report(Some(record), entry);
                }
                // Another file has its number, since the ship has lost its state.
                Some(_) => record.status = record.status.filter(|&it| it == FileStatus::Lost),
                None => {}
            }
            known.push((*sequence, name, record));
        }
        for (&sequence, entry) in unmatched {
            known.push((sequence, &entry.name, Record::after_report(None, entry)));
        }
        known
    }
}

fn namesakes<'a>(known: &[(Sequence, &'a FileName, Record)]) -> HashMap<&'a FileName, Namesakes> {
    let mut all = HashMap::with_capacity(known.len());
    for &(sequence, name, record) in known {
        let place = (record.time, sequence);
        let namesakes = all.entry(name).or_insert(Namesakes {
            count: 0,
            last: place,
            replacing: None,
        });
        namesakes.count += 1;
        namesakes.last = namesakes.last.max(place);
        if record.replaces {
            namesakes.replacing = namesakes.replacing.max(Some(place));
        }
    }
    all
}

/// A ship that has lost its state gives its files new numbers. Such a file has its old name and
/// time, and the ship no longer lists it under its old number.
fn merge_renumbered(files: Vec<File>) -> Vec<File> {
    let mut merged: Vec<File> = Vec::with_capacity(files.len());
    let mut places = HashMap::new();
    for mut file in files {
        if !file.is_alone {
            let place = *places
                .entry((file.name, file.record.time))
                .or_insert(merged.len());
            if let Some(other) = merged.get_mut(place)
                && (other.more == More::Unlisted || file.more == More::Unlisted)
                && (other.is_missing() || file.is_missing())
                && ![other.more, file.more].contains(&More::Lost)
            {
                if other.more == More::Unlisted {
                    std::mem::swap(other, &mut file);
                }
                other.record.delivered = other.record.delivered.max(file.record.delivered);
                other.record.position = other.record.position.or(file.record.position);
                continue;
            }
        }
        merged.push(file);
    }
    merged
}

/// Finds what has been delivered with no record of it, as by an earlier release or just before a
/// crash. Returns the records that have changed.
pub(crate) fn find_in_inbox(
    files: &mut [File],
    is_in_inbox: &mut dyn FnMut(&FileName, Layer) -> bool,
) -> Vec<(Key, Record)> {
    let mut found = Vec::new();
    for file in files
        .iter_mut()
        .filter(|file| file.is_missing() && file.is_alone)
    {
        // While the ship has yet to send the exact file, one in the inbox must be an older one.
        let may_be_own =
            |layer| layer != Layer::Exact || file.record.status == Some(FileStatus::Held);
        let is_better = |&layer: &Layer| {
            Some(layer) > file.record.delivered
                && may_be_own(layer)
                && is_in_inbox(file.name, layer)
        };
        if let Some(layer) = Layer::VARIANTS.iter().copied().rfind(is_better) {
            file.record.delivered = Some(layer);
            found.push(((file.sequence, file.name.clone()), file.record));
        }
    }
    found
}

/// The volumes of the top-level `watch`, or if it has none, those of the sources.
pub(crate) fn radar_volumes<'a, 'b>(files: &'a [File<'b>]) -> Vec<&'a File<'b>> {
    let mut volumes = Vec::from_iter(files.iter().filter(|file| file.record.is_volume));
    if volumes.iter().any(|file| file.source.is_none()) {
        volumes.retain(|file| file.source.is_none());
    }
    volumes
}
