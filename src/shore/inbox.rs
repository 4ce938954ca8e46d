//! The steps of a publication, on the disk. The core's `Ledger` explains their order.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustix::fs::{CWD, RenameFlags};
use rustix::io::Errno;

use super::core::{Call, CallId, Kind, Number, Publication, Slot};
use super::hook::CallRecords;
use crate::link::message::Modified;
use crate::link::{FileId, FileName, PeerName};
use crate::service::durable;
use crate::service::journal::Journal;
use crate::service::status::label;

pub(super) struct Inbox {
    root: PathBuf,
    ship: PeerName,
    stage_in_state: PathBuf,
    /// For when the state folder is on another mount.
    stage_in_inbox: PathBuf,
    ledger: Journal<FileId, Number>,
    calls: CallRecords,
}

impl Inbox {
    pub(super) fn open(root: PathBuf, berth: &Path, ship: PeerName, calls: CallRecords) -> Self {
        Self {
            stage_in_state: berth.join("staged"),
            stage_in_inbox: root.join(".staged").join(ship.as_str()),
            ledger: Journal::open(berth.join("ledger.journal")),
            root,
            ship,
            calls,
        }
    }

    pub(super) fn ledger(&self) -> &BTreeMap<FileId, Number> {
        self.ledger.entries()
    }

    /// Lists the slots that are in use, and removes whatever is not one.
    pub(super) fn sweep_stages(&self) -> Vec<Slot> {
        let mut slots = BTreeSet::new();
        for folder in self.stages().into_iter().flat_map(durable::list) {
            match slot_of(&folder) {
                Some(slot) => drop(slots.insert(slot)),
                None => drop(fs::remove_dir_all(folder)),
            }
        }
        slots.into_iter().collect()
    }

    pub(super) fn stage(&mut self, publication: &Publication) -> io::Result<()> {
        // An entry that failed may still have reached the disk. It would vouch for half a file.
        self.ledger.settle()?;
        let folder = slot_folder(self.stage_for(publication.slot.kind)?, publication.slot);
        durable::create_folder(&folder)?;
        let mut file = File::create(folder.join(publication.name.as_os_str()))?;
        file.write_all(&publication.bytes)?;
        if let Some(time) = publication.modified.and_then(system_time) {
            file.set_modified(time)?;
        }
        file.sync_all()?;
        durable::sync_folder(&folder)
    }

    pub(super) fn enter(&mut self, id: FileId, number: Number) -> io::Result<()> {
        self.ledger.insert(vec![(id, number)])
    }

    pub(super) fn forget_before(&mut self, oldest: Number) {
        self.ledger.retain(|_, number| *number >= oldest);
    }

    pub(super) fn discard(&mut self, slot: Slot) {
        // While the ledger may list the file, the staged copy is what makes that true.
        if self.ledger.settle().is_err() {
            return;
        }
        for stage in self.stages() {
            // Whatever stays is discarded at the next start.
            let _ = fs::remove_dir_all(slot_folder(stage, slot));
        }
    }

    /// Adds a call to `owed` as soon as its file is in the inbox, even if a later step fails.
    pub(super) fn reveal(
        &self,
        slot: Slot,
        number: Number,
        is_called: bool,
        owed: &mut Vec<(CallId, Call)>,
    ) -> io::Result<()> {
        let target = slot.kind.folder(&self.root, &self.ship);
        let call = if is_called {
            Some(CallId::new(number, &self.ship))
        } else {
            None
        };
        for stage in self.stages() {
            let folder = slot_folder(stage, slot);
            for staged in staged_files(&folder)? {
                durable::create_folder(&target)?;
                owed.extend(self.move_in(&staged, slot.kind, call.as_ref())?);
                durable::sync_folder(&target)?;
                durable::sync_folder(&folder)?;
            }
            // An empty slot does no harm.
            let _ = fs::remove_dir(folder);
        }
        Ok(())
    }

    /// Renames a staged file into the inbox, under another name if its own is taken.
    fn move_in(
        &self,
        staged: &Path,
        kind: Kind,
        call_id: Option<&CallId>,
    ) -> io::Result<Option<(CallId, Call)>> {
        let own_name = staged.file_name().unwrap_or_default().as_bytes().to_vec();
        let own_name = FileName::try_from(own_name).map_err(io::Error::other)?;
        for name in own_name.alternatives() {
            let call = Call {
                ship: self.ship.clone(),
                kind,
                name,
            };
            let target = call.file(&self.root);
            if target.symlink_metadata().is_ok() {
                // The same file is already there when the ledger was lost and the inbox was not.
                if is_same_file(staged, &target)? {
                    fs::remove_file(staged)?;
                    return Ok(None);
                }
                continue;
            }
            // Recorded before the file appears, so that no crash can lose the call.
            if let Some(id) = call_id {
                self.calls.save(id, &call)?;
            }
            match rename_unless_taken(staged, &target) {
                Ok(()) => return Ok(call_id.map(|id| (id.clone(), call))),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
            }
        }
        Err(io::Error::other(
            "every name that the file could have is taken",
        ))
    }

