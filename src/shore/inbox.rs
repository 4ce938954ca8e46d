//! Publishing one ship's files exactly once.
//!
//! A file is staged and synced, entered in the ledger, and only then renamed into the
//! inbox. After a crash, a staged file that the ledger lists is renamed and any other is
//! discarded, so a file appears once even if a consumer takes it at once.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rustix::fs::{CWD, RenameFlags};
use rustix::io::Errno;
use serde::{Deserialize, Serialize};
use tracing::error;

use super::hook::{Call, Hooks};
use crate::link::message::Modified;
use crate::link::{FileId, FileName, PeerName};
use crate::service::durable;
use crate::service::journal::Journal;
use crate::service::status::label;

/// About half a year of volumes.
const LEDGER_ENTRIES: u64 = 50_000;

/// Each has a folder of its own, so that a reduced volume is never mistaken for an original.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Exact,
    Reduced,
    Alerts,
}

impl Kind {
    pub(super) const ALL: [Self; 3] = [Self::Exact, Self::Reduced, Self::Alerts];

    pub(super) fn folder(self, inbox: &Path, ship: &PeerName) -> PathBuf {
        inbox.join(if self == Self::Exact {
            ship.to_string()
        } else {
            format!("{ship}.{}", label(&self))
        })
    }
}

pub(super) struct Inbox {
    root: PathBuf,
    ship: PeerName,
    /// In the state folder, and for when that is on another mount, in the inbox.
    stages: [PathBuf; 2],
    /// Each published file, with its number.
    ledger: Journal<FileId, u64>,
    next_number: u64,
    hooks: Arc<Hooks>,
}

impl Inbox {
    pub(super) fn open(root: PathBuf, state: &Path, ship: PeerName, hooks: Arc<Hooks>) -> Self {
        let ledger = Journal::<FileId, u64>::open(state.join("ledger.journal"));
        let next_number = ledger.entries().values().max().map_or(0, |last| last + 1);
        let stages = [
            state.join("staged"),
            root.join(".staged").join(ship.as_str()),
        ];
        let inbox = Self {
            root,
            ship,
            stages,
            ledger,
            next_number,
            hooks,
        };
        for staged in inbox.stages.iter().flat_map(|stage| durable::list(stage)) {
            let id = staged
                .file_stem()
                .and_then(|stem| stem.to_str()?.parse().ok());
            match id.map(|id| inbox.has_published(id)) {
                Some(Err(error)) => {
                    error!(ship = %inbox.ship, "cannot publish a file that was staged before the restart: {error}; trying again when the ship offers it")
                }
                _ => _ = fs::remove_dir_all(staged),
            }
        }
        inbox
    }

    /// Also finishes a publication that was interrupted.
    pub(super) fn has_published(&self, id: FileId) -> io::Result<bool> {
        let Some(&number) = self.ledger.entries().get(&id) else {
            return Ok(false);
        };
        for (stage, kind) in self
            .stages
            .iter()
            .flat_map(|stage| Kind::ALL.map(|kind| (stage, kind)))
        {
            let folder = staging_folder(stage, id, kind);
            for staged in durable::list(&folder) {
                self.reveal(&staged, kind, number)?;
            }
            let _ = fs::remove_dir(folder);
        }
        Ok(true)
    }

    pub(super) fn publish(
        &mut self,
        id: FileId,
        kind: Kind,
        name: &FileName,
        bytes: &[u8],
        modified: Option<Modified>,
    ) -> io::Result<()> {
        let folder = staging_folder(self.stage_for(kind)?, id, kind);
        let number = self.next_number;
        let committed = stage(&folder, name, bytes, modified)
            .and_then(|()| self.ledger.insert(vec![(id, number)]));
        // An append that failed may still have reached the disk. The staged file is what makes that safe.
        if committed.is_err() && self.ledger.settle().is_ok() {
            let _ = fs::remove_dir_all(&folder);
        }
        committed?;
        self.next_number += 1;
        if number.is_multiple_of(1000) {
            self.ledger
                .retain(|_, entry| *entry + LEDGER_ENTRIES > number);
        }
        self.has_published(id).map(drop)
    }

