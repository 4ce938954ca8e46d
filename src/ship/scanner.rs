//! The thread that reads the watched folder. It never waits for a file to be taken.

use std::path::PathBuf;

use super::core::{Event, FolderEvent, ScanJob, Survey};
use super::hints::Hints;
use super::tree::Tree;
use super::writers;
use crate::service::engine::Mailbox;
use crate::service::watchdog::Watchdog;

/// A full survey is allowed as long as work on a file of this size, for a huge share's sake.
const SURVEY_BYTES: u64 = 30_000_000;

pub(super) struct Scanner {
    path: PathBuf,
    tree: Tree,
    core: Mailbox<Event>,
    watchdog: Watchdog,
}

impl Scanner {
    pub(super) fn new(path: PathBuf, core: Mailbox<Event>, watchdog: Watchdog) -> Self {
        Self {
            tree: Tree::new(Hints::new(path.clone(), core.clone())),
            path,
            core,
            watchdog,
        }
    }

    pub(super) fn perform(&mut self, job: ScanJob) {
        let bytes = match &job {
            ScanJob::Look(look) if look.survey == Some(Survey::Everything) => SURVEY_BYTES,
            _ => 0,
        };
        let _watch = self.watchdog.watch("scanning the watched folder", bytes);
        let event = match job {
            ScanJob::Look(look) => {
                FolderEvent::Listed(self.tree.look(&look).map_err(|error| error.to_string()))
            }
            ScanJob::FindWriters(names) => {
                FolderEvent::Writers(writers::are_open(&self.path, names))
            }
            ScanJob::Respond(response) => return response.send(),
        };
        self.core.send_from_thread(Event::Folder(event));
    }
}
