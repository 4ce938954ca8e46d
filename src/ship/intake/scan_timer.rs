//! Decides when to scan the watched folder, and how much of it.
//!
//! A file that has had a hint or is settling needs only its own name looked up. Listing the folder
//! finds the files that no hint tells of, as over NFS. The longer a listing takes, the rarer it is.

use std::collections::BTreeSet;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::listing::{Listing, ScanScope};

/// The wait after a scan is a multiple of the time that the scan took, within bounds.
struct Interval {
    looks: u32,
    least: Duration,
    most: Duration,
}

const NAMES: Interval = Interval {
    looks: 30,
    least: Duration::from_millis(20),
    most: Duration::from_secs(5),
};
const NEW_NAMES: Interval = Interval {
    looks: 100,
    least: Duration::from_secs(2),
    most: Duration::from_secs(30),
};
const EVERYTHING: Interval = Interval {
    looks: 20,
    least: Duration::from_secs(2),
    most: Duration::from_secs(600),
};
/// The time between two looks at the files that are settling.
const POLL: Duration = Duration::from_millis(100);
/// A full scan also waits this long for each name that the last one read.
const WAIT_A_NAME: Duration = Duration::from_millis(1);

impl Interval {
    fn wait(&self, took: Duration) -> Duration {
        took.saturating_mul(self.looks).clamp(self.least, self.most)
    }
}

#[derive(Default)]
pub(crate) struct ScanTimer {
    hinted: BTreeSet<FileName>,
    names_at: Moment,
    poll_at: Moment,
    new_names_at: Moment,
    everything_at: Moment,
}

impl ScanTimer {
    pub(super) fn notice(&mut self, name: FileName) {
        self.hinted.insert(name);
    }

    /// Whether a hint for this name has come since the last scan began.
    pub(super) fn has_noticed(&self, name: &FileName) -> bool {
        self.hinted.contains(name)
    }

    pub(super) fn hasten(&mut self, scope: ScanScope) {
        match scope {
            ScanScope::NewNames => self.new_names_at = self.new_names_at.min(self.poll_at),
            ScanScope::Everything => self.everything_at = self.everything_at.min(self.poll_at),
        }
    }

    pub(crate) fn next_deadline(&self, are_files_settling: bool) -> Moment {
        let scope = self.new_names_at.min(self.everything_at);
        if !self.hinted.is_empty() {
            scope.min(self.names_at)
        } else if are_files_settling {
            scope.min(self.poll_at)
        } else {
            scope
        }
    }

    /// Returns the names that have had hints, and how much of the folder is due to be listed.
    pub(crate) fn begin(&mut self, now: Moment) -> (BTreeSet<FileName>, Option<ScanScope>) {
        // The due times are moved far off, so that a call of `hasten` during this scan is not lost
        // at its end.
        let far = now + EVERYTHING.most;
        let mut scope = None;
        if self.new_names_at <= now {
            scope = Some(ScanScope::NewNames);
            self.new_names_at = far;
        }
        if self.everything_at <= now {
            scope = Some(ScanScope::Everything);
            self.everything_at = far;
            self.new_names_at = far;
        }
        (std::mem::take(&mut self.hinted), scope)
    }

    pub(crate) fn end(&mut self, scope: Option<ScanScope>, listing: &Listing, now: Moment) {
        let took = listing.took;
        self.names_at = now + NAMES.least;
        match scope {
            None => self.names_at = now + NAMES.wait(took),
            Some(ScanScope::NewNames) => {
                self.new_names_at = self.new_names_at.min(now + NEW_NAMES.wait(took))
            }
            Some(ScanScope::Everything) => {
                let names = listing.names_read.try_into().unwrap_or(u32::MAX);
                let wait = EVERYTHING.wait(took).max(WAIT_A_NAME.saturating_mul(names));
                self.everything_at = self.everything_at.min(now + wait.min(EVERYTHING.most));
                self.new_names_at = self.new_names_at.min(now + NEW_NAMES.least);
            }
        }
        self.poll_at = self.names_at.max(now + POLL);
    }
}
