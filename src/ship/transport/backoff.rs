//! When the next attempt to connect may start.

use std::time::Duration;

use uflink_protocol::time::{Moment, doubling};

const FIRST_RETRY: Duration = Duration::from_millis(250);
/// A handshake that fails costs bytes, unlike a connection that never opens.
const LONGEST_HANDSHAKE_RETRY: Duration = Duration::from_secs(300);

pub(crate) struct Backoff {
    failures: u32,
    /// These are counted apart, so that one cut handshake at the end of a long outage does not
    /// cause a long wait.
    handshake_failures: u32,
    retry_at: Moment,
    random: fastrand::Rng,
}

impl Backoff {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            failures: 0,
            handshake_failures: 0,
            retry_at: Moment::BOOT,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub(crate) fn retry_at(&self) -> Moment {
        self.retry_at
    }

    pub(crate) fn fail(&mut self, longest: Duration, from: Moment) {
        self.wait(doubling(FIRST_RETRY, self.failures, longest), from);
        self.failures = self.failures.saturating_add(1);
    }

    /// Something answered the connection, and it did not lead to a welcome from the shore.
    pub(super) fn fail_handshake(&mut self, now: Moment) {
        self.wait(
            doubling(
                FIRST_RETRY,
                self.handshake_failures,
                LONGEST_HANDSHAKE_RETRY,
            ),
            now,
        );
        self.handshake_failures = self.handshake_failures.saturating_add(1);
    }

    /// Each wait is cut by up to half at random, so that a fleet does not return all at once.
    fn wait(&mut self, length: Duration, from: Moment) {
        let jitter = 0.5 + self.random.f64() / 2.0;
        self.retry_at = from + length.mul_f64(jitter);
    }

    pub(crate) fn reset(&mut self) {
        self.failures = 0;
        self.handshake_failures = 0;
        self.retry_at = Moment::BOOT;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Moment = Moment::BOOT;

    #[test]
    fn only_failed_handshakes_lead_to_the_longest_wait() {
        let mut backoff = Backoff::new(1);
        for _ in 0..100 {
            backoff.fail(Duration::from_secs(30), NOW);
        }

        backoff.fail_handshake(NOW);
        assert!(backoff.retry_at().since(NOW) <= FIRST_RETRY);

        for _ in 0..12 {
            backoff.fail_handshake(NOW);
        }
        assert!(backoff.retry_at().since(NOW) >= LONGEST_HANDSHAKE_RETRY / 2);
    }
}
