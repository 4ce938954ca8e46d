//! What is to happen, in the order of virtual time.

use std::collections::BTreeMap;

use uflink_protocol::time::Moment;

/// Entries for one moment keep the order in which they were added.
pub(super) struct EventQueue<T> {
    entries: BTreeMap<(Moment, u64), T>,
    added: u64,
}

impl<T> Default for EventQueue<T> {
    fn default() -> Self {
        Self {
            entries: BTreeMap::new(),
            added: 0,
        }
    }
}

impl<T> EventQueue<T> {
    pub(super) fn add(&mut self, at: Moment, entry: T) {
        self.added += 1;
        self.entries.insert((at, self.added), entry);
    }

    /// Removes the entries that are picked, and returns them in order.
    pub(super) fn extract(&mut self, mut is_picked: impl FnMut(Moment, &T) -> bool) -> Vec<T> {
        let picked = self
            .entries
            .extract_if(.., |&(at, _), entry| is_picked(at, entry));
        picked.map(|(_, entry)| entry).collect()
    }

    pub(super) fn next(&self) -> Option<Moment> {
        let (&(at, _), _) = self.entries.first_key_value()?;
        Some(at)
    }

    pub(super) fn pop_due(&mut self, now: Moment) -> Option<T> {
        if self.next()? > now {
            return None;
        }
        let (_, entry) = self.entries.pop_first()?;
        Some(entry)
    }
}
