//! When a shore sends a heartbeat, and when it gives a ship up.

use std::time::Duration;

use super::error::LinkError;
use super::message::BEATS_PER_TIMEOUT;
use crate::time::Moment;

/// A beat waits for this share of the timeout, so that a ping gets its own answer and no second.
const GRACE_SHARE: u32 = 20;

/// The shore beats only while bytes arrive or it is working on them, so a link that is dead
/// in either direction falls silent at the ship.
pub(super) struct Pulse {
    pub timeout: Duration,
    heard: Moment,
    spoke: Moment,
    /// Since when bytes have been waiting for any answer.
    unanswered: Option<Moment>,
}

impl Pulse {
    pub(super) fn new(timeout: Duration, now: Moment) -> Self {
        Self {
            timeout,
            heard: now,
            spoke: now,
            unanswered: None,
        }
    }

    pub(super) fn hear(&mut self, now: Moment) {
        self.heard = now;
        if self.unanswered.is_none() {
            self.unanswered = Some(now);
        }
    }

    pub(super) fn speak(&mut self, now: Moment) {
        self.spoke = now;
        self.unanswered = None;
    }

    pub(super) fn check(&self, now: Moment) -> Result<(), LinkError> {
        if now >= self.heard + self.timeout {
            return Err(LinkError::Silent(self.timeout));
        }
        Ok(())
    }

    pub(super) fn next_beat(&self) -> Option<Moment> {
        let after_grace = self.unanswered? + self.timeout / GRACE_SHARE;
        Some(after_grace.max(self.spoke + self.timeout / BEATS_PER_TIMEOUT))
    }

    pub(super) fn next_deadline(&self) -> Moment {
        let silent = self.heard + self.timeout;
        self.next_beat().map_or(silent, |beat| beat.min(silent))
    }
}
