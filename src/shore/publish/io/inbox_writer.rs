//! Carries out the steps of a publication on the disk. `publish::ledger` explains their order.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustix::fs::{CWD, RenameFlags};
use rustix::io::Errno;
use uflink_protocol::messages::Modified;
use uflink_protocol::{FileId, FileName, PeerName};
use uflink_radar::formats::DEFAULT_MAX_FILE_SIZE;

use super::log_copies::LogCopies;
use super::staging::{self, Staged, Stages};
use crate::service::storage::disk_error::{AtPath, DiskError, if_present, is_about_name};
use crate::service::storage::durable;
use crate::service::storage::journal::Journal;
use crate::shore::inbox::call_id::CallId;
use crate::shore::inbox::hook_call::HookCall;
use crate::shore::inbox::io::hook_runner::{CallRecords, place_of};
use crate::shore::inbox::io::{free_name, subfolders};
use crate::shore::publish::ledger::LedgerNumber;
use crate::shore::publish::publication::{Conflict, Kind, LogCopy, Publication, RenameOrder, Slot};
use crate::shore::publish::scan_info::ScanInfo;
use crate::shore::publish::store_error::StoreError;
use crate::shore::publish::versions::{Version, VersionKey};

pub(crate) struct Inbox {
    root: PathBuf,
    ship_folder: PathBuf,
    ship: PeerName,
    stages: Stages,
    ledger: Journal<FileId, LedgerNumber>,
    versions: Journal<VersionKey, Version>,
    logs: LogCopies,
    calls: CallRecords,
    /// A folder that a file has been renamed into, and that has yet to be synced.
    unsynced: Option<PathBuf>,
}

pub(crate) struct Stager {
    stages: Stages,
    logs: LogCopies,
    /// The ship's folder in the inbox, and that of its twins.
    folder: PathBuf,
    twins: PathBuf,
}

impl Stager {
    pub(crate) fn write(self, publication: &Publication) -> Result<(), StoreError> {
        let Publication { slot, name, .. } = publication;
        let modified = publication.modified.and_then(system_time);
        let written = match publication.log {
            None => self
                .stages
                .write(*slot, name, &publication.bytes[..], modified),
            Some(copy) => {
                let is_extended = self.extend_in_place(copy, name, modified);
                if is_extended.map_err(|error| explain(error, name, &self.folder))? {
                    return Ok(());
                }
                let content = self.logs.read(copy).at(&self.logs.path(copy.log))?;
                self.stages.write(*slot, name, content, modified)
            }
        };
        written.map_err(|error| explain(error, name, &self.stages.usual_stage(slot.kind)))
    }

    /// So a consumer can follow a log as it grows, and a long log is not written again and again.
    fn extend_in_place(
        &self,
        copy: LogCopy,
        name: &FileName,
        modified: Option<SystemTime>,
    ) -> io::Result<bool> {
        let name = subfolders::prepare(&self.folder, &self.twins, name)?;
        let path = self.folder.join(name.as_path());
        let Some(published) = self.logs.extend_published(copy, &path)? else {
            return Ok(false);
        };
        staging::finish(&published, &path, modified)?;
        Ok(true)
    }
}

impl Inbox {
    pub(crate) fn open(
        root: PathBuf,
        ship_folder: &Path,
        ship: PeerName,
        calls: CallRecords,
    ) -> Result<Self, DiskError> {
        Ok(Self {
            stages: Stages::new(root.clone(), ship_folder.to_owned(), ship.clone()),
            ledger: Journal::open(ship_folder.join("ledger.journal"))?,
            versions: Journal::open(ship_folder.join("versions.journal"))?,
            logs: LogCopies::new(ship_folder),
            ship_folder: ship_folder.to_owned(),
            root,
            ship,
            calls,
            unsynced: None,
        })
    }

    pub(crate) fn ledger(&self) -> &BTreeMap<FileId, LedgerNumber> {
        self.ledger.entries()
    }

    pub(super) fn versions(&self) -> &BTreeMap<VersionKey, Version> {
        self.versions.entries()
    }

    pub(super) fn record_version(
        &mut self,
        key: VersionKey,
        version: Version,
    ) -> Result<(), StoreError> {
        let recorded = self.versions.insert(vec![(key, version)]);
        Ok(recorded.at(self.versions.path())?)
    }

    pub(super) fn sweep_stages(&self) -> Result<Vec<Slot>, DiskError> {
        self.logs.sweep()?;
        self.stages.sweep()
    }

