//! Removing old files from the inbox.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::core::{Kind, Sweep};
use crate::service::durable;

/// Returns how many there were.
pub(super) fn remove_old_files(sweep: &Sweep) -> usize {
    let inbox = &sweep.settings.inbox;
    let spared: BTreeSet<_> = sweep.spared.iter().map(|call| call.file(inbox)).collect();
    let folders = sweep
        .settings
        .ship_names()
        .flat_map(|ship| Kind::ALL.map(|kind| kind.folder(inbox, ship)));
    let mut removed = 0;
    for file in folders.flat_map(|folder| durable::list(&folder)) {
        if spared.contains(&file) || !arrived_before(&file, sweep.arrived_before) {
            continue;
        }
        if fs::remove_file(file).is_ok() {
            removed += 1;
        }
    }
    removed
}

/// The rename into the inbox sets a file's change time.
fn arrived_before(path: &Path, time: i64) -> bool {
    path.symlink_metadata()
        .is_ok_and(|file| file.is_file() && file.ctime() < time)
}
