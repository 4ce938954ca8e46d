//! What has become of each file that has been in the watched folder.

use std::collections::{BTreeMap, BTreeSet};

use uflink_protocol::messages::catalogue::{Catalogue, Entry, FileStatus, MOST_LISTED};
use uflink_protocol::messages::{Modified, Sequence};
use uflink_protocol::{FileId, FileName};

use super::file_record::{FileRecord, HeldBack};
use crate::service::settings::units::Span;
use crate::ship::intake::complete_file::CompleteFile;
use crate::ship::intake::early_glance_order::EarlyGlance;
use crate::ship::intake::listing::{FileStat, Stamp, unwrapped_name};
use crate::ship::spool::items::Item;

/// A file that has left the folder is remembered until this many more have come, in case it
/// returns. That is a week of volumes.
const REMEMBERED_AFTER_LEAVING: u64 = 2000;
const MOST_LOSSES: usize = 500;

pub(crate) struct History {
    seen: BTreeMap<FileName, FileRecord>,
    dropped: BTreeSet<(Sequence, FileName)>,
    next_sequence: Sequence,
    next_at_last_survey: Sequence,
    /// `None` if the state folder is older than this record.
    first_start: Option<Modified>,
    /// Entries that the journal has yet to be given.
    pub unsaved: Vec<(FileName, FileRecord)>,
    /// Those of `seen` that were not in the folder at the last look.
    absent: BTreeSet<FileName>,
    /// Apart from `seen`, where another file may have taken the name.
    losses: Catalogue,
    pub has_unsaved_losses: bool,
    /// Counts every change, so that others can tell when to look again.
    revision: u64,
}

