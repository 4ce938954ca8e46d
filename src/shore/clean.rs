//! Removing old files from the inbox, and the folders that they leave empty.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::core::{Kind, Sweep};
use super::subfolders;
use crate::service::durable;

struct Broom {
    arrived_before: i64,
    spared: BTreeSet<PathBuf>,
    removed: usize,
}

/// Returns how many files there were.
pub(super) fn remove_old_files(sweep: &Sweep) -> usize {
    let settings = &sweep.settings;
    let spared = sweep.spared.iter().map(|call| call.file(&settings.inbox));
    let mut broom = Broom {
        arrived_before: sweep.arrived_before,
        spared: spared.collect(),
        removed: 0,
    };
    for ship in settings.ship_names() {
        for kind in Kind::ALL {
            let twins = subfolders::twins(&settings.berth_folder(ship), kind);
            broom.sweep(&kind.folder(&settings.inbox, ship), &twins);
        }
    }
    broom.removed
}

impl Broom {
    fn sweep(&mut self, folder: &Path, twin: &Path) {
        for path in durable::list(folder) {
            let Ok(details) = path.symlink_metadata() else {
                continue;
            };
            // The rename into the inbox sets a file's change time, and its folder's.
            let is_old = details.ctime() < self.arrived_before;
            let twin = twin.join(path.file_name().unwrap_or_default());
            if details.is_dir() && twin.is_dir() {
                self.sweep(&path, &twin);
                // This fails unless the folder is empty.
                if is_old {
                    let _ = fs::remove_dir(&path).and_then(|()| fs::remove_dir_all(twin));
                }
            } else if details.is_file() && is_old && !self.spared.contains(&path) {
                let removal = fs::remove_file(path);
                self.removed += usize::from(removal.is_ok());
            }
        }
    }
}
