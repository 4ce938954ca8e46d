//! Removing old files from the inbox, and the folders that they leave empty.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::subfolders;
use crate::service::storage::disk_error::{AtPath, if_present, is_folder};
use crate::service::storage::durable;
use crate::shore::action::CleanOrder;
use crate::shore::event::CleanResult;
use crate::shore::publish::publication::Kind;

struct Cleaner {
    arrived_before: i64,
    spared: BTreeSet<PathBuf>,
    outcome: CleanResult,
}

pub(crate) fn remove_old_files(sweep: &CleanOrder) -> CleanResult {
    let settings = &sweep.settings;
    let spared = sweep.spared.iter().map(|call| call.file(&settings.inbox));
    let mut cleaner = Cleaner {
        arrived_before: sweep.arrived_before,
        spared: spared.collect(),
        outcome: CleanResult::default(),
    };
    for ship in settings.ship_names() {
        for kind in Kind::all() {
            let twins = subfolders::twins(&settings.ship_state_folder(ship), kind);
            cleaner.sweep(&kind.folder(&settings.inbox, ship), &twins);
        }
    }
    cleaner.outcome
}

impl Cleaner {
    /// What cannot be read or removed is reported, and keeps no other file from going.
    fn sweep(&mut self, folder: &Path, twin: &Path) {
        let paths = match durable::list(folder) {
            Ok(paths) => paths,
            Err(error) => {
                self.outcome.error = Some(error.to_string());
                return;
            }
        };
        for path in paths {
            self.outcome.examined += 1;
            // A consumer may have moved it meanwhile.
            if let Err(error) = if_present(self.remove_if_old(&path, twin)).at(&path) {
                self.outcome.error = Some(error.to_string());
            }
        }
    }

    fn remove_if_old(&mut self, path: &Path, twins: &Path) -> io::Result<()> {
        let details = path.symlink_metadata()?;
        // The rename into the inbox sets a file's change time, and its folder's.
        let is_old = details.ctime() < self.arrived_before;
        let twin = twins.join(path.file_name().unwrap_or_default());
        if details.is_dir() && is_folder(&twin)? {
            self.sweep(path, &twin);
            // This fails unless the folder is empty.
            if is_old {
                let _ = fs::remove_dir(path).and_then(|()| fs::remove_dir_all(twin));
            }
        } else if details.is_file() && is_old && !self.spared.contains(path) {
            fs::remove_file(path)?;
            self.outcome.removed += 1;
        }
        Ok(())
    }
}
