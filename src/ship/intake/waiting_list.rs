//! Decides when to save the list of complete files that wait for the spool.
//!
//! A deleted file that is held open is gone when the process ends. With this list, the next start
//! can report the loss. Most files are taken at once, and are never listed.

use std::time::Duration;

use uflink_protocol::time::Moment;

use super::complete_file::CompleteFile;
use crate::ship::action::StateFile;
use crate::ship::output::Output;

const LEAST_REST: Duration = Duration::from_secs(1);

pub(crate) struct WaitingList {
    saved: Vec<CompleteFile>,
    is_due: bool,
    resting_until: Moment,
}

impl WaitingList {
    pub(crate) fn new(saved: Vec<CompleteFile>) -> Self {
        Self {
            saved,
            is_due: false,
            resting_until: Moment::BOOT,
        }
    }

    /// For a change that a restart could not work out for itself.
    pub(super) fn save_now(&mut self) {
        self.is_due = true;
    }

    pub(super) fn save_if_rested(&mut self, now: Moment) {
        self.is_due |= now >= self.resting_until;
    }

    pub(super) fn is_due(&self) -> bool {
        self.is_due
    }

    pub(super) fn save(&mut self, files: Vec<CompleteFile>, now: Moment, out: &mut Output) {
        self.is_due = false;
        if files != self.saved {
            self.saved = files.clone();
            self.resting_until = now + LEAST_REST;
            out.save(StateFile::Waiting(files));
        }
    }
}
