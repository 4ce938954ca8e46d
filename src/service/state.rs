//! A daemon's state folder: its lock and its format version.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::durable;
use super::settings::SettingsError;
use super::status::Role;

const STATE_VERSION: u32 = 1;

/// Holds the folder for this process until it is dropped or the process dies.
pub(crate) struct StateLock {
    _folder: File,
}

impl StateLock {
    pub(crate) fn take(folder: &Path, role: Role) -> Result<Self> {
        let unusable = || {
            format!(
                "cannot use the state folder {}; check its permissions, or change `state`",
                folder.display()
            )
        };
        durable::create_folder(folder).with_context(unusable)?;
        let lock = File::options()
            .create(true)
            .append(true)
            .open(folder.join("lock"))
            .with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!(
                "another uflink is already running on the state folder {}; stop it, or give this one its own `state`",
                folder.display()
            ),
            Err(TryLockError::Error(error)) => return Err(error).with_context(unusable),
        }
        durable::sweep(folder);
        check_version(folder, role)?;
        Ok(Self { _folder: lock })
    }
}

fn check_version(folder: &Path, role: Role) -> Result<(), SettingsError> {
    let path = folder.join("version");
    let text = fs::read(&path)
        .ok()
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let found = text.as_ref().and_then(|text| {
        let (owner, version) = text.trim().strip_prefix("uflink ")?.split_once(" state ")?;
        Some((owner, version.parse::<u32>().ok()?))
    });
    let refuse = |why: String| {
        Err(SettingsError(format!(
            "the state folder {} {why}. Nothing in it was changed",
            folder.display()
        )))
    };
    match found {
        Some((_, version)) if version > STATE_VERSION => refuse(format!(
            "has format version {version}, from a newer uflink; upgrade uflink on this {role}"
        )),
        Some((owner @ ("ship" | "shore"), _)) if owner != role.to_string() => refuse(format!(
            "belongs to a {owner}; give this {role} its own `state`"
        )),
        Some(_) => Ok(()),
        None => {
            if text.is_some() {
                durable::set_aside(&path, &"it names no version");
            }
            // On a full disk this waits for the next start; a folder without the file is version 1.
            let _ = durable::write(
                &path,
                format!("uflink {role} state {STATE_VERSION}\n").as_bytes(),
            );
            Ok(())
        }
    }
}
