//! When a shore sends a heartbeat, and when it gives a ship up.

use std::time::Duration;

use super::error::LinkError;
use crate::messages::definitions::HEARTBEATS_PER_TIMEOUT;
use crate::time::{Moment, earliest};

/// A heartbeat waits for this share of the timeout, so that a ping gets its own answer and no
/// second one.
const GRACE_SHARE: u32 = 20;
/// This is much less than a ship waits before it takes a connection for stalled.
const PROMPTLY: Duration = Duration::from_millis(1500);

/// The shore sends heartbeats only while bytes arrive or while it works on them. So the ship hears
/// nothing from a link that is dead in either direction.
pub(crate) struct HeartbeatTimer {
    pub timeout: Duration,
    /// Whether the ship opens a second connection beside one that seems stalled. Heartbeats then
    /// come sooner, so that a slow link or a busy shore does not seem so.
    pub is_prompt: bool,
    heard: Moment,
    spoke: Moment,
    last_heartbeat: Option<Moment>,
    /// Since when bytes have been waiting for any answer.
    unanswered: Option<Moment>,
    /// Since when bytes have been coming without completing a message.
    mid_message: Option<Moment>,
    /// Since when the shore has been too busy to read.
    not_reading: Option<Moment>,
}

impl HeartbeatTimer {
    pub(crate) fn new(timeout: Duration, now: Moment) -> Self {
        Self {
            timeout,
            is_prompt: false,
            heard: now,
            spoke: now,
            last_heartbeat: None,
            unanswered: None,
            mid_message: None,
            not_reading: None,
        }
    }

    pub(super) fn note_received(&mut self, now: Moment) {
        self.heard = now;
        if self.unanswered.is_none() {
            self.unanswered = Some(now);
        }
    }

    pub(super) fn note_sent(&mut self, now: Moment) {
        self.spoke = now;
        self.unanswered = None;
    }

    /// Bytes have come, which may be only the start of a message.
    pub(super) fn note_bytes_received(&mut self, now: Moment) {
        self.note_received(now);
        if self.mid_message.is_none() {
            self.mid_message = Some(now);
        }
    }

    pub(super) fn note_message_received(&mut self) {
        self.mid_message = None;
    }

    pub(super) fn set_reading(&mut self, is_reading: bool, now: Moment) {
        if is_reading {
            self.not_reading = None;
        } else if self.not_reading.is_none() {
            self.not_reading = Some(now);
        }
    }

    pub(super) fn poll_heartbeat(&mut self, now: Moment) -> Result<bool, LinkError> {
        if now >= self.heard + self.timeout {
            return Err(LinkError::Silent(self.timeout));
        }
        let is_due = self.next_heartbeat().is_some_and(|due| due <= now);
        if is_due {
            self.last_heartbeat = Some(now);
            self.mid_message = None;
        }
        Ok(is_due)
    }

    fn next_heartbeat(&self) -> Option<Moment> {
        earliest([self.next_usual_heartbeat(), self.next_prompt_heartbeat()])
    }

    fn next_usual_heartbeat(&self) -> Option<Moment> {
        let after_grace = self.unanswered? + self.timeout / GRACE_SHARE;
        Some(after_grace.max(self.spoke + self.timeout / HEARTBEATS_PER_TIMEOUT))
    }

    fn next_prompt_heartbeat(&self) -> Option<Moment> {
        if !self.is_prompt {
            return None;
        }
        if let Some(since) = self.not_reading {
            return Some(since.max(self.spoke) + PROMPTLY);
        }
        // A message is trickling in. One heartbeat tells the ship that, and more would be wasted.
        let due = self.mid_message? + PROMPTLY;
        let rested = self
            .last_heartbeat
            .map(|heartbeat| heartbeat + self.timeout / HEARTBEATS_PER_TIMEOUT);
        Some(due).max(rested)
    }

    pub(super) fn next_deadline(&self) -> Moment {
        let silent = self.heard + self.timeout;
        self.next_heartbeat()
            .map_or(silent, |heartbeat| heartbeat.min(silent))
    }
}
