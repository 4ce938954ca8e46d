//! When to save the list of complete files that wait for the spool.
//!
//! A held file that has been deleted ends with the process. The list lets the next start say so.
//! Most files are taken at once, and are never listed.

use std::time::Duration;

use uflink_protocol::time::Moment;

use super::complete_file::CompleteFile;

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
    pub(crate) fn save_now(&mut self) {
        self.is_due = true;
    }

    pub(crate) fn save_if_rested(&mut self, now: Moment) {
        self.is_due |= now >= self.resting_until;
    }

    /// Returns the list if it is to be saved.
    pub(crate) fn take_unsaved(
        &mut self,
        list: impl FnOnce() -> Vec<CompleteFile>,
        now: Moment,
    ) -> Option<Vec<CompleteFile>> {
        if !self.is_due {
            return None;
        }
        self.is_due = false;
        let list = list();
        if list == self.saved {
            return None;
        }
        self.saved = list.clone();
        self.resting_until = now + LEAST_REST;
        Some(list)
    }
}
