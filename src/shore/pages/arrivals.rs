//! Which of a ship's files have arrived lately, and at which layer.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::catalogue::MOST_LISTED;
use uflink_protocol::messages::{FileInfo, Sequence};
use uflink_protocol::{FileName, Layer};

use crate::service::storage::disk_error::DiskError;
use crate::service::storage::journal::Journal;

const FILE: &str = "arrivals.journal";

/// A file is known by its sequence number and its name, since a processor may use one name again
/// and again.
pub(super) type Key = (Sequence, FileName);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Arrival {
    /// A volume's scan time, or else the modification time, in seconds since 1970.
    pub time: i64,
    pub is_volume: bool,
    /// The finest layer that has arrived so far.
    pub layer: Layer,
    /// Counts arrivals, so that the oldest can be forgotten.
    number: u64,
}

pub(super) struct Arrivals(Journal<Key, Arrival>);

impl Arrivals {
    pub(super) fn open(folder: &Path) -> Result<Self, DiskError> {
        let mut arrivals = Self(Journal::open(folder.join(FILE))?);
        arrivals.forget_oldest();
        Ok(arrivals)
    }

    pub(super) fn entries(&self) -> &BTreeMap<Key, Arrival> {
        self.0.entries()
    }

    pub(super) fn add(&mut self, file: &FileInfo, scanned: Option<i64>) -> io::Result<()> {
        let key = (file.sequence, file.name.clone());
        let mut arrival = Arrival {
            time: scanned.unwrap_or(file.modified.seconds),
            is_volume: scanned.is_some() || file.strategy.is_some(),
            layer: file.layer(),
            number: self.next_number(),
        };
        if let Some(earlier) = self.entries().get(&key) {
            arrival.layer = arrival.layer.max(earlier.layer);
            arrival.time = scanned.unwrap_or(earlier.time);
        }
        self.0.insert(vec![(key, arrival)])?;
        self.forget_oldest();
        Ok(())
    }

    fn next_number(&self) -> u64 {
        let numbers = self.entries().values().map(|arrival| arrival.number);
        numbers.max().map_or(0, |last| last.saturating_add(1))
    }

    fn forget_oldest(&mut self) {
        let surplus = self.entries().len().saturating_sub(MOST_LISTED as usize);
        if surplus == 0 {
            return;
        }
        let mut numbers: Vec<u64> = self.entries().values().map(|each| each.number).collect();
        let (_, &mut oldest_kept, _) = numbers.select_nth_unstable(surplus);
        self.0.retain(|_, arrival| arrival.number >= oldest_kept);
    }
}
