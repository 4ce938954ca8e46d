//! When to try whether a disk that has failed works again.
//!
//! Usually the ship's next offer shows that. But the ship may no longer need to send the file,
//! and the alarm would then outlast its cause.

use std::time::Duration;

use uflink_protocol::time::Moment;

const BETWEEN_CHECKS: Duration = Duration::from_secs(5);
/// A ship that still has the file offers it again well within this time.
const LONGEST_WAIT_FOR_SHIP: Duration = Duration::from_secs(600);

/// There is one of these for as long as a storage fault lasts.
pub(crate) struct DiskCheck {
    failed_at: Moment,
    pub due: Moment,
}

impl DiskCheck {
    pub(crate) fn after_failure(now: Moment) -> Self {
        Self {
            failed_at: now,
            due: now + BETWEEN_CHECKS,
        }
    }

    /// Returns whether to check now. A small write can succeed where a whole file fails, so a
    /// file that is about to be tried again is left to decide.
    pub(crate) fn poll(&mut self, is_retry_expected: bool, now: Moment) -> bool {
        if now < self.due {
            return false;
        }
        self.due = now + BETWEEN_CHECKS;
        !is_retry_expected || now.since(self.failed_at) > LONGEST_WAIT_FOR_SHIP
    }
}
