//! Items that are, or may be, in the spool on disk, and whose labels have yet to be read.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::FileId;
use uflink_protocol::time::Moment;

use super::items::Item;
use crate::service::status::fault::Fault;

const RETRY: Duration = Duration::from_secs(2);

/// What came of reading one item's label.
pub(crate) enum LabelRead {
    Sound(Box<Item>),
    Absent,
    Damaged(String),
    /// The disk has failed, which says nothing of the item.
    Failed(String),
}

#[derive(Default)]
pub(crate) struct UnreadItems {
    /// With the reason, once a read has failed.
    items: BTreeMap<FileId, Option<Fault>>,
    is_reading: bool,
    retry_at: Moment,
}

impl UnreadItems {
    pub(crate) fn add(&mut self, id: FileId, fault: Option<Fault>) {
        self.items.insert(id, fault);
    }

    pub(crate) fn remove(&mut self, id: FileId) {
        self.items.remove(&id);
    }

    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        if self.is_reading || self.items.is_empty() {
            return None;
        }
        Some(self.retry_at)
    }

    /// The items to read now, if it is time.
    pub(crate) fn begin_reading(&mut self, now: Moment) -> Option<Vec<FileId>> {
        if self.next_deadline()? > now {
            return None;
        }
        self.is_reading = true;
        Some(self.items.keys().copied().collect())
    }

    pub(crate) fn end_reading(&mut self, now: Moment) {
        self.is_reading = false;
        self.retry_at = now + RETRY;
    }

    pub(crate) fn fault(&self) -> Option<Fault> {
        let mut faults = self.items.values().flatten();
        Some(faults.next()?.among(1 + faults.count()))
    }
}
