//! The folders that a ship's files need below its own.
//!
//! Each has an empty twin in the state folder. That tells cleaning which folders hold a ship's
//! files, and which are a consumer's own.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use uflink_protocol::FileName;

use crate::service::storage::durable;
use crate::shore::publish::io::staging::INNER_STAGE;
use crate::shore::publish::publication::Kind;

pub(crate) fn twins(ship_folder: &Path, kind: Kind) -> PathBuf {
    ship_folder.join("folders").join(kind.to_string())
}

/// Makes the folders that `name` needs below `root`, and returns the name to publish under.
///
/// No link is followed, so no name can lead out of `root`. If a link or a file is in a
/// folder's place, the name is flattened.
pub(crate) fn prepare(root: &Path, twins: &Path, name: &FileName) -> io::Result<FileName> {
    durable::create_folder(root)?;
    if !name.is_in_subfolder() {
        return Ok(name.clone());
    }
    if name.as_path().starts_with(INNER_STAGE) {
        return Ok(name.flattened());
    }
    let folders = durable::folder_of(name.as_path());
    let mut folder = root.to_owned();
    for part in folders {
        folder.push(part);
        match folder.symlink_metadata() {
            Ok(existing) if existing.is_dir() => {}
            Ok(_) => return Ok(name.flattened()),
            Err(error) if error.kind() == ErrorKind::NotFound => durable::create_folder(&folder)?,
            Err(error) => return Err(error),
        }
    }
    durable::create_folder(&twins.join(folders))?;
    Ok(name.clone())
}
