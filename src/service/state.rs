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
        let shown = folder.display();
        let unusable = || {
            format!("cannot use the state folder {shown}; check its permissions, or change `state`")
        };
        durable::create_folder(folder).with_context(unusable)?;
        let lock = File::options()
            .create(true)
            .append(true)
            .open(folder.join("lock"));
        let lock = lock.with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!(
                "another uflink is already running on the state folder {shown}; \
                 stop it, or give this one its own `state`"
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
    if let Ok(bytes) = fs::read(&path) {
        match parse_version(&String::from_utf8_lossy(&bytes)) {
            Some((owner, version)) => return accept(owner, version, role, folder),
            None => durable::set_aside(&path, &"it names no version"),
        }
    }
    // On a full disk this waits for the next start; a folder without the file is version 1.
    let _ = durable::write(
        &path,
        format!("uflink {role} state {STATE_VERSION}\n").as_bytes(),
    );
    Ok(())
}

/// `None` if no daemon has used the folder.
pub(crate) fn owner_of(folder: &Path) -> Option<Role> {
    const LONGEST_VERSION: u64 = 100;
    let path = folder.join("version");
    // In any other folder, a file of that name could be anything.
    let details = path.metadata().ok()?;
    if !details.is_file() || details.len() > LONGEST_VERSION {
        return None;
    }
    let text = fs::read_to_string(path).ok()?;
    let (owner, _) = parse_version(&text)?;
    [Role::Ship, Role::Shore]
        .into_iter()
        .find(|role| role.to_string() == owner)
}

/// Reads `uflink OWNER state VERSION`.
fn parse_version(text: &str) -> Option<(&str, u32)> {
    let (owner, version) = text.trim().strip_prefix("uflink ")?.split_once(" state ")?;
    Some((owner, version.parse().ok()?))
}

fn accept(owner: &str, version: u32, role: Role, folder: &Path) -> Result<(), SettingsError> {
    let why = if version > STATE_VERSION {
        format!("has format version {version}, from a newer uflink; upgrade uflink on this {role}")
    } else if matches!(owner, "ship" | "shore") && owner != role.to_string() {
        format!("belongs to a {owner}; give this {role} its own `state`")
    } else {
        return Ok(());
    };
    Err(SettingsError(format!(
        "the state folder {} {why}. Nothing in it was changed",
        folder.display()
    )))
}
