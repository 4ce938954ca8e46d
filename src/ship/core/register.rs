//! What has become of each file that has been in the watched folder.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::glimpse::Glimpse;
use super::listing::{Stamp, unwrapped_name};
use super::spool::Item;
use crate::link::message::{Modified, Sequence};
use crate::link::{ContentHash, FileId, FileName};
use crate::service::units::Span;

/// A file that has left the folder is remembered until this many more have come, in case it
/// returns. That is a week of volumes.
const REMEMBERED_AFTER_LEAVING: u64 = 2000;

/// One entry of `seen.journal`. Version 1 of the state has only the first three fields.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Seen {
    pub stamp: Stamp,
    pub sequence: Sequence,
    pub is_taken: bool,
    /// Of the bytes in the folder, so that a `touch` can be told from a new file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content: Option<ContentHash>,
    /// What it became in the spool.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub item: Option<FileId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    held_back: Option<HeldBack>,
    /// Of the file that is being written under this name. The rest may be of an earlier one.
    #[serde(skip_serializing_if = "Option::is_none")]
    glimpse: Option<Glimpse>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum HeldBack {
    /// By `catch-up`.
    TooOld,
    /// It left the spool undelivered, and needs this much room to return.
    Dropped { bytes: u64, is_counted: bool },
}

impl Seen {
    pub(super) fn untaken(stamp: Stamp, sequence: Sequence) -> Self {
        Self {
            stamp,
            sequence,
            is_taken: false,
            content: None,
            item: None,
            held_back: None,
            glimpse: None,
        }
    }

    /// The room that it needs, if it waits to be taken again.
    pub(super) fn dropped_bytes(&self) -> Option<u64> {
        match self.held_back {
            Some(HeldBack::Dropped { bytes, .. }) => Some(bytes),
            _ => None,
        }
    }

    /// Whether it has been counted among the drops.
    pub(super) fn is_counted(&self) -> bool {
        matches!(
            self.held_back,
            Some(HeldBack::Dropped {
                is_counted: true,
                ..
            })
        )
    }

    /// Whether it has been in the spool, or has been given up before it got there.
    pub(super) fn is_dealt_with(&self) -> bool {
        self.is_taken || self.dropped_bytes().is_some()
    }
}

pub(super) struct Register {
    seen: BTreeMap<FileName, Seen>,
    dropped: BTreeSet<(Sequence, FileName)>,
    next_sequence: Sequence,
    /// `None` if the state folder is older than this record.
    first_start: Option<Modified>,
    /// Entries that the journal has yet to be given.
    pub unsaved: Vec<(FileName, Seen)>,
}

impl Register {
    pub(super) fn new(
        seen: BTreeMap<FileName, Seen>,
        newest_elsewhere: Option<Sequence>,
        first_start: Option<Modified>,
    ) -> Self {
        let newest = seen
            .values()
            .map(|seen| {
                seen.glimpse
                    .map_or(seen.sequence, |glimpse| glimpse.sequence)
            })
            .max()
            .max(newest_elsewhere);
        let dropped = seen
            .iter()
            .filter(|(_, seen)| seen.dropped_bytes().is_some());
        Self {
            dropped: dropped
                .map(|(name, seen)| (seen.sequence, name.clone()))
                .collect(),
            next_sequence: newest.map_or(Sequence::default(), Sequence::next),
            seen,
            first_start,
            unsaved: Vec::new(),
        }
    }

    pub(super) fn get(&self, name: &FileName) -> Option<Seen> {
        self.seen.get(name).copied()
    }

    /// For an entry that the journal has already.
    pub(super) fn note(&mut self, name: FileName, seen: Seen) {
        if let Some(earlier) = self.seen.insert(name.clone(), seen) {
            self.dropped.remove(&(earlier.sequence, name.clone()));
        }
        if seen.dropped_bytes().is_some() {
            self.dropped.insert((seen.sequence, name));
        }
    }

    pub(super) fn record(&mut self, name: FileName, seen: Seen) {
        self.unsaved.push((name.clone(), seen));
        self.note(name, seen);
    }

    pub(super) fn glimpse_of(&self, name: &FileName) -> Option<Glimpse> {
        self.get(name)?.glimpse
    }

    pub(super) fn record_glimpse(&mut self, name: FileName, stamp: Stamp, glimpse: Glimpse) {
        let mut seen = self
            .get(&name)
            .unwrap_or(Seen::untaken(stamp, glimpse.sequence));
        seen.glimpse = Some(glimpse);
        self.record(name, seen);
        self.next_sequence = self.next_sequence.max(glimpse.sequence.next());
    }