impl History {
    pub(crate) fn new(
        seen: BTreeMap<FileName, FileRecord>,
        newest_elsewhere: Option<Sequence>,
        first_start: Option<Modified>,
        losses: Catalogue,
    ) -> Self {
        let newest = seen
            .values()
            .map(|seen| {
                seen.early_glance
                    .map_or(seen.sequence, |early_glance| early_glance.sequence)
            })
            .max()
            .max(newest_elsewhere)
            .max(losses.0.keys().next_back().copied());
        let dropped = seen
            .iter()
            .filter(|(_, seen)| seen.dropped_bytes().is_some());
        Self {
            dropped: dropped
                .map(|(name, seen)| (seen.sequence, name.clone()))
                .collect(),
            next_sequence: newest.map_or(Sequence::default(), Sequence::next),
            next_at_last_survey: Sequence::default(),
            seen,
            first_start,
            unsaved: Vec::new(),
            absent: BTreeSet::new(),
            losses,
            has_unsaved_losses: false,
            revision: 0,
        }
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (&FileName, &FileRecord)> {
        self.seen.iter()
    }

    /// Shores are told of the files from here on.
    pub(crate) fn oldest_listed(&self) -> Sequence {
        Sequence(self.next_sequence.0.saturating_sub(MOST_LISTED))
    }

    pub(crate) fn is_absent(&self, name: &FileName) -> bool {
        self.absent.contains(name)
    }

    pub(crate) fn note_presence(&mut self, name: &FileName, is_present: bool) {
        let mut is_news = false;
        if is_present {
            is_news = self.absent.remove(name);
        } else if self.seen.contains_key(name) {
            is_news = self.absent.insert(name.clone());
        }
        self.revision += u64::from(is_news);
    }

    /// After a full survey.
    pub(crate) fn note_absent(&mut self, present: &BTreeMap<FileName, FileStat>) {
        let absent = self.seen.keys().filter(|name| !present.contains_key(name));
        let absent = absent.cloned().collect();
        if absent != self.absent {
            self.absent = absent;
            self.revision += 1;
        }
    }

    pub(crate) fn losses(&self) -> &Catalogue {
        &self.losses
    }

    pub(crate) fn note_lost_file(&mut self, name: &FileName, seen: &FileRecord) {
        self.note_loss(seen.sequence, seen.entry(name, FileStatus::Lost));
    }

    /// Whether this very file has been taken, under its present name.
    pub(crate) fn has_dealt_with(&self, file: &CompleteFile) -> bool {
        let seen = self.get(&file.name).filter(FileRecord::is_dealt_with);
        seen.is_some_and(|seen| seen.stamp.has_same_data(file.stamp))
    }

    /// For a file of which nothing else is known. `time` is in seconds since 1970.
    pub(crate) fn note_lost_name(&mut self, name: FileName, time: i64) {
        let sequence = self.next_sequence();
        let entry = Entry {
            name,
            time,
            is_volume: false,
            fate: FileStatus::Lost,
        };
        self.note_loss(sequence, entry);
    }

    pub(crate) fn note_lost_item(&mut self, item: &Item) {
        self.note_loss(item.sequence(), item.entry(FileStatus::Lost));
    }

    fn note_loss(&mut self, sequence: Sequence, entry: Entry) {
        self.losses.0.insert(sequence, entry);
        self.losses.truncate(MOST_LOSSES);
        self.has_unsaved_losses = true;
        self.revision += 1;
    }

    pub(crate) fn get(&self, name: &FileName) -> Option<FileRecord> {
        self.seen.get(name).copied()
    }

    /// For an entry that the journal has already.
    pub(crate) fn note(&mut self, name: FileName, seen: FileRecord) {
        self.revision += 1;
        if let Some(earlier) = self.seen.insert(name.clone(), seen) {
            self.dropped.remove(&(earlier.sequence, name.clone()));
        }
        if seen.dropped_bytes().is_some() {
            self.dropped.insert((seen.sequence, name));
        }
    }

    pub(crate) fn record(&mut self, name: FileName, seen: FileRecord) {
        self.unsaved.push((name.clone(), seen));
        self.note(name, seen);
    }

    pub(crate) fn early_glance_of(&self, name: &FileName) -> Option<EarlyGlance> {
        self.get(name)?.early_glance
    }

    pub(crate) fn record_early_glance(
        &mut self,
        name: FileName,
        stamp: Stamp,
        early_glance: EarlyGlance,
    ) {
        let mut seen = self
            .get(&name)
            .unwrap_or(FileRecord::untaken(stamp, early_glance.sequence));
        seen.early_glance = Some(early_glance);
        self.record(name, seen);
    }

    /// Another file of that name would be another volume.
    pub(crate) fn forget_early_glance(&mut self, name: &FileName) {
        if let Some(mut seen) = self.get(name)
            && seen.early_glance.is_some()
        {
            seen.early_glance = None;
            self.record(name.clone(), seen);
        }
    }

    /// For one that turned out not to be needed. It is given out again unless a later one has been.
    pub(crate) fn return_sequence(&mut self, sequence: Sequence) {
        if self.next_sequence == sequence.next() {
            self.next_sequence = sequence;
        }
    }

    pub(crate) fn next_sequence(&mut self) -> Sequence {
        let sequence = self.next_sequence;
        self.next_sequence = sequence.next();
        sequence
    }

    /// Whether the file was in the folder at the first start, and older than `catch-up` then.
    pub(crate) fn leave_alone(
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
            // A `chmod` of the whole archive changes no data.
            return seen.stamp.has_same_data(stamp) && seen.is_left_alone();
        }
        // A file that was copied in later is wanted, whatever time it was given.
        if stamp.changed > first_start {
            return false;
        }
        let seen = FileRecord {
            held_back: Some(HeldBack::TooOld),
            ..FileRecord::untaken(stamp, Sequence::default())
        };
        self.record(name.clone(), seen);
        true
    }

    /// The place in the order that the file already has, as it is now.
    pub(crate) fn sequence_of(&self, name: &FileName, stamp: Stamp) -> Option<Sequence> {
        let seen = self.get(name)?;
        // Without a hash it must be taken again, but one of the same length need not pass for new.
        let may_be_touched =
            seen.is_taken && seen.content.is_none() && seen.stamp.length == stamp.length;
        if seen.is_left_alone() || (seen.stamp != stamp && !may_be_touched) {
            return None;
        }
        Some(seen.sequence)
    }