    /// Clears a slot, and returns what is needed to write its file on another thread.
    pub(crate) fn begin_staging(&mut self, slot: Slot) -> Result<Stager, StoreError> {
        // An entry whose write failed may still have reached the disk, where it would vouch for
        // half a file.
        self.ledger.settle().at(self.ledger.path())?;
        // An inbox that cannot be written then fails before the ledger is touched.
        let folder = slot.kind.folder(&self.root, &self.ship);
        durable::create_folder(&folder).at(&folder)?;
        // Half a file from before a crash may be waiting in another stage.
        self.stages.clear(slot)?;
        Ok(Stager {
            stages: self.stages.clone(),
            logs: self.logs.clone(),
            folder,
            twins: subfolders::twins(&self.ship_folder, slot.kind),
        })
    }

    pub(crate) fn enter(&mut self, id: FileId, number: LedgerNumber) -> Result<(), StoreError> {
        let entered = self.ledger.insert(vec![(id, number)]);
        Ok(entered.at(self.ledger.path())?)
    }

    /// Writes a small file with no name wherever a publication writes.
    pub(crate) fn check_disk(&mut self) -> io::Result<()> {
        const TRIAL_BYTES: usize = 1 << 16;
        self.ledger.settle()?;
        let inbox = Kind::EXACT.folder(&self.root, &self.ship);
        for folder in [&self.ship_folder, &inbox] {
            durable::create_folder(folder)?;
            let mut file = tempfile::tempfile_in(folder)?;
            file.write_all(&[0; TRIAL_BYTES])?;
            durable::unless_unsupported(file.sync_all(), folder)?;
        }
        Ok(())
    }

    pub(super) fn forget_before(&mut self, oldest: LedgerNumber) {
        self.ledger.retain(|_, number| *number >= oldest);
        self.versions.retain(|_, version| version.number >= oldest);
    }

    pub(crate) fn discard(&mut self, slot: Slot) {
        // The staged copy must stay for as long as the ledger on disk may list the file.
        let settled = self.ledger.settle();
        if settled.is_ok() {
            // Whatever stays is discarded at the next start.
            let _ = self.stages.clear(slot);
        }
    }

    /// Adds a call to `pending` as soon as its file is in the inbox, even if a later step fails.
    pub(crate) fn rename(
        &mut self,
        slot: Slot,
        order: &RenameOrder,
        pending: &mut Vec<(CallId, HookCall)>,
    ) -> Result<(), StoreError> {
        let folder = slot.kind.folder(&self.root, &self.ship);
        self.sync_last_rename()?;
        if let Some(name) = &order.log_name
            && let Some(id) = &order.call
            && self.stages.find(slot)?.is_none()
        {
            let name = self.make_folders(name, slot.kind);
            let call = name
                .and_then(|name| self.call_for(name, slot.kind, order))
                .at(&folder)?;
            self.calls.save(id, &call)?;
            pending.push((id.clone(), call));
        }
        while let Some(staged) = self.stages.find(slot)? {
            let failed = |error| explain_staged(error, &staged, &folder);
            let chosen = self.choose_name(&staged, slot.kind, &order.conflict);
            let Some((name, replaces)) = chosen.map_err(failed)? else {
                fs::remove_file(&staged.path).at(&staged.path)?;
                continue;
            };
            let mut call = self.call_for(name, slot.kind, order).map_err(failed)?;
            // Recorded before the file appears, so that no crash can lose the call.
            if let Some(id) = &order.call {
                if order.scan.is_none() && order.log_name.is_none() {
                    let file = fs::read(&staged.path).at(&staged.path)?;
                    call.scan = ScanInfo::of(&file, DEFAULT_MAX_FILE_SIZE);
                }
                self.calls.save(id, &call)?;
            }
            let target = call.file(&self.root);
            let renamed = match replaces {
                true => fs::rename(&staged.path, &target),
                false => rename_unless_taken(&staged.path, &target),
            };
            match renamed {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::CrossesDevices => {
                    self.stages.restage(slot, &staged).map_err(failed)?;
                    continue;
                }
                // If someone has just taken the name, the next try finds another.
                Err(error) => return Err(failed(error)),
            }
            pending.extend(order.call.clone().map(|id| (id, call)));
            self.unsynced = Some(durable::folder_of(&target).to_owned());
            self.sync_last_rename()?;
        }
        Ok(self.stages.clear(slot)?)
    }

    /// No file is confirmed while a power cut could still undo its rename.
    fn sync_last_rename(&mut self) -> Result<(), DiskError> {
        if let Some(folder) = &self.unsynced {
            if_present(durable::sync_folder(folder)).at(folder)?;
        }
        self.unsynced = None;
        Ok(())
    }

    /// Returns the name to publish under.
    fn make_folders(&self, name: &FileName, kind: Kind) -> io::Result<FileName> {
        let twins = subfolders::twins(&self.ship_folder, kind);
        subfolders::prepare(&kind.folder(&self.root, &self.ship), &twins, name)
    }

