//! One ship's history on disk: a journal for each 4,096 sequence numbers, which is two weeks of
//! volumes. Only the journals that are in use are kept in memory.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use uflink_protocol::FileName;
use uflink_protocol::messages::catalogue::{Catalogue, FileStatus};
use uflink_protocol::messages::{FileInfo, Sequence};

use crate::service::storage::disk_error::{AtPath, DiskError};
use crate::service::storage::durable;
use crate::service::storage::journal::Journal;
use crate::shore::history::record::{Key, Record, oldest_listed, without_wrapper};
use crate::shore::publish::scan_info::ScanInfo;

const FOLDER: &str = "history";
const EXTENSION: &str = "journal";
/// Release 1.1.0 kept the last week's arrivals here.
const ARRIVALS_FILE: &str = "arrivals.journal";
const SEQUENCES_A_JOURNAL: u64 = 4096;
const MOST_KEPT_OPEN: usize = 4;
/// All the journals stay in memory for this long after a listing, since a page soon asks again.
const KEPT_AFTER_LISTING: Duration = Duration::from_secs(600);

pub(crate) struct HistoryStore {
    folder: PathBuf,
    journals: BTreeMap<u64, Journal<Key, Record>>,
    last_listing: Option<Instant>,
    /// The newest file in the last list that was recorded.
    newest_listed: Option<Sequence>,
}

impl HistoryStore {
    pub(crate) fn open(ship_folder: &Path) -> Result<Self, DiskError> {
        let mut store = Self {
            folder: ship_folder.join(FOLDER),
            journals: BTreeMap::new(),
            last_listing: None,
            newest_listed: None,
        };
        durable::sweep(&store.folder)?;
        let path = ship_folder.join(ARRIVALS_FILE);
        let arrivals = Journal::<Key, Record>::open(path.clone())?;
        let mut changes = Vec::new();
        for (key, &arrival) in arrivals.entries() {
            let mut record = store.get(key)?.unwrap_or(arrival);
            record.delivered = record.delivered.max(arrival.delivered);
            changes.push((key.clone(), record));
        }
        // On a full disk the next start tries again.
        if !changes.is_empty() && store.put(changes).is_ok() {
            let _ = fs::remove_file(path);
        }
        Ok(store)
    }

    fn journal(&mut self, number: u64) -> Result<&mut Journal<Key, Record>, DiskError> {
        Ok(match self.journals.entry(number) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(place) => place.insert(Journal::open(
                self.folder.join(format!("{number}.{EXTENSION}")),
            )?),
        })
    }

    fn get(&mut self, key: &Key) -> Result<Option<Record>, DiskError> {
        Ok(self.journal(number_of(key))?.entries().get(key).copied())
    }

    /// Writes those that have changed.
    pub(crate) fn put(&mut self, records: Vec<(Key, Record)>) -> Result<(), DiskError> {
        let mut changes = BTreeMap::<u64, Vec<_>>::new();
        for (key, record) in records {
            if self.get(&key)? != Some(record) {
                changes
                    .entry(number_of(&key))
                    .or_default()
                    .push((key, record));
            }
        }
        for (number, changes) in changes {
            let journal = self.journal(number)?;
            journal.insert(changes).at(journal.path())?;
        }
        Ok(())
    }

    pub(crate) fn add_arrival(&mut self, file: &FileInfo, scan: ScanInfo) -> Result<(), DiskError> {
        self.close_unused();
        let key = (file.sequence, file.name.clone());
        let record = Record::after_arrival(self.get(&key)?, file, scan);
        self.put(vec![(key, record)])?;
        if record.replaces {
            for journal in self.journals.values_mut() {
                journal
                    .retain(|(sequence, name), _| *sequence >= file.sequence || *name != file.name);
            }
        }
        Ok(())
    }

    /// Returns whether the ship has done with a file of which no arrival is known.
    pub(crate) fn add_report(&mut self, catalogue: &Catalogue) -> Result<bool, DiskError> {
        self.close_unused();
        let oldest = oldest_listed(catalogue);
        let mut has_unexplained = false;
        let mut changes = Vec::new();
        for (&sequence, entry) in catalogue.0.range(oldest..) {
            let mut key = (sequence, entry.name.clone());
            let mut known = self.get(&key)?;
            // A ship that has been upgraded from 1.0.0 lists its older files with their wrappers.
            if known.is_none()
                && let Some(plain) = without_wrapper(&entry.name)
                && let Some(record) = self.get(&(sequence, plain.clone()))?
            {
                (key, known) = ((sequence, plain), Some(record));
            }
            let record = Record::after_report(known, entry);
            if known != Some(record) {
                has_unexplained |= entry.status == FileStatus::Held && record.delivered.is_none();
                changes.push((key, record));
            }
        }

        // Removals come before additions. So only a later file shows whether one has left the ship,
        // or only its list.
        let newest = catalogue.0.keys().next_back().copied();
        if newest > self.newest_listed {
            let gone = self.records().filter(|((sequence, _), record)| {
                *sequence >= oldest
                    && record.status.is_some()
                    && !catalogue.0.contains_key(sequence)
            });
            for (key, &record) in gone {
                let status = record.status.filter(|&status| status == FileStatus::Lost);
                changes.push((key.clone(), Record { status, ..record }));
            }
        }
        self.put(changes)?;
        self.newest_listed = newest;
        Ok(has_unexplained)
    }

    /// The ship has answered requests for these names that it has no such files.
    pub(crate) fn add_losses(&mut self, names: &BTreeSet<&FileName>) -> Result<(), DiskError> {
        self.open_all()?;
        let status = Some(FileStatus::Lost);
        let lost = self
            .records()
            .filter(|((_, name), record)| names.contains(name) && record.status.is_some());
        self.put(Vec::from_iter(lost.map(|(key, &record)| {
            (key.clone(), Record { status, ..record })
        })))
    }

    /// After this, [`Self::records`] has the whole history.
    pub(crate) fn open_all(&mut self) -> Result<(), DiskError> {
        self.last_listing = Some(Instant::now());
        for path in durable::list(&self.folder)? {
            if durable::has_extension(&path, EXTENSION)
                && let Some(number) = durable::parse_stem(&path)
            {
                self.journal(number)?;
            }
        }
        Ok(())
    }

    /// Those of the journals that are open, in the ship's order.
    pub(crate) fn records(&self) -> impl Iterator<Item = (&Key, &Record)> {
        self.journals.values().flat_map(Journal::entries)
    }

    fn close_unused(&mut self) {
        let is_wanted = self
            .last_listing
            .is_some_and(|at| at.elapsed() < KEPT_AFTER_LISTING);
        if is_wanted || self.journals.len() <= MOST_KEPT_OPEN {
            return;
        }
        for mut journal in std::mem::take(&mut self.journals).into_values() {
            // It only makes the next reading quicker.
            let _ = journal.compact();
        }
    }
}

fn number_of((sequence, _): &Key) -> u64 {
    sequence.0 / SEQUENCES_A_JOURNAL
}