    /// The files that may go ashore under this name: itself, and the same in a wrapper.
    pub(crate) fn sources_named<'a>(
        &'a self,
        name: &FileName,
    ) -> impl Iterator<Item = (&'a FileName, &'a FileRecord)> {
        self.seen
            .range(name.clone()..)
            .take_while(|(source, _)| source.as_bytes().starts_with(name.as_bytes()))
            .filter(move |(source, _)| *source == name || unwrapped_name(source) == *name)
    }

    /// The file that an item was made from, unless another has taken its name.
    pub(crate) fn source_of(&self, item: &Item) -> Option<FileName> {
        let file = &item.label.file;
        let (name, _) = self
            .sources_named(&file.name)
            .find(|(_, seen)| seen.sequence == file.sequence || seen.item == Some(item.id))?;
        Some(name.clone())
    }

    /// For an item of which only the id is left.
    pub(crate) fn source_of_id(&self, id: FileId) -> Option<FileName> {
        let (name, _) = self.seen.iter().find(|(_, seen)| seen.item == Some(id))?;
        Some(name.clone())
    }

    /// Makes a file wait for `bytes` more of room, and then be taken again.
    pub(crate) fn drop_file(
        &mut self,
        name: FileName,
        mut seen: FileRecord,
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

    /// A dropped file is not to be taken again, unless a shore asks for it.
    pub(crate) fn abandon(&mut self, name: FileName, mut seen: FileRecord) {
        self.note_lost_file(&name, &seen);
        seen.held_back = None;
        seen.is_taken = true;
        self.record(name, seen);
    }

    /// The oldest is first.
    pub(crate) fn dropped(&self) -> impl DoubleEndedIterator<Item = (&FileName, &FileRecord)> {
        let names = self.dropped.iter().map(|(_, name)| name);
        names.filter_map(|name| self.seen.get_key_value(name))
    }

    pub(crate) fn dropped_count(&self) -> usize {
        self.dropped.len()
    }

    /// Returns the names that it has forgotten. An empty folder may be a mount point whose share is
    /// away, so then only names that were absent before the last file came are forgotten.
    pub(crate) fn forget_absent(
        &mut self,
        present: &BTreeMap<FileName, FileStat>,
    ) -> Vec<FileName> {
        let oldest = Sequence(
            self.next_sequence
                .0
                .saturating_sub(REMEMBERED_AFTER_LEAVING),
        );
        let has_file_come = self.next_sequence > self.next_at_last_survey;
        self.next_at_last_survey = self.next_sequence;
        let has_left = |name: &FileName| {
            if present.is_empty() {
                has_file_come && self.absent.contains(name)
            } else {
                !present.contains_key(name)
            }
        };
        let is_stale = |name: &FileName, seen: &mut FileRecord| {
            seen.sequence < oldest && seen.dropped_bytes().is_none() && has_left(name)
        };
        self.seen
            .extract_if(.., is_stale)
            .map(|(name, _)| name)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_forgotten_though_every_survey_finds_the_folder_empty() {
        let mut history = History::new(BTreeMap::new(), None, None, Catalogue::default());
        let stamp = Stamp {
            modified: Modified::default(),
            changed: Modified::default(),
            length: 1,
        };

        for number in 0..REMEMBERED_AFTER_LEAVING + 100 {
            let name = FileName::try_from(number.to_string().into_bytes()).unwrap();
            let sequence = history.next_sequence();
            history.note(name.clone(), FileRecord::untaken(stamp, sequence));
            history.note_presence(&name, false);
            history.forget_absent(&BTreeMap::new());
        }

        assert_eq!(history.entries().count() as u64, REMEMBERED_AFTER_LEAVING);
    }
}
