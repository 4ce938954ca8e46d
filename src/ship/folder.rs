//! The watched folder: listing it, hearing from its writers, and taking its files.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::core::{Event, FolderEvent, FolderJob, Hint, Listing, Seen};
use super::state::StateFolder;
use super::take::{stamp_of, take};
use crate::link::FileName;
use crate::service::durable;
use crate::service::engine::Mailbox;
use crate::service::journal::Journal;
use crate::service::tasks::Tasks;
use crate::service::watchdog::Watchdog;

/// A descriptor's link in `/proc` has this permission if it was opened for writing.
const OWNER_WRITES: u32 = 0o200;

/// Changes when a folder is replaced by another of the same name.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Inode {
    device: u64,
    number: u64,
}

pub(super) struct Folder {
    path: PathBuf,
    /// `None` if the system has none to spare. Listings then do all the work.
    watcher: Option<RecommendedWatcher>,
    watched: Option<Inode>,
    state: StateFolder,
    seen: Journal<FileName, Seen>,
    core: Mailbox<Event>,
    watchdog: Watchdog,
}

impl Folder {
    pub(super) fn new(
        path: PathBuf,
        state: StateFolder,
        seen: Journal<FileName, Seen>,
        core: Mailbox<Event>,
        tasks: &Tasks,
    ) -> Self {
        let hints = core.clone();
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            if let Some(hint) = event.ok().and_then(hint_of) {
                hints.send_from_thread(Event::Folder(hint));
            }
        });
        Self {
            path,
            watcher: watcher.ok(),
            watched: None,
            state,
            seen,
            core,
            watchdog: tasks.watchdog.clone(),
        }
    }

    pub(super) fn perform(&mut self, job: FolderJob) {
        let _watch = match &job {
            FolderJob::Take(order) => self
                .watchdog
                .watch("taking a file", order.seen.stamp.length),
            _ => self.watchdog.watch("scanning the watched folder", 0),
        };
        match job {
            FolderJob::List => {
                let listing = self.list().map_err(|error| error.to_string());
                self.report(FolderEvent::Listed(listing));
            }
            FolderJob::FindWriters => {
                self.report(FolderEvent::Writers(open_for_writing(&self.path)))
            }
            FolderJob::Remember(files) => {
                // If it fails, the core still knows for as long as this process lives.
                let _ = self.seen.insert(files);
            }
            FolderJob::Forget(names) => {
                let names = BTreeSet::from_iter(names);
                self.seen.retain(|name, _| !names.contains(name));
            }
            FolderJob::SetAside { id, cause } => self.state.spool().set_aside(id, &cause),
            FolderJob::Take(order) => {
                let taken = take(&order, &self.state.spool(), &mut self.seen);
                self.report(FolderEvent::Taken(taken));
            }
        }
    }

    fn report(&self, event: FolderEvent) {
        self.core.send_from_thread(Event::Folder(event));
    }

    fn list(&mut self) -> io::Result<Listing> {
        self.keep_watching()?;
        let mut files = Listing::new();
        for entry in fs::read_dir(&self.path)? {
            let path = entry?.path();
            if let Ok(metadata) = fs::metadata(&path)
                && metadata.is_file()
                && let Some(name) = name_of(&path)
            {
                files.insert(name, stamp_of(&metadata));
            }
        }
        Ok(files)
    }

    fn keep_watching(&mut self) -> io::Result<()> {
        // A folder that comes back may have its old inode number, but not its old watch.
        let watched = self.watched.take();
        let metadata = fs::metadata(&self.path)?;
        let inode = Inode {
            device: metadata.dev(),
            number: metadata.ino(),
        };
        if watched == Some(inode) {
            self.watched = watched;
        } else if let Some(watcher) = &mut self.watcher {
            // There may be no old watch to remove.
            let _ = watcher.unwatch(&self.path);
            let watching = watcher.watch(&self.path, RecursiveMode::NonRecursive);
            if watching.is_ok() {
                self.watched = Some(inode);
            }
        }
        Ok(())
    }
}

fn name_of(path: &Path) -> Option<FileName> {
    path.file_name()?.as_bytes().to_vec().try_into().ok()
}

fn hint_of(event: notify::Event) -> Option<FolderEvent> {
    let hint = match event.kind {
        EventKind::Modify(ModifyKind::Data(_)) => Hint::Wrote,
        EventKind::Access(AccessKind::Close(AccessMode::Write)) => Hint::Closed,
        EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Hint::RenamedIn,
        _ => return None,
    };
    Some(FolderEvent::Hint(name_of(event.paths.last()?)?, hint))
}

/// Files in the folder that a process holds open for writing, as far as this user may see.
fn open_for_writing(folder: &Path) -> BTreeSet<FileName> {
    let folder = folder.canonicalize().unwrap_or_default();
    let mut names = BTreeSet::new();
    for process in durable::list(Path::new("/proc")) {
        for descriptor in durable::list(&process.join("fd")) {
            if let Ok(target) = fs::read_link(&descriptor)
                && target.parent() == Some(&folder)
                && let Ok(link) = descriptor.symlink_metadata()
                && link.permissions().mode() & OWNER_WRITES != 0
            {
                names.extend(name_of(&target));
            }
        }
    }
    names
}