    /// A rename cannot cross mounts, and only trying tells where those are. The kernel
    /// compares mounts before it looks for the file, so no file is needed.
    fn stage_for(&self, kind: Kind) -> io::Result<&Path> {
        let target = kind.folder(&self.root, &self.ship);
        durable::create_folder(&target)?;
        durable::create_folder(&self.stages[0])?;
        let crosses = fs::rename(self.stages[0].join("absent"), target.join("absent"))
            .is_err_and(|error| error.kind() == io::ErrorKind::CrossesDevices);
        Ok(&self.stages[usize::from(crosses)])
    }

    /// Renames a staged file into the inbox, under another name if its own is taken.
    fn reveal(&self, staged: &Path, kind: Kind, number: u64) -> io::Result<()> {
        let folder = kind.folder(&self.root, &self.ship);
        let name = FileName::try_from(staged.file_name().unwrap_or_default().as_bytes().to_vec())
            .map_err(io::Error::other)?;
        durable::create_folder(&folder)?;
        for name in std::iter::once(name.clone()).chain((2..).map(|copy| name.numbered(copy))) {
            let target = folder.join(name.as_os_str());
            if let Ok(existing) = target.symlink_metadata() {
                // The same file is already there when the ledger was lost and the inbox was not.
                if existing.is_file()
                    && existing.len() == staged.metadata()?.len()
                    && fs::read(&target).ok() == Some(fs::read(staged)?)
                {
                    return fs::remove_file(staged);
                }
                continue;
            }
            let call = self.hooks.prepare(
                number,
                Call {
                    ship: self.ship.clone(),
                    kind,
                    name,
                },
            )?;
            match rustix::fs::renameat_with(CWD, staged, CWD, &target, RenameFlags::NOREPLACE) {
                Err(Errno::EXIST) => continue,
                // NFS lacks the flag. The name was free a moment ago.
                Err(Errno::INVAL | Errno::NOSYS) => fs::rename(staged, &target)?,
                renamed => renamed?,
            }
            self.hooks.release(call);
            return durable::sync_folder(&folder)
                .and_then(|()| durable::sync_folder(staged.parent().unwrap_or(staged)));
        }
        Ok(())
    }
}

fn staging_folder(stage: &Path, id: FileId, kind: Kind) -> PathBuf {
    stage.join(format!("{id}.{}", label(&kind)))
}

/// Leaves nothing behind if it fails, since a full disk needs the room.
fn stage(
    folder: &Path,
    name: &FileName,
    bytes: &[u8],
    modified: Option<Modified>,
) -> io::Result<()> {
    let write = || {
        durable::create_folder(folder)?;
        let mut file = File::create(folder.join(name.as_os_str()))?;
        file.write_all(bytes)?;
        if let Some(time) = modified.and_then(system_time) {
            file.set_modified(time)?;
        }
        file.sync_all()?;
        durable::sync_folder(folder)
    };
    write().inspect_err(|_| _ = fs::remove_dir_all(folder))
}

fn system_time(modified: Modified) -> Option<SystemTime> {
    let (epoch, seconds) = (
        SystemTime::UNIX_EPOCH,
        Duration::from_secs(modified.seconds.unsigned_abs()),
    );
    let whole = if modified.seconds < 0 {
        epoch.checked_sub(seconds)
    } else {
        epoch.checked_add(seconds)
    };
    whole?.checked_add(Duration::from_nanos(modified.nanoseconds.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_crash_a_staged_file_appears_only_if_the_ledger_lists_it() {
        let folder = tempfile::tempdir().unwrap();
        let (root, state) = (folder.path().join("inbox"), folder.path().join("state"));
        let open = || {
            Inbox::open(
                root.clone(),
                &state,
                "ship".to_owned().try_into().unwrap(),
                Arc::new(Hooks::new(state.join("hooks"))),
            )
        };
        let mut inbox = open();
        for name in ["listed", "unlisted"] {
            let staging =
                staging_folder(&inbox.stages[0], FileId::of(name.as_bytes()), Kind::Exact);
            stage(
                &staging,
                &name.as_bytes().to_vec().try_into().unwrap(),
                b"content",
                None,
            )
            .unwrap();
        }
        inbox
            .ledger
            .insert(vec![(FileId::of(b"listed"), 0)])
            .unwrap();
        let inbox = open();
        assert_eq!(
            durable::list(&root.join("ship")),
            [root.join("ship/listed")]
        );
        assert!(durable::list(&inbox.stages[0]).is_empty());
        assert!(!inbox.has_published(FileId::of(b"unlisted")).unwrap());
    }
}
