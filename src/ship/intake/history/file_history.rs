//! What has become of each file that has been in the watched folder.

use std::collections::{BTreeMap, BTreeSet};

use uflink_protocol::messages::catalogue::MOST_LISTED;
use uflink_protocol::messages::{Modified, Sequence};
use uflink_protocol::{FileId, FileName};

use super::file_record::{EarlyGlance, FileRecord, HeldBack};
use crate::service::settings::units::Span;
use crate::ship::intake::complete_file::CompleteFile;
use crate::ship::intake::listing::{FileStat, Stamp, unwrapped_name};
use crate::ship::spool::items::Item;

/// A file that has left the folder is remembered until this many more have come, in case it
/// returns. That is a week of volumes.
const REMEMBERED_AFTER_LEAVING: u64 = 2000;

pub(crate) struct History {
    records: BTreeMap<FileName, FileRecord>,
    dropped: BTreeSet<(Sequence, FileName)>,
    next_sequence: Sequence,
    next_at_last_full_scan: Sequence,
    /// `None` if the state folder is older than this record.
    first_start: Option<Modified>,
    /// Entries that the journal has yet to be given.
    pub unsaved: Vec<(FileName, FileRecord)>,
    /// The names in `records` that were not in the folder at the last scan.
    absent: BTreeSet<FileName>,
    /// Counts every change, so that others can tell when to look again.
    revision: u64,
}

impl History {
    /// `newest_elsewhere` is the highest sequence number that the rest of the state holds.
    pub(crate) fn new(
        records: BTreeMap<FileName, FileRecord>,
        newest_elsewhere: Option<Sequence>,
        first_start: Option<Modified>,
    ) -> Self {
        let newest = records
            .values()
            .map(|record| {
                record
                    .early_glance
                    .map_or(record.sequence, |early_glance| early_glance.sequence)
            })
            .max()
            .max(newest_elsewhere);
        let dropped = records
            .iter()
            .filter(|(_, record)| record.dropped_bytes().is_some());
        Self {
            dropped: dropped
                .map(|(name, record)| (record.sequence, name.clone()))
                .collect(),
            next_sequence: newest.map_or(Sequence::default(), Sequence::next),
            next_at_last_full_scan: Sequence::default(),
            records,
            first_start,
            unsaved: Vec::new(),
            absent: BTreeSet::new(),
            revision: 0,
        }
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (&FileName, &FileRecord)> {
        self.records.iter()
    }

    /// The shores are told of the files from this one on.
    pub(crate) fn oldest_listed(&self) -> Sequence {
        Sequence(self.next_sequence.0.saturating_sub(MOST_LISTED))
    }

    pub(crate) fn is_absent(&self, name: &FileName) -> bool {
        self.absent.contains(name)
    }

    pub(crate) fn note_presence(&mut self, name: &FileName, is_present: bool) {
        let mut has_changed = false;
        if is_present {
            has_changed = self.absent.remove(name);
        } else if self.records.contains_key(name) {
            has_changed = self.absent.insert(name.clone());
        }
        self.revision += u64::from(has_changed);
    }

    /// Records which files have gone, given all that a full scan has found.
    pub(crate) fn note_absent(&mut self, present: &BTreeMap<FileName, FileStat>) {
        let absent = self
            .records
            .keys()
            .filter(|name| !present.contains_key(name));
        let absent = absent.cloned().collect();
        if absent != self.absent {
            self.absent = absent;
            self.revision += 1;
        }
    }

    /// Whether this very file has been taken, under its present name.
    pub(crate) fn has_dealt_with(&self, file: &CompleteFile) -> bool {
        let record = self.get(&file.name).filter(FileRecord::is_dealt_with);
        record.is_some_and(|record| record.stamp.has_same_data(file.stamp))
    }

    pub(crate) fn get(&self, name: &FileName) -> Option<FileRecord> {
        self.records.get(name).copied()
    }

    /// Stores a record that is in the journal already. `record` stores one that is not.
    pub(crate) fn note(&mut self, name: FileName, record: FileRecord) {
        self.revision += 1;
        if let Some(earlier) = self.records.insert(name.clone(), record) {
            self.dropped.remove(&(earlier.sequence, name.clone()));
        }
        if record.dropped_bytes().is_some() {
            self.dropped.insert((record.sequence, name));
        }
    }

    pub(crate) fn record(&mut self, name: FileName, record: FileRecord) {
        self.unsaved.push((name.clone(), record));
        self.note(name, record);
    }

    pub(crate) fn early_glance_of(&self, name: &FileName) -> Option<EarlyGlance> {
        self.get(name)?.early_glance
    }

    /// Whether the file that is being written under this name has yet to have a glance.
    pub(crate) fn lacks_glance(&self, name: &FileName, stamp: Stamp) -> bool {
        let Some(record) = self.get(name) else {
            return true;
        };
        let may_be_only_touched = record.is_dealt_with() && record.stamp.length == stamp.length;
        record.early_glance.is_none() && !may_be_only_touched
    }

    pub(crate) fn record_early_glance(
        &mut self,
        name: FileName,
        stamp: Stamp,
        early_glance: EarlyGlance,
    ) {
        let mut record = self
            .get(&name)
            .unwrap_or(FileRecord::untaken(stamp, early_glance.sequence));
        record.early_glance = Some(early_glance);
        self.record(name, record);
    }

    /// The file has gone, and the next one of that name will be another volume, which needs its own
    /// glance.
    pub(crate) fn forget_early_glance(&mut self, name: &FileName) {
        if let Some(mut record) = self.get(name)
            && record.early_glance.is_some()
        {
            record.early_glance = None;
            self.record(name.clone(), record);
        }
    }

    /// Gives back a sequence number that was not needed after all. It is used again unless a later
    /// one has been.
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
        if let Some(record) = self.get(name) {
            // A `chmod` of the whole archive changes no data.
            return record.stamp.has_same_data(stamp) && record.is_left_alone();
        }
        // A file that was copied in later is wanted, whatever time it was given.
        if stamp.changed > first_start {
            return false;
        }
        let record = FileRecord {
            held_back: Some(HeldBack::TooOld),
            ..FileRecord::untaken(stamp, Sequence::default())
        };
        self.record(name.clone(), record);
        true
    }

