//! Which of one source's files is going as its newest, to one shore.

use serde::{Deserialize, Serialize};
use uflink_protocol::FileId;
use uflink_protocol::messages::Sequence;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Freshness {
    /// The "live" file, which was the newest when it was started. Newer files wait until it is
    /// delivered.
    pub live: Option<FileId>,
    pub newest_started: Option<Sequence>,
    pub newest_delivered: Option<Sequence>,
    /// Whether the last live file lost its place after an outage. If so, the next one keeps its
    /// place.
    live_was_demoted: bool,
}

impl Freshness {
    /// `newest` is the source's newest in the spool. Sequence numbers start again when that is wiped.
    pub(super) fn limit_to(&mut self, newest: Option<Sequence>) {
        self.newest_started = self.newest_started.min(newest);
        self.newest_delivered = self.newest_delivered.min(newest);
    }

    /// After an outage in which newer files came, the newest goes first. That never
    /// happens twice running, so that volumes complete on a link that keeps dropping.
    pub(super) fn reconnect(&mut self, newest: Option<Sequence>, before_outage: Option<Sequence>) {
        let newer_came = newest > before_outage.max(self.newest_started);
        if newer_came && self.live.is_some() && !self.live_was_demoted {
            self.live = None;
            self.live_was_demoted = true;
        }
    }

    pub(super) fn on_delivered(&mut self, id: FileId, sequence: Sequence) {
        if self.live == Some(id) {
            self.live = None;
            // A live file got through, so the next outage may displace one again.
            self.live_was_demoted = false;
        }
        self.newest_delivered = self.newest_delivered.max(Some(sequence));
        self.newest_started = self.newest_started.max(self.newest_delivered);
    }
}
