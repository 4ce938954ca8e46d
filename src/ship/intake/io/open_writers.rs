//! Whether a process holds a file open for writing, as far as `/proc` shows this user.
//!
//! Under systemd it shows no other user's processes, so hints and content must do without it.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::service::storage::durable;
use crate::ship::intake::take_order::Inspected;
use crate::ship::settings::ship_settings::ShipSettings;

/// A descriptor's link in `/proc` has this permission if it was opened for writing.
const OWNER_WRITES: u32 = 0o200;

struct Search {
    open: BTreeSet<PathBuf>,
    saw_every_process: bool,
}

/// Fills in `has_writer`, but not for a file whose writer could be hidden from this user.
pub(crate) fn find(folders: &[PathBuf], settings: &ShipSettings, files: &mut [Inspected]) {
    let Ok(search) = search_below(folders) else {
        return;
    };
    let user = rustix::process::geteuid().as_raw();
    let is_own = |path: &PathBuf| path.metadata().is_ok_and(|file| file.uid() == user);
    for file in files {
        let path = settings.source_of(&file.name).path_of(&file.name);
        let paths = Vec::from_iter(folders.iter().map(|folder| folder.join(path)));
        if paths.iter().any(|path| search.open.contains(path)) {
            file.has_writer = Some(true);
        } else if search.saw_every_process || paths.iter().any(is_own) {
            file.has_writer = Some(false);
        }
    }
}

/// The folders' paths have no links in them, as those in `/proc` have none.
fn search_below(folders: &[PathBuf]) -> io::Result<Search> {
    let mut search = Search {
        open: BTreeSet::new(),
        saw_every_process: Path::new("/proc/1").try_exists()?,
    };
    for process in fs::read_dir("/proc")? {
        let process = process?.path();
        if durable::parse_stem::<u32>(&process).is_none() {
            continue;
        }
        let descriptors = match fs::read_dir(process.join("fd")) {
            Ok(descriptors) => descriptors,
            Err(error) => {
                search.saw_every_process &= error.kind() == ErrorKind::NotFound;
                continue;
            }
        };
        for descriptor in descriptors.flatten() {
            match fs::read_link(descriptor.path()) {
                Ok(target) if folders.iter().any(|folder| target.starts_with(folder)) => {
                    let link = descriptor.metadata();
                    if link.is_ok_and(|link| link.permissions().mode() & OWNER_WRITES != 0) {
                        search.open.insert(target);
                    }
                }
                Ok(_) => {}
                Err(error) => search.saw_every_process &= error.kind() == ErrorKind::NotFound,
            }
        }
    }
    Ok(search)
}