    /// Gives a complete file its place in the order, unless it has one. `earlier` is the place that
    /// it was given when it was last judged complete.
    pub(crate) fn place(
        &mut self,
        name: &FileName,
        stamp: Stamp,
        earlier: Option<Sequence>,
    ) -> Sequence {
        let of_glance = self.early_glance_of(name).map(|glance| glance.sequence);
        if let Some(known) = of_glance.or(earlier).or(self.sequence_of(name, stamp)) {
            return known;
        }
        let sequence = self.next_sequence();
        // What is known of an earlier version stays until this one has been read.
        if !self.get(name).is_some_and(|record| record.is_dealt_with()) {
            self.record(name.clone(), FileRecord::untaken(stamp, sequence));
        }
        sequence
    }

    /// The place in the order that the file already has, as it is now.
    fn sequence_of(&self, name: &FileName, stamp: Stamp) -> Option<Sequence> {
        let record = self.get(name)?;
        // A record with no hash cannot tell a `touch` from a change, so the file is taken again. If
        // its length is the same, it keeps its place and does not pass for the newest.
        let may_be_touched =
            record.is_taken && record.content.is_none() && record.stamp.length == stamp.length;
        if record.is_left_alone() || (record.stamp != stamp && !may_be_touched) {
            return None;
        }
        Some(record.sequence)
    }

    /// The files that may go ashore under this name: itself, and the same in a wrapper.
    pub(crate) fn originals_named<'a>(
        &'a self,
        name: &FileName,
    ) -> impl Iterator<Item = (&'a FileName, &'a FileRecord)> {
        self.records
            .range(name.clone()..)
            .take_while(|(original, _)| original.as_bytes().starts_with(name.as_bytes()))
            .filter(move |(original, _)| *original == name || unwrapped_name(original) == *name)
    }

    /// The file that an item was made from, unless another has taken its name.
    pub(crate) fn original_of(&self, item: &Item) -> Option<(FileName, FileRecord)> {
        let file = &item.label.file;
        let (name, record) = self
            .originals_named(&file.name)
            .find(|(_, record)| record.sequence == file.sequence || record.item == Some(item.id))?;
        Some((name.clone(), *record))
    }

    /// Does the same for an item of which only the id is known.
    pub(crate) fn original_of_id(&self, id: FileId) -> Option<(FileName, FileRecord)> {
        let (name, record) = self
            .records
            .iter()
            .find(|(_, record)| record.item == Some(id))?;
        Some((name.clone(), *record))
    }

    /// Makes a file wait for `bytes` more of room, and then be taken again.
    pub(crate) fn drop_file(
        &mut self,
        name: FileName,
        mut record: FileRecord,
        bytes: u64,
        is_counted: bool,
    ) {
        record.held_back = Some(HeldBack::Dropped {
            bytes: record.dropped_bytes().unwrap_or(0).saturating_add(bytes),
            is_counted: is_counted || record.is_counted(),
        });
        record.is_taken = false;
        self.record(name, record);
    }

    /// Makes a dropped file one that has yet to be taken. Returns its record as it was.
    pub(crate) fn release_if_dropped(&mut self, name: &FileName) -> Option<FileRecord> {
        let record = self.get(name)?;
        record.dropped_bytes()?;
        self.record(
            name.clone(),
            FileRecord::untaken(record.stamp, record.sequence),
        );
        Some(record)
    }

    /// The oldest is first.
    pub(crate) fn dropped(&self) -> impl DoubleEndedIterator<Item = (&FileName, &FileRecord)> {
        let names = self.dropped.iter().map(|(_, name)| name);
        names.filter_map(|name| self.records.get_key_value(name))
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
        let has_file_come = self.next_sequence > self.next_at_last_full_scan;
        self.next_at_last_full_scan = self.next_sequence;
        let has_left = |name: &FileName| {
            if present.is_empty() {
                has_file_come && self.absent.contains(name)
            } else {
                !present.contains_key(name)
            }
        };
        let is_stale = |name: &FileName, record: &mut FileRecord| {
            record.sequence < oldest && record.dropped_bytes().is_none() && has_left(name)
        };
        self.records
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
        let mut history = History::new(BTreeMap::new(), None, None);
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