    fn stages(&self) -> [&Path; 2] {
        [&self.stage_in_state, &self.stage_in_inbox]
    }

    /// A rename cannot cross mounts, and only trying tells where those are. The kernel
    /// compares mounts before it looks for the file, so no file is needed.
    fn stage_for(&self, kind: Kind) -> io::Result<&Path> {
        let target = kind.folder(&self.root, &self.ship);
        durable::create_folder(&target)?;
        durable::create_folder(&self.stage_in_state)?;
        match fs::rename(self.stage_in_state.join("absent"), target.join("absent")) {
            Err(error) if error.kind() == ErrorKind::CrossesDevices => Ok(&self.stage_in_inbox),
            _ => Ok(&self.stage_in_state),
        }
    }
}

fn slot_folder(stage: &Path, slot: Slot) -> PathBuf {
    stage.join(format!("{}.{}", slot.id, label(&slot.kind)))
}

fn slot_of(folder: &Path) -> Option<Slot> {
    let id = durable::parse_stem(folder)?;
    let kind = Kind::ALL
        .into_iter()
        .find(|kind| durable::has_extension(folder, &label(kind)))?;
    Some(Slot { id, kind })
}

/// A slot that cannot be read must not pass for an empty one, or its file would count as published.
fn staged_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect(),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(Vec::new())
        }
        Err(error) => Err(error),
    }
}

fn is_same_file(staged: &Path, other: &Path) -> io::Result<bool> {
    let Ok(details) = other.symlink_metadata() else {
        return Ok(false);
    };
    if !details.is_file() || details.len() != staged.metadata()?.len() {
        return Ok(false);
    }
    Ok(fs::read(other).ok() == Some(fs::read(staged)?))
}

fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    match rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // NFS lacks the flag. The name was free a moment ago.
        Err(Errno::INVAL | Errno::NOSYS) => fs::rename(from, to),
        outcome => Ok(outcome?),
    }
}

fn system_time(modified: Modified) -> Option<SystemTime> {
    let seconds = Duration::from_secs(modified.seconds.unsigned_abs());
    let whole = if modified.seconds < 0 {
        SystemTime::UNIX_EPOCH.checked_sub(seconds)?
    } else {
        SystemTime::UNIX_EPOCH.checked_add(seconds)?
    };
    whole.checked_add(Duration::from_nanos(modified.nanoseconds.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(folder: &Path) -> Inbox {
        let state = folder.join("state");
        let ship = "ship".to_owned().try_into().unwrap();
        Inbox::open(folder.join("inbox"), &state, ship, CallRecords::new(&state))
    }

    fn stage(inbox: &mut Inbox, name: &str) -> Slot {
        let slot = Slot {
            id: FileId::of(name.as_bytes()),
            kind: Kind::Exact,
        };
        let name = name.as_bytes().to_vec().try_into().unwrap();
        inbox
            .stage(&Publication {
                slot,
                name,
                bytes: "content".into(),
                modified: None,
            })
            .unwrap();
        slot
    }

    #[test]
    fn staged_files_and_the_ledger_outlast_a_crash() {
        let folder = tempfile::tempdir().unwrap();
        let mut inbox = open(folder.path());
        let listed = stage(&mut inbox, "listed");
        let unlisted = stage(&mut inbox, "unlisted");
        inbox.enter(listed.id, Number(0)).unwrap();

        let mut inbox = open(folder.path());
        assert_eq!(
            BTreeSet::from_iter(inbox.sweep_stages()),
            [listed, unlisted].into()
        );
        assert_eq!(*inbox.ledger(), [(listed.id, Number(0))].into());

        inbox
            .reveal(listed, Number(0), false, &mut Vec::new())
            .unwrap();
        inbox.discard(unlisted);
        let published = durable::list(&folder.path().join("inbox/ship"));
        assert_eq!(published, [folder.path().join("inbox/ship/listed")]);
        assert_eq!(inbox.sweep_stages(), []);
    }
}
