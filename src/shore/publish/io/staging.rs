//! Where a file waits between being written and being renamed into the inbox.
//!
//! A rename cannot leave a mount, a btrfs subvolume or an XFS project, and only renaming a real
//! file shows where those end. So there are three stages, each nearer to the file's folder than
//! the last. A file that cannot be renamed from one is copied to the next.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::SystemTime;

use strum::VariantArray;
use tracing::warn;
use uflink_protocol::{FileName, PeerName};

use crate::service::storage::disk_error::{AtPath, DiskError, is_absence};
use crate::service::storage::durable;
use crate::shore::publish::publication::{Kind, Slot};

/// The last stage, inside the folder that the file is published in.
pub(crate) const INNER_STAGE: &str = ".uflink-staged";
/// A copy on its way to the next stage. No slot has this name, so it is swept at the next start.
const COPYING: &str = "copying";

#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
enum Level {
    State,
    Inbox,
    Folder,
}

pub(crate) struct Staged {
    pub name: FileName,
    pub path: PathBuf,
    level: Level,
}

#[derive(Clone)]
pub(crate) struct Stages {
    inbox: PathBuf,
    ship_folder: PathBuf,
    ship: PeerName,
    /// The first stage from which renaming has not failed.
    usual: Level,
}

impl Stages {
    pub(crate) fn new(inbox: PathBuf, ship_folder: PathBuf, ship: PeerName) -> Self {
        Self {
            inbox,
            ship_folder,
            ship,
            usual: Level::State,
        }
    }

    fn stage(&self, level: Level, kind: Kind) -> PathBuf {
        match level {
            Level::State => self.ship_folder.join("staged"),
            Level::Inbox => self.inbox.join(".staged").join(self.ship.as_str()),
            Level::Folder => kind.folder(&self.inbox, &self.ship).join(INNER_STAGE),
        }
    }

    fn folder(&self, level: Level, slot: Slot) -> PathBuf {
        self.stage(level, slot.kind)
            .join(format!("{}.{}", slot.id, slot.kind))
    }

    /// Lists the slots that are in use, and removes whatever is not one.
    pub(crate) fn sweep(&self) -> Result<Vec<Slot>, DiskError> {
        let stages: BTreeSet<PathBuf> = Level::VARIANTS
            .iter()
            .flat_map(|&level| Kind::all().map(move |kind| self.stage(level, kind)))
            .collect();
        let mut slots = BTreeSet::new();
        for stage in stages {
            for folder in durable::list(&stage)? {
                match slot_of(&folder) {
                    Some(slot) => drop(slots.insert(slot)),
                    None => drop(fs::remove_dir_all(folder)),
                }
            }
        }
        Ok(slots.into_iter().collect())
    }

    /// Where a new file of this kind is staged.
    pub(super) fn usual_stage(&self, kind: Kind) -> PathBuf {
        self.stage(self.usual, kind)
    }

    /// The slot must be clear.
    pub(crate) fn write(
        &self,
        slot: Slot,
        name: &FileName,
        content: impl Read,
        modified: Option<SystemTime>,
    ) -> io::Result<()> {
        write_synced(
            &self.folder(self.usual, slot).join(name.as_path()),
            content,
            modified,
        )
    }

    /// Leaves only the copy in the latest stage, since a crash while restaging can leave two.
    pub(crate) fn find(&self, slot: Slot) -> Result<Option<Staged>, DiskError> {
        let mut found = None;
        for &level in Level::VARIANTS.iter().rev() {
            let folder = self.folder(level, slot);
            let stage = self.stage(level, slot.kind);
            if found.is_some() {
                remove_durably(&folder).at(&stage)?;
            } else if let Some(path) = only_file_below(&folder).at(&stage)? {
                let name = path.strip_prefix(&folder).ok().and_then(FileName::of);
                let name = name.ok_or_else(|| io::Error::other("a staged file has a bad name"));
                let name = name.at(&path)?;
                found = Some(Staged { name, path, level });
            }
        }
        Ok(found)
    }

    /// Copies a file to the next stage. It appears there whole or not at all.
    pub(super) fn restage(&mut self, slot: Slot, staged: &Staged) -> io::Result<()> {
        let next = match staged.level {
            Level::State => Level::Inbox,
            Level::Inbox => Level::Folder,
            Level::Folder => return Err(ErrorKind::CrossesDevices.into()),
        };
        let stage = self.stage(next, slot.kind);
        let copying = stage.join(COPYING);
        remove_durably(&copying)?;
        let modified = Some(staged.path.metadata()?.modified()?);
        write_synced(
            &copying.join(staged.name.as_path()),
            File::open(&staged.path)?,
            modified,
        )?;
        remove_durably(&self.folder(next, slot))?;
        fs::rename(copying, self.folder(next, slot))?;
        durable::sync_folder(&stage)?;
        self.usual = next;
        Ok(())
    }

    pub(crate) fn clear(&self, slot: Slot) -> Result<(), DiskError> {
        for &level in Level::VARIANTS {
            remove_durably(&self.folder(level, slot)).at(&self.stage(level, slot.kind))?;
        }
        // Consumers look in this folder. It stays if another file is waiting in it.
        let _ = fs::remove_dir(self.stage(Level::Folder, slot.kind));
        Ok(())
    }
}

fn slot_of(folder: &Path) -> Option<Slot> {
    let id = durable::parse_stem(folder)?;
    let kind = Kind::all().find(|kind| durable::has_extension(folder, &kind.to_string()))?;
    Some(Slot { id, kind })
}

fn write_synced(
    path: &Path,
    mut content: impl Read,
    modified: Option<SystemTime>,
) -> io::Result<()> {
    let folder = durable::folder_of(path);
    durable::create_folder(folder)?;
    let mut file = File::create(path)?;
    io::copy(&mut content, &mut file)?;
    finish(&file, path, modified)?;
    durable::sync_folder(folder)
}

/// Gives a file its time, and syncs it.
pub(super) fn finish(file: &File, path: &Path, modified: Option<SystemTime>) -> io::Result<()> {
    if let Some(time) = modified {
        set_time_if_allowed(file, time, path)?;
    }
    durable::unless_unsupported(file.sync_all(), path)
}

/// A share that gives its files to another user lets nobody else set their times.
fn set_time_if_allowed(file: &File, time: SystemTime, path: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    static WARNING: Once = Once::new();
    match file.set_modified(time) {
        Err(error) if matches!(error.kind(), PermissionDenied | Unsupported | InvalidInput) => {
            WARNING.call_once(|| {
                warn!(
                    ?path,
                    "cannot set a file's modification time here: {error}; \
                     files are published with the time of their arrival"
                );
            });
            Ok(())
        }
        outcome => outcome,
    }
}

fn remove_durably(folder: &Path) -> io::Result<()> {
    match fs::remove_dir_all(folder) {
        Ok(()) => durable::sync_folder(durable::folder_of(folder)),
        Err(error) if is_absence(&error) => Ok(()),
        Err(error) => Err(error),
    }
}

/// A slot that cannot be read must not pass for empty, or its file would count as published.
fn only_file_below(folder: &Path) -> io::Result<Option<PathBuf>> {
    let mut entries = match fs::read_dir(folder) {
        Ok(entries) => entries,
        Err(error) if is_absence(&error) => return Ok(None),
        Err(error) => return Err(error),
    };
    match entries.next().transpose()? {
        Some(entry) if entry.file_type()?.is_dir() => only_file_below(&entry.path()),
        Some(entry) => Ok(Some(entry.path())),
        None => Ok(None),
    }
}
