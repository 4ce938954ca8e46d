//! What the disk has room for, as far as trying has shown. A full disk is a limit like any other.

use std::time::Duration;

use uflink_protocol::time::Moment;

/// The estimate lapses after this long, since someone may have freed some space.
const BELIEVED_FOR: Duration = Duration::from_secs(30);
/// This wait keeps a file that just fails to fit from being tried without a break.
const REST: Duration = Duration::from_secs(5);
/// Removing files may free nothing, as under a snapshot. After this many vain tries, no more are
/// dropped.
const MOST_FUTILE_ROUNDS: u32 = 3;

#[derive(Default)]
pub(crate) struct DiskSpace {
    /// How large the spool could be, and when that was found.
    capacity: Option<(u64, Moment)>,
    /// How many times undelivered files have been dropped since anything was last stored.
    rounds: u32,
    resting_until: Moment,
}

impl DiskSpace {
    pub(super) fn on_full(&mut self, capacity: u64, now: Moment) {
        self.capacity = Some((capacity, now));
    }

    pub(super) fn on_dropped_for(&mut self) {
        self.rounds += 1;
    }

    pub(crate) fn on_stored(&mut self) {
        self.rounds = 0;
    }

    /// Whether dropping undelivered files can be expected to help.
    pub(super) fn is_worth_dropping_for(&self) -> bool {
        self.rounds < MOST_FUTILE_ROUNDS
    }

    pub(super) fn on_turned_away(&mut self, now: Moment) {
        self.resting_until = now + REST;
    }

    /// `None` while no dropped file is to be tried.
    pub(crate) fn capacity(&self, now: Moment) -> Option<u64> {
        match self.capacity {
            _ if now < self.resting_until => None,
            Some((bytes, found)) if now.since(found) < BELIEVED_FOR => Some(bytes),
            _ => Some(u64::MAX),
        }
    }
}
