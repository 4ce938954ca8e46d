//! The steps of a publication, on the disk. The core's `Ledger` explains their order.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustix::fs::{CWD, RenameFlags};
use rustix::io::Errno;

use super::core::{Call, CallId, Kind, Number, Publication, Slot};
use super::hook::{CallRecords, place_of};
use super::stage::{Staged, Stages};
use super::{free_name, subfolders};
use crate::link::message::Modified;
use crate::link::{FileId, PeerName};
use crate::service::disk_error::DiskError;
use crate::service::durable;
use crate::service::journal::Journal;

pub(super) struct Inbox {
    root: PathBuf,
    berth: PathBuf,
    ship: PeerName,
    stages: Stages,
    ledger: Journal<FileId, Number>,
    calls: CallRecords,
}

impl Inbox {
    pub(super) fn open(
        root: PathBuf,
        berth: &Path,
        ship: PeerName,
        calls: CallRecords,
    ) -> Result<Self, DiskError> {
        Ok(Self {
            stages: Stages::new(root.clone(), berth.to_owned(), ship.clone()),
            ledger: Journal::open(berth.join("ledger.journal"))?,
            berth: berth.to_owned(),
            root,
            ship,
            calls,
        })
    }

    pub(super) fn ledger(&self) -> &BTreeMap<FileId, Number> {
        self.ledger.entries()
    }

    pub(super) fn sweep_stages(&self) -> Result<Vec<Slot>, DiskError> {
        self.stages.sweep()
    }

    pub(super) fn stage(&mut self, publication: &Publication) -> io::Result<()> {
        // An entry that failed may still have reached the disk. It would vouch for half a file.
        self.ledger.settle()?;
        let Publication {
            slot,
            name,
            bytes,
            modified,
            ..
        } = publication;
        // An inbox that cannot be written then fails before the ledger is touched.
        durable::create_folder(&slot.kind.folder(&self.root, &self.ship))?;
        self.stages
            .write(*slot, name, bytes, modified.and_then(system_time))
    }

    pub(super) fn enter(&mut self, id: FileId, number: Number) -> io::Result<()> {
        self.ledger.insert(vec![(id, number)])
    }

    pub(super) fn forget_before(&mut self, oldest: Number) {
        self.ledger.retain(|_, number| *number >= oldest);
    }

    pub(super) fn discard(&mut self, slot: Slot) {
        // While the ledger may list the file, the staged copy is what makes that true.
        let settled = self.ledger.settle();
        if settled.is_ok() {
            // Whatever stays is discarded at the next start.
            let _ = self.stages.clear(slot);
        }
    }

    /// Adds a call to `owed` as soon as its file is in the inbox, even if a later step fails.
    pub(super) fn reveal(
        &mut self,
        slot: Slot,
        number: Number,
        is_called: bool,
        owed: &mut Vec<(CallId, Call)>,
    ) -> io::Result<()> {
        let call_id = CallId::new(number, &self.ship);
        let call_id = if is_called { Some(&call_id) } else { None };
        while let Some(staged) = self.stages.find(slot)? {
            match self.move_in(&staged, slot.kind, call_id) {
                Ok(None) => {}
                Ok(Some(call)) => {
                    let folder = durable::folder_of(&call.file(&self.root)).to_owned();
                    owed.extend(call_id.map(|id| (id.clone(), call)));
                    durable::sync_folder(&folder)?;
                }
                Err(error) if error.kind() == ErrorKind::CrossesDevices => {
                    self.stages.restage(slot, &staged)?
                }
                Err(error) => return Err(error),
            }
        }
        self.stages.clear(slot)
    }

    /// Renames a staged file into the inbox, under another name if its own is taken.
    /// `None` if it turned out to be there already.
    fn move_in(
        &self,
        staged: &Staged,
        kind: Kind,
        call_id: Option<&CallId>,
    ) -> io::Result<Option<Call>> {
        let folder = kind.folder(&self.root, &self.ship);
        let own_name =
            subfolders::prepare(&folder, &subfolders::twins(&self.berth, kind), &staged.name)?;
        let place = Some(place_of(&self.root, &folder)?);
        let Some(name) = free_name::find(&folder, &own_name, &staged.path)? else {
            fs::remove_file(&staged.path)?;
            return Ok(None);
        };
        let call = Call {
            ship: self.ship.clone(),
            kind,
            name,
            place,
        };
        // Recorded before the file appears, so that no crash can lose the call.
        if let Some(id) = call_id {
            self.calls.save(id, &call)?;
        }
        // If someone takes the name just now, the next try finds another.
        rename_unless_taken(&staged.path, &call.file(&self.root))?;
        Ok(Some(call))
    }
}

fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    match rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // NFS lacks the flag. The name was free a moment ago.
        Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP) => fs::rename(from, to),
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
    use std::collections::BTreeSet;

    use super::*;

    fn open(folder: &Path) -> Inbox {
        let state = folder.join("state");
        let ship = "ship".to_owned().try_into().unwrap();
        Inbox::open(folder.join("inbox"), &state, ship, CallRecords::new(&state)).unwrap()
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
                is_laid_out: false,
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
            BTreeSet::from_iter(inbox.sweep_stages().unwrap()),
            [listed, unlisted].into()
        );
        assert_eq!(*inbox.ledger(), [(listed.id, Number(0))].into());

        inbox
            .reveal(listed, Number(0), false, &mut Vec::new())
            .unwrap();
        inbox.discard(unlisted);
        let published = durable::list(&folder.path().join("inbox/ship")).unwrap();
        assert_eq!(published, [folder.path().join("inbox/ship/listed")]);
        assert_eq!(inbox.sweep_stages().unwrap(), []);
    }

    #[test]
    fn a_crash_while_restaging_leaves_one_file_to_publish() {
        let folder = tempfile::tempdir().unwrap();
        let mut inbox = open(folder.path());
        let slot = stage(&mut inbox, "2026/a.uf");
        let staged = inbox.stages.find(slot).unwrap().unwrap();
        inbox.stages.restage(slot, &staged).unwrap();

        let mut inbox = open(folder.path());
        let found = inbox.stages.find(slot).unwrap().unwrap();

        assert!(found.path.starts_with(folder.path().join("inbox/.staged")));
        assert!(!staged.path.try_exists().unwrap());
        inbox
            .reveal(slot, Number(0), false, &mut Vec::new())
            .unwrap();
        assert_eq!(
            fs::read(folder.path().join("inbox/ship/2026/a.uf")).unwrap(),
            b"content"
        );
    }
}
