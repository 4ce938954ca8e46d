//! Telling which files in the watched folder are complete.
//!
//! A scan is the truth. Events only hasten the next scan and add hints about writers,
//! since they are lost in overflows and never raised for writes over NFS.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use serde::{Deserialize, Serialize};

use crate::link::FileName;
use crate::link::message::Modified;
use crate::service::{durable, wall_seconds};

const IDLE_SCAN: Duration = Duration::from_secs(2);
const BUSY_SCAN: Duration = Duration::from_millis(100);
/// A file that stays open for writing is taken after this long without a change.
const OPEN_FILE_PATIENCE: Duration = Duration::from_secs(600);
/// How many settling times a file gets when there is reason to doubt that it is whole.
const DOUBT: u32 = 5;

/// Changes whenever a file's content may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Stamp {
    pub modified: Modified,
    changed: Modified,
    pub length: u64,
}

impl Stamp {
    pub(super) fn of(metadata: &Metadata) -> Self {
        let time = |seconds, nanoseconds: i64| Modified {
            seconds,
            nanoseconds: nanoseconds as u32,
        };
        Self {
            modified: time(metadata.mtime(), metadata.mtime_nsec()),
            changed: time(metadata.ctime(), metadata.ctime_nsec()),
            length: metadata.len(),
        }
    }

    /// Oldest first.
    pub(super) fn age_order(&self) -> (Modified, Modified) {
        (self.modified, self.changed)
    }
}

/// The last thing that a writer was seen to do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hint {
    Wrote,
    Closed,
    RenamedIn,
}

struct Sighting {
    stamp: Stamp,
    since: Instant,
    /// The longest that the file has stood still and then grown again.
    longest_pause: Duration,
    is_doubted: bool,
}

/// A file that has stood still for long enough.
pub(super) struct Settled {
    pub name: FileName,
    pub stamp: Stamp,
    /// It was renamed in, or has outlasted a doubt, so it is to be taken however it looks.
    pub is_certain: bool,
}

pub(super) struct Folder {
    path: PathBuf,
    watcher: Option<RecommendedWatcher>,
    /// The device and inode being watched, which change when the folder is replaced.
    watched: Option<(u64, u64)>,
    events: mpsc::Receiver<(PathBuf, Hint)>,
    /// Keeps the channel open when there is no watcher.
    _sender: mpsc::SyncSender<(PathBuf, Hint)>,
    hints: BTreeMap<FileName, Hint>,
    sightings: BTreeMap<FileName, Sighting>,
    scan_took: Duration,
}

fn name_of(path: &Path) -> Option<FileName> {
    path.file_name()?.as_bytes().to_vec().try_into().ok()
}

