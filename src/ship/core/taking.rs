//! An order to take one file into the spool, and what comes of it.

use std::sync::Arc;

use super::glimpse::Glimpse;
use super::listing::Stamp;
use super::register::Seen;
use super::scrutiny::{Doubt, Scrutiny};
use super::spool::Item;
use crate::link::{ContentHash, FileName};
use crate::radar::Outline;
use crate::ship::settings::ShipSettings;

pub(crate) struct TakeOrder {
    pub name: FileName,
    pub seen: Seen,
    /// What the file held when it was last dealt with.
    pub earlier_content: Option<ContentHash>,
    /// `None` if the file is to be taken however it looks.
    pub scrutiny: Option<Scrutiny>,
    /// It was dropped, so it is too late for a preview or for alerts.
    pub is_second_try: bool,
    /// The glance that was taken from it while it was being written.
    pub glimpse: Option<Glimpse>,
    /// What it held when it was dropped.
    pub(super) dropped_content: Option<ContentHash>,
    pub settings: Arc<ShipSettings>,
}

impl TakeOrder {
    /// Whether a file that gave these bytes, and has this stamp now, is the one that was meant.
    pub(crate) fn matches(&self, stamp: Stamp, bytes: &[u8]) -> bool {
        let meant = self.seen.stamp;
        if stamp.length != meant.length || bytes.len() as u64 != meant.length {
            return false;
        }
        // A dropped file that was only touched must not come back as the newest.
        stamp.modified == meant.modified
            || self
                .dropped_content
                .is_some_and(|content| content == ContentHash::of(bytes))
    }
}

/// What reading a file showed.
#[derive(Default)]
pub(crate) struct Sight {
    /// `None` unless it was read as a volume.
    pub outline: Option<Outline>,
    /// A volume, wrapped or not, or a grid.
    pub is_measurement: bool,
    /// Something that its settings ask for could not be done.
    pub remarks: Vec<String>,
}

pub(crate) struct Taken {
    pub sight: Sight,
    /// What is new in the spool. A setback may come after some of it was stored.
    pub items: Vec<Item>,
    /// What the journal now says of the file.
    pub outcome: Result<Seen, Setback>,
}

#[derive(Debug)]
pub(crate) enum Setback {
    /// It is no longer as the order describes it.
    Changed,
    Gone,
    /// Only its times or permissions are new.
    SameContent,
    Doubted(Doubt),
    /// It is the sender's own, or a key.
    Private,
    TooLarge,
    Unreadable(String),
    DiskFull {
        needed: u64,
        free: u64,
        error: String,
    },
    CannotStore(String),
}
