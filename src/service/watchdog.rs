//! Knowing whether any worker is stuck.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::lock;

/// What any piece of disk work may take, before its size is counted.
const BASE_ALLOWANCE: Duration = Duration::from_secs(60);
/// Several times what the slowest method needs on a slow CPU.
const SECONDS_PER_MEGABYTE: u64 = 20;

#[derive(Default)]
struct Jobs {
    next: u64,
    deadlines: BTreeMap<u64, (&'static str, Instant)>,
}

/// Workers declare each piece of blocking work. Waiting for the link is not work, so an outage never counts.
#[derive(Clone, Default)]
pub(crate) struct Watchdog(Arc<Mutex<Jobs>>);

/// One piece of work, which ends when this is dropped.
pub(crate) struct Job(Watchdog, u64);

impl Watchdog {
    pub(crate) fn job(&self, name: &'static str, bytes: u64) -> Job {
        self.job_within(
            name,
            BASE_ALLOWANCE
                + Duration::from_secs((bytes / 1_000_000).min(100_000) * SECONDS_PER_MEGABYTE),
        )
    }

    fn job_within(&self, name: &'static str, allowance: Duration) -> Job {
        let mut jobs = lock(&self.0);
        let number = jobs.next;
        jobs.next += 1;
        jobs.deadlines
            .insert(number, (name, Instant::now() + allowance));
        Job(self.clone(), number)
    }

    /// The name of a job that has overrun its allowance.
    pub(crate) fn stuck(&self) -> Option<&'static str> {
        let now = Instant::now();
        lock(&self.0)
            .deadlines
            .values()
            .find(|&&(_, deadline)| deadline <= now)
            .map(|&(name, _)| name)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        lock(&self.0.0).deadlines.remove(&self.1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_overdue_job_is_stuck_and_only_until_it_ends() {
        let watchdog = Watchdog::default();
        let _long = watchdog.job("encoding", 20_000_000);
        assert_eq!(watchdog.stuck(), None);
        let overdue = watchdog.job_within("scanning", Duration::ZERO);
        assert_eq!(watchdog.stuck(), Some("scanning"));
        drop(overdue);
        assert_eq!(watchdog.stuck(), None);
    }
}
