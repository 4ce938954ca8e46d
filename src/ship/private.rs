//! The files that are never sent, by any name or link: keys, and the sender's settings and state.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::settings::ShipSettings;
use crate::service::durable;
use crate::service::state::owner_of;

/// Far more than a key or a settings file takes.
const LONGEST_TEXT: usize = 1 << 16;
const KEY_MARK: &[u8] = b"PRIVATE KEY-----";

pub(super) fn is_one_file(one: &Metadata, other: &Metadata) -> bool {
    one.dev() == other.dev() && one.ino() == other.ino()
}

/// Whether a folder inside the watched one is to be searched. `path` is the part below that.
pub(super) fn may_enter(path: &Path, settings: &ShipSettings) -> bool {
    // Every ext4 disk has this one, and only root may read it.
    if settings.filter().excludes(path) || path.ends_with("lost+found") {
        return false;
    }
    // A shore's state changes with each delivery, so sending that would never end.
    owner_of(&settings.watch.join(path)).is_none()
}

/// `file` describes what `path` leads to.
pub(super) fn is_own_file(path: &Path, file: &Metadata, settings: &ShipSettings) -> bool {
    let is_it = |own: &Path| own.metadata().is_ok_and(|own| is_one_file(&own, file));
    if is_it(&settings.key) || settings.own_files.iter().any(|own| is_it(own)) {
        return true;
    }
    let Ok(state) = settings.state.metadata() else {
        return false;
    };
    let is_state = |folder: &Path| {
        folder
            .metadata()
            .is_ok_and(|folder| is_one_file(&folder, &state))
    };
    let lies_in_state = path
        .canonicalize()
        .is_ok_and(|real| real.ancestors().any(is_state));
    let may_be_linked = file.nlink() > 1 && file.dev() == state.dev();
    lies_in_state || (may_be_linked && holds(&settings.state, file))
}

fn holds(folder: &Path, file: &Metadata) -> bool {
    durable::list(folder)
        .iter()
        .any(|path| match path.symlink_metadata() {
            Ok(entry) if entry.is_dir() => holds(path, file),
            Ok(entry) => is_one_file(&entry, file),
            Err(_) => false,
        })
}

/// A copy of the settings, or any private key: the shore's may lie beside the ship's.
pub(super) fn is_private_text(bytes: &[u8], settings: &ShipSettings) -> bool {
    if bytes.is_empty() || bytes.len() > LONGEST_TEXT {
        return false;
    }
    let is_a_copy = |own| fs::read(own).is_ok_and(|own| own == bytes);
    bytes
        .windows(KEY_MARK.len())
        .any(|window| window == KEY_MARK)
        || settings.own_files.iter().any(is_a_copy)
}
