//! A daemon's state folder: its lock and its format version.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::disk_error::{AtPath, if_present};
use super::durable;
use crate::service::settings::file::SettingsError;
use crate::service::status::daemon_status::Role;

const STATE_VERSION: u32 = 1;
pub(crate) const LOCK_FILE: &str = "lock";
/// What stands before the error of a daemon that does not start for this reason.
pub(crate) const UNREADABLE_STATE: &str = "cannot read the daemon's state";

/// Holds the folder for this process until it is dropped or the process dies.
pub(crate) struct StateLock {
    _folder: File,
}

impl StateLock {
    pub(crate) fn take(folder: &Path, role: Role) -> Result<Self> {
        let shown = folder.display();
        let unusable = "cannot use the folder that `state` names";
        durable::create_folder(folder)
            .at(folder)
            .context(unusable)?;
        let path = folder.join(LOCK_FILE);
        let lock = File::options().create(true).append(true).open(&path);
        let lock = lock.at(&path).context(unusable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!(
                "another uflink is already running on the state folder {shown}; \
                 stop it, or give this one its own `state`"
            ),
            Err(TryLockError::Error(error)) => return Err(error).at(&path).context(unusable),
        }
        check_version(folder, role)?;
        durable::sweep(folder).context(UNREADABLE_STATE)?;
        Ok(Self { _folder: lock })
    }
}

fn check_version(folder: &Path, role: Role) -> Result<()> {
    let path = folder.join("version");
    let bytes = if_present(fs::read(&path)).at(&path);
    if let Some(bytes) = bytes.context(UNREADABLE_STATE)? {
        match parse_version(&String::from_utf8_lossy(&bytes)) {
            Some((owner, version)) => return Ok(accept(owner, version, role, folder)?),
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
pub(crate) fn owner_of(folder: &Path) -> io::Result<Option<Role>> {
    const LONGEST_VERSION: u64 = 100;
    let path = folder.join("version");
    // In any other folder, a file of that name could be anything.
    let details = if_present(path.metadata())?;
    if !details.is_some_and(|file| file.is_file() && file.len() <= LONGEST_VERSION) {
        return Ok(None);
    }
    let bytes = fs::read(path)?;
    match parse_version(&String::from_utf8_lossy(&bytes)) {
        Some(("ship", _)) => Ok(Some(Role::Ship)),
        Some(("shore", _)) => Ok(Some(Role::Shore)),
        _ => Ok(None),
    }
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
    Err(SettingsError::Mistake(format!(
        "the state folder {} {why}. Nothing in it was changed",
        folder.display()
    )))
}
