//! What has become of each file that has been in the watched folder.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use uflink_protocol::messages::catalogue::MOST_LISTED;
use uflink_protocol::messages::{Modified, Sequence};
use uflink_protocol::{FileId, FileName, PeerName};

use super::file_record::{EarlyGlance, FileRecord, HeldBack};
use crate::service::settings::units::Span;
use crate::ship::intake::complete_file::CompleteFile;
use crate::ship::intake::listing::{Stamp, unwrapped_name};
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::source::SourceName;
use crate::ship::spool::items::Item;

/// A file that has left the folder is remembered until this many more have come, in case it
/// returns. That is a week of volumes.
const REMEMBERED_AFTER_LEAVING: u64 = 2000;

pub(crate) struct History {
    records: BTreeMap<FileName, FileRecord>,
    /// By source, so that the newest of each is found at once.
    dropped: BTreeMap<SourceName, BTreeSet<(Sequence, FileName)>>,
    source_names: Vec<PeerName>,
    next_sequence: Sequence,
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
        settings: &ShipSettings,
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
        let mut history = Self {
            dropped: BTreeMap::new(),
            source_names: Vec::new(),
            next_sequence: newest.map_or(Sequence::default(), Sequence::next),
            records,
            unsaved: Vec::new(),
            absent: BTreeSet::new(),
            revision: 0,
        };
        history.follow(settings);
        history
    }

    pub(crate) fn follow(&mut self, settings: &ShipSettings) {
        self.source_names = settings
            .sources()
            .filter_map(|it| it.name.cloned())
            .collect();
        self.dropped.clear();
        for (name, record) in &self.records {
            if record.dropped_bytes().is_some() {
                let dropped = self.dropped.entry(self.source_of(name)).or_default();
                dropped.insert((record.sequence, name.clone()));
            }
        }
    }

    fn source_of(&self, name: &FileName) -> SourceName {
        let mut sources = self.source_names.iter();
        sources.find(|source| name.is_in_folder(source)).cloned()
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

    /// The names in a source's folder. For the top level, that is all of them.
    pub(crate) fn names_in(&self, source: Option<&PeerName>) -> impl Iterator<Item = &FileName> {
        let start = source.map_or(String::new(), |name| format!("{name}/"));
        let from_start = (Bound::Included(start.as_bytes()), Bound::Unbounded);
        let names = self
            .records
            .range::<[u8], _>(from_start)
            .map(|(name, _)| name);
        names.take_while(move |name| name.as_bytes().starts_with(start.as_bytes()))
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
        let dropped = self.dropped.entry(self.source_of(&name)).or_default();
        if let Some(earlier) = self.records.insert(name.clone(), record) {
            dropped.remove(&(earlier.sequence, name.clone()));
        }
        if record.dropped_bytes().is_some() {
            dropped.insert((record.sequence, name));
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

    /// Whether the file was in the folder at its first start, and older than `catch-up` then. Those
    /// two are given together.
    pub(crate) fn leave_alone(
        &mut self,
        name: &FileName,
        stamp: Stamp,
        catch_up: Option<(Modified, Span)>,
    ) -> bool {
        let Some((first_start, catch_up)) = catch_up else {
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

    /// A log keeps its place as it grows, so that it pushes no volume out of the shores' lists.
    /// `failed` is the place that a new log was given for an attempt that stored nothing.
    pub(crate) fn place_log(
        &mut self,
        name: &FileName,
        stamp: Stamp,
        failed: Option<Sequence>,
    ) -> Sequence {
        match self.get(name).and_then(|record| record.log_prefix()) {
            Some(prefix) => prefix.log,
            None => self.place(name, stamp, failed),
        }
    }

    /// What the name has next is another log, so it must not share this one's place.
    pub(crate) fn end_log(&mut self, name: &FileName) {
        if let Some(record) = self.get(name) {
            let record = FileRecord::untaken(record.stamp, self.next_sequence());
            self.record(name.clone(), record);
        }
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
            .range::<FileName, _>(name..)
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
        if record.log.is_some() {
            self.end_log(name);
        }
        Some(record)
    }

    pub(crate) fn dropped(&self) -> impl Iterator<Item = (&FileName, &FileRecord)> {
        let names = self.dropped.values().flatten().map(|(_, name)| name);
        names.filter_map(|name| self.records.get_key_value(name))
    }

    /// The newest first.
    pub(crate) fn dropped_in(
        &self,
        source: Option<&PeerName>,
    ) -> impl Iterator<Item = (Sequence, &FileName)> + use<'_> {
        let files = self.dropped.get(&source.cloned()).into_iter().flatten();
        files.rev().map(|(sequence, name)| (*sequence, name))
    }

    pub(crate) fn dropped_count(&self) -> usize {
        self.dropped.values().map(BTreeSet::len).sum()
    }

    /// For a name that has left its folder. Returns whether it has been forgotten.
    pub(crate) fn forget_if_stale(&mut self, name: &FileName) -> bool {
        let oldest = self
            .next_sequence
            .0
            .saturating_sub(REMEMBERED_AFTER_LEAVING);
        let is_stale =
            |record: FileRecord| record.sequence.0 < oldest && record.dropped_bytes().is_none();
        if !self.get(name).is_some_and(is_stale) {
            return false;
        }
        self.records.remove(name);
        self.absent.remove(name);
        self.revision += 1;
        true
    }
}
