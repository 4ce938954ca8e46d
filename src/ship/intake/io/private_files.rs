//! The files that are never sent, by any name or link: keys, and the sender's settings and state.
//!
//! Where the disk cannot say whether a file is one of those, the answer is an error.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::service::storage::disk_error::if_present;
use crate::ship::settings::ship_settings::ShipSettings;

/// Far more than a key or a settings file takes.
const LONGEST_TEXT: usize = 1 << 16;
const KEY_MARK: &[u8] = b"PRIVATE KEY-----";

pub(super) fn is_one_file(one: &Metadata, other: &Metadata) -> bool {
    one.dev() == other.dev() && one.ino() == other.ino()
}

/// Under systemd, the key that the settings name is out of the sender's reach.
fn if_in_reach<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(None),
        outcome => if_present(outcome),
    }
}

/// `file` describes what `path` leads to.
pub(super) fn is_own_file(
    path: &Path,
    file: &Metadata,
    settings: &ShipSettings,
) -> io::Result<bool> {
    for own in settings.own_files.iter().chain([&settings.key]) {
        if if_in_reach(own.metadata())?.is_some_and(|own| is_one_file(&own, file)) {
            return Ok(true);
        }
    }
    let Some(state) = if_present(settings.state.metadata())? else {
        return Ok(false);
    };
    for folder in path.canonicalize()?.ancestors().skip(1) {
        if is_one_file(&folder.metadata()?, &state) {
            return Ok(true);
        }
    }
    let may_be_linked = file.nlink() > 1 && file.dev() == state.dev();
    Ok(may_be_linked && holds(&settings.state, file)?)
}

fn holds(folder: &Path, file: &Metadata) -> io::Result<bool> {
    for entry in if_in_reach(fs::read_dir(folder))?.into_iter().flatten() {
        let entry = entry?;
        let is_found = match if_present(entry.metadata())? {
            Some(details) if details.is_dir() => holds(&entry.path(), file)?,
            Some(details) => is_one_file(&details, file),
            None => false,
        };
        if is_found {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) fn holds_private_text(mut file: &File, settings: &ShipSettings) -> io::Result<bool> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(LONGEST_TEXT as u64 + 1).read_to_end(&mut start)?;
    is_private_text(&start, settings)
}

/// A copy of the settings, or any private key: the shore's may lie beside the ship's.
pub(super) fn is_private_text(bytes: &[u8], settings: &ShipSettings) -> io::Result<bool> {
    if bytes.is_empty() || bytes.len() > LONGEST_TEXT {
        return Ok(false);
    }
    for own in &settings.own_files {
        if if_in_reach(fs::read(own))?.is_some_and(|own| own == bytes) {
            return Ok(true);
        }
    }
    let mut windows = bytes.windows(KEY_MARK.len());
    Ok(windows.any(|window| window == KEY_MARK))
}