impl Folder {
    pub(super) fn new(path: PathBuf) -> Self {
        let (sender, events) = mpsc::sync_channel(16_384);
        let forward = sender.clone();
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let Ok(mut event) = event else { return };
            let hint = match event.kind {
                EventKind::Modify(ModifyKind::Data(_)) => Hint::Wrote,
                EventKind::Access(AccessKind::Close(AccessMode::Write)) => Hint::Closed,
                EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Hint::RenamedIn,
                _ => return,
            };
            // Waiting for room keeps a writer's last event from being the one that is lost.
            let _ = event.paths.pop().map(|path| forward.send((path, hint)));
        });
        Self {
            path,
            watcher: watcher.ok(),
            watched: None,
            events,
            _sender: sender,
            hints: BTreeMap::new(),
            sightings: BTreeMap::new(),
            scan_took: Duration::ZERO,
        }
    }

    /// Waits until another scan is worth making. A huge or slow folder is scanned less often.
    pub(super) fn wait(&mut self) {
        if self.sightings.is_empty()
            && let Ok(event) = self
                .events
                .recv_timeout((50 * self.scan_took).clamp(IDLE_SCAN, 15 * IDLE_SCAN))
        {
            self.note(event);
        }
        std::thread::sleep((2 * self.scan_took).clamp(BUSY_SCAN, IDLE_SCAN));
    }

    fn note(&mut self, (path, hint): (PathBuf, Hint)) {
        self.hints.extend(name_of(&path).map(|name| (name, hint)));
    }

    /// Every regular file in the folder.
    pub(super) fn scan(&mut self) -> io::Result<BTreeMap<FileName, Stamp>> {
        let identity = fs::metadata(&self.path)
            .map(|metadata| (metadata.dev(), metadata.ino()))
            .inspect_err(|_| self.watched = None)?;
        if let Some(watcher) = self
            .watcher
            .as_mut()
            .filter(|_| self.watched != Some(identity))
        {
            let _ = watcher.unwatch(&self.path);
            self.watched = watcher
                .watch(&self.path, RecursiveMode::NonRecursive)
                .ok()
                .map(|()| identity);
        }
        while let Ok(event) = self.events.try_recv() {
            self.note(event);
        }
        let (mut files, started) = (BTreeMap::new(), Instant::now());
        for entry in fs::read_dir(&self.path)? {
            let path = entry?.path();
            let stamp = fs::metadata(&path)
                .ok()
                .filter(Metadata::is_file)
                .map(|metadata| Stamp::of(&metadata));
            files.extend(name_of(&path).zip(stamp));
        }
        self.scan_took = started.elapsed();
        Ok(files)
    }

    /// Makes a file that looks unfinished stand still for longer.
    pub(super) fn doubt(&mut self, name: &FileName) {
        self.sightings
            .entry(name.clone())
            .and_modify(|sighting| sighting.is_doubted = true);
    }

    /// Those of the candidates that look complete.
    pub(super) fn settled(
        &mut self,
        candidates: &BTreeMap<FileName, Stamp>,
        settle: Duration,
    ) -> Vec<Settled> {
        self.hints.retain(|name, _| candidates.contains_key(name));
        self.sightings
            .retain(|name, _| candidates.contains_key(name));
        let (now, mut open_files, mut settled) = (Instant::now(), None, Vec::new());
        for (name, &stamp) in candidates {
            let sighting = self.sightings.entry(name.clone()).or_insert(Sighting {
                stamp,
                since: now,
                longest_pause: Duration::ZERO,
                is_doubted: false,
            });
            if sighting.stamp != stamp {
                *sighting = Sighting {
                    stamp,
                    since: now,
                    longest_pause: sighting.longest_pause.max(now - sighting.since),
                    is_doubted: false,
                };
            }
            let is_old = wall_seconds().saturating_sub(stamp.changed.seconds) > 60;
            let needed = match self.hints.get(name) {
                Some(Hint::RenamedIn) => Duration::ZERO,
                // Setting a file's time raises the same event as a write, but leaves its two times apart.
                Some(Hint::Wrote) if stamp.modified == stamp.changed => OPEN_FILE_PATIENCE,
                _ if sighting.is_doubted => DOUBT * settle,
                Some(Hint::Closed) => settle,
                None if is_old => settle,
                _ => 2 * settle,
            };
            let still = now - sighting.since;
            if still >= needed.max((3 * sighting.longest_pause).min(30 * settle))
                && (still >= OPEN_FILE_PATIENCE
                    || !open_files
                        .get_or_insert_with(|| open_for_writing(&self.path))
                        .contains(name))
            {
                let is_certain =
                    sighting.is_doubted || self.hints.get(name) == Some(&Hint::RenamedIn);
                settled.push(Settled {
                    name: name.clone(),
                    stamp,
                    is_certain,
                });
            }
        }
        settled
    }
}

/// Files in the folder that a process holds open for writing, as far as this user may see.
fn open_for_writing(folder: &Path) -> BTreeSet<FileName> {
    let folder = folder.canonicalize().unwrap_or_default();
    let descriptors = durable::list(Path::new("/proc"))
        .into_iter()
        .flat_map(|process| durable::list(&process.join("fd")));
    let is_writable = |descriptor: &Path| {
        descriptor
            .symlink_metadata()
            .is_ok_and(|link| link.permissions().mode() & 0o200 != 0)
    };
    let written = descriptors.filter_map(|descriptor| {
        fs::read_link(&descriptor)
            .ok()
            .filter(|target| target.parent() == Some(&folder) && is_writable(&descriptor))
    });
    written.filter_map(|target| name_of(&target)).collect()
}