    /// Another file of that name would be another volume.
    pub(super) fn forget_glimpse(&mut self, name: &FileName) {
        if let Some(mut seen) = self.get(name)
            && seen.glimpse.is_some()
        {
            seen.glimpse = None;
            self.record(name.clone(), seen);
        }
    }

    /// What [`Self::next_sequence`] would give.
    pub(super) fn coming_sequence(&self) -> Sequence {
        self.next_sequence
    }

    pub(super) fn next_sequence(&mut self) -> Sequence {
        let sequence = self.next_sequence;
        self.next_sequence = sequence.next();
        sequence
    }

    /// Whether the file was in the folder at the first start, and older than `catch-up` then.
    pub(super) fn leave_alone(
        &mut self,
        name: &FileName,
        stamp: Stamp,
        catch_up: Option<Span>,
    ) -> bool {
        let (Some(first_start), Some(catch_up)) = (self.first_start, catch_up) else {
            return false;
        };
        if stamp.modified.seconds
            >= first_start
                .seconds
                .saturating_sub_unsigned(catch_up.0.as_secs())
        {
            return false;
        }
        if let Some(seen) = self.get(name) {
            // A `chmod` of the whole archive changes neither.
            let is_the_same =
                seen.stamp.modified == stamp.modified && seen.stamp.length == stamp.length;
            return is_the_same && seen.held_back == Some(HeldBack::TooOld);
        }
        // A file that was copied in later is wanted, whatever time it was given.
        if stamp.changed > first_start {
            return false;
        }
        let seen = Seen {
            held_back: Some(HeldBack::TooOld),
            ..Seen::untaken(stamp, Sequence::default())
        };
        self.record(name.clone(), seen);
        true
    }

    /// The place in the order that the file already has, as it is now.
    pub(super) fn sequence_of(&self, name: &FileName, stamp: Stamp) -> Option<Sequence> {
        let seen = self.get(name)?;
        // Without a hash it must be taken again, but one of the same length need not pass for new.
        let may_be_touched =
            seen.is_taken && seen.content.is_none() && seen.stamp.length == stamp.length;
        if seen.held_back == Some(HeldBack::TooOld) || (seen.stamp != stamp && !may_be_touched) {
            return None;
        }
        Some(seen.sequence)
    }

    /// The file that an item was made from, unless another has taken its name.
    pub(super) fn source_of(&self, item: &Item) -> Option<FileName> {
        let file = &item.label.file;
        let alike = self.seen.range(file.name.clone()..);
        let mut alike =
            alike.take_while(|(name, _)| name.as_bytes().starts_with(file.name.as_bytes()));
        let (name, _) = alike.find(|(name, seen)| {
            let has_the_name = **name == file.name || unwrapped_name(name) == file.name;
            has_the_name && (seen.sequence == file.sequence || seen.item == Some(item.id))
        })?;
        Some(name.clone())
    }

    /// For an item of which only the id is left.
    pub(super) fn source_of_id(&self, id: FileId) -> Option<FileName> {
        let (name, _) = self.seen.iter().find(|(_, seen)| seen.item == Some(id))?;
        Some(name.clone())
    }

    /// Makes a file wait for `bytes` more of room, and then be taken again.
    pub(super) fn drop_file(
        &mut self,
        name: FileName,
        mut seen: Seen,
        bytes: u64,
        is_counted: bool,
    ) {
        seen.held_back = Some(HeldBack::Dropped {
            bytes: seen.dropped_bytes().unwrap_or(0).saturating_add(bytes),
            is_counted: is_counted || seen.is_counted(),
        });
        seen.is_taken = false;
        self.record(name, seen);
    }

    /// The oldest is first.
    pub(super) fn dropped(&self) -> impl DoubleEndedIterator<Item = &FileName> + ExactSizeIterator {
        self.dropped.iter().map(|(_, name)| name)
    }

    /// Returns the names that it has forgotten.
    pub(super) fn forget_absent(&mut self, present: &BTreeMap<FileName, Stamp>) -> Vec<FileName> {
        let oldest = Sequence(
            self.next_sequence
                .0
                .saturating_sub(REMEMBERED_AFTER_LEAVING),
        );
        let is_stale = |name: &FileName, seen: &mut Seen| {
            seen.sequence < oldest && seen.dropped_bytes().is_none() && !present.contains_key(name)
        };
        self.seen
            .extract_if(.., is_stale)
            .map(|(name, _)| name)
            .collect()
    }
}