    /// Also returns whether the file that has this name is to be replaced. It is `None` if the
    /// staged file is in the inbox already.
    fn choose_name(
        &self,
        staged: &Staged,
        kind: Kind,
        conflict: &Conflict,
    ) -> io::Result<Option<(FileName, bool)>> {
        let folder = kind.folder(&self.root, &self.ship);
        let name = self.make_folders(&staged.name, kind)?;
        let holder = folder.join(name.as_path());
        let is_held_by_file = if_present(holder.symlink_metadata())?.is_some_and(|it| it.is_file());
        match conflict {
            Conflict::Replace if is_held_by_file => Ok(Some((name, true))),
            Conflict::SetAside { renamed } if is_held_by_file => {
                let copies = renamed.iter().map(|&log| self.logs.path(log));
                for whole in copies.chain([staged.path.clone()]) {
                    if if_present(free_name::begins_with(&whole, &holder))? == Some(true) {
                        return Ok(Some((name, true)));
                    }
                }
                let aside = folder.join(free_name::numbered(&folder, &name)?.as_path());
                if_present(rename_unless_taken(&holder, &aside))?;
                Ok(Some((name, false)))
            }
            _ => Ok(free_name::find(&folder, &name, &staged.path)?.map(|name| (name, false))),
        }
    }

    fn call_for(&self, name: FileName, kind: Kind, order: &RenameOrder) -> io::Result<HookCall> {
        let source = order.sources.iter().find(|it| name.is_in_folder(it));
        Ok(HookCall {
            ship: self.ship.clone(),
            kind,
            source: source.cloned(),
            scan: order.scan.unwrap_or_default(),
            name,
            place: Some(place_of(&self.root, &kind.folder(&self.root, &self.ship))?),
        })
    }
}

/// Tells a name that `folder` refuses from a fault that stops every file.
fn explain(cause: io::Error, name: &FileName, folder: &Path) -> StoreError {
    // Some shares give one of these errors for a name that they refuse. Only trying another name
    // shows whether that is what they mean.
    let may_be_name = matches!(
        cause.kind(),
        ErrorKind::NotFound | ErrorKind::PermissionDenied
    );
    if is_about_name(&cause) || (may_be_name && tempfile::tempfile_in(folder).is_ok()) {
        return StoreError::BadName(format!(
            "{folder:?} refuses the name {name}: {cause}; \
             have the file named otherwise, or let the inbox take such names"
        ));
    }
    let path = folder.to_owned();
    DiskError { path, cause }.into()
}

/// The same, for a file that stays staged.
fn explain_staged(cause: io::Error, staged: &Staged, folder: &Path) -> StoreError {
    match explain(cause, &staged.name, folder) {
        StoreError::BadName(error) => {
            StoreError::BadName(format!("{error}; it waits at {:?}", staged.path))
        }
        error => error,
    }
}

fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    match rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // NFS cannot rename without replacing. The name was free a moment ago, so a plain rename
        // will do.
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

    const PLAINLY: RenameOrder = RenameOrder {
        conflict: Conflict::Number,
        call: None,
        sources: Vec::new(),
        log_name: None,
        scan: None,
    };

    fn open(folder: &Path) -> Inbox {
        let state = folder.join("state");
        let ship = "ship".to_owned().try_into().unwrap();
        Inbox::open(folder.join("inbox"), &state, ship, CallRecords::new(&state)).unwrap()
    }

    fn stage(inbox: &mut Inbox, name: &str) -> Slot {
        let slot = Slot {
            id: FileId::of(name.as_bytes()),
            kind: Kind::EXACT,
        };
        let name = name.as_bytes().to_vec().try_into().unwrap();
        let stager = inbox.begin_staging(slot).unwrap();
        stager
            .write(&Publication {
                slot,
                name,
                bytes: "content".into(),
                modified: None,
                is_laid_out: false,
                conversion: None,
                log: None,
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
        inbox.enter(listed.id, LedgerNumber(0)).unwrap();

        let mut inbox = open(folder.path());
        assert_eq!(
            BTreeSet::from_iter(inbox.sweep_stages().unwrap()),
            [listed, unlisted].into()
        );
        assert_eq!(*inbox.ledger(), [(listed.id, LedgerNumber(0))].into());

        inbox.rename(listed, &PLAINLY, &mut Vec::new()).unwrap();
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
        inbox.rename(slot, &PLAINLY, &mut Vec::new()).unwrap();
        assert_eq!(
            fs::read(folder.path().join("inbox/ship/2026/a.uf")).unwrap(),
            b"content"
        );
    }
}
