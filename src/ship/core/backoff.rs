//! When the next attempt to connect may start.

use std::time::Duration;

use crate::time::{Moment, doubling};

const FIRST_RETRY: Duration = Duration::from_millis(250);

pub(super) struct Backoff {
    failures: u32,
    retry_at: Moment,
    random: fastrand::Rng,
}

impl Backoff {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            failures: 0,
            retry_at: Moment::BOOT,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub(super) fn retry_at(&self) -> Moment {
        self.retry_at
    }

    /// Each wait is cut by up to half at random, so that a fleet does not return all at once.
    pub(super) fn fail(&mut self, longest: Duration, from: Moment) {
        let jitter = 0.5 + self.random.f64() / 2.0;
        self.retry_at = from + doubling(FIRST_RETRY, self.failures, longest).mul_f64(jitter);
        self.failures = self.failures.saturating_add(1);
    }

    pub(super) fn reset(&mut self) {
        self.failures = 0;
        self.retry_at = Moment::BOOT;
    }
}
