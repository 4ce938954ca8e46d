//! Knowing whether any worker is stuck.
//!
//! The threads share this state, since it must be readable when they do not answer.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// What any piece of disk work may take, before its size is counted.
const BASE_ALLOWANCE: Duration = Duration::from_secs(60);
/// Several times what the slowest method needs on a slow CPU.
const ALLOWANCE_A_MEGABYTE: Duration = Duration::from_secs(20);
/// A peer can claim any size, so the allowance stops growing here.
const MOST_MEGABYTES: u64 = 100_000;

struct Deadline {
    doing: &'static str,
    at: Instant,
}

#[derive(Default)]
struct Deadlines {
    next_number: u64,
    by_number: BTreeMap<u64, Deadline>,
}

/// Workers declare each piece of blocking work. Waiting for the link is not work, so an outage
/// never counts.
#[derive(Clone, Default)]
pub(crate) struct Watchdog(Arc<Mutex<Deadlines>>);

/// One piece of work, which ends when this is dropped.
pub(crate) struct Watch {
    watchdog: Watchdog,
    number: u64,
}

impl Watchdog {
    pub(crate) fn watch(&self, doing: &'static str, bytes: u64) -> Watch {
        let megabytes = (bytes / 1_000_000).min(MOST_MEGABYTES) as u32;
        self.watch_for(doing, BASE_ALLOWANCE + ALLOWANCE_A_MEGABYTE * megabytes)
    }

    fn watch_for(&self, doing: &'static str, allowance: Duration) -> Watch {
        let mut deadlines = self.deadlines();
        let number = deadlines.next_number;
        deadlines.next_number += 1;
        deadlines.by_number.insert(
            number,
            Deadline {
                doing,
                at: Instant::now() + allowance,
            },
        );
        Watch {
            watchdog: self.clone(),
            number,
        }
    }

    /// What a worker that has overrun its allowance is doing.
    pub(crate) fn stuck(&self) -> Option<&'static str> {
        let now = Instant::now();
        let deadlines = self.deadlines();
        let overdue = deadlines
            .by_number
            .values()
            .find(|deadline| deadline.at <= now)?;
        Some(overdue.doing)
    }

    /// No change to the map can be left half made, so a poisoned lock is still sound.
    fn deadlines(&self) -> MutexGuard<'_, Deadlines> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.watchdog.deadlines().by_number.remove(&self.number);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_overdue_work_is_stuck_and_only_until_it_ends() {
        let watchdog = Watchdog::default();
        let _long = watchdog.watch("encoding", 20_000_000);
        assert_eq!(watchdog.stuck(), None);
        let overdue = watchdog.watch_for("scanning", Duration::ZERO);
        assert_eq!(watchdog.stuck(), Some("scanning"));
        drop(overdue);
        assert_eq!(watchdog.stuck(), None);
    }
}
