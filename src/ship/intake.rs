//! The worker that moves complete files from the watched folder into the spool.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tracing::{debug, error};

use super::folder::{Folder, Settled, Stamp};
use super::prepare::{self, Prepared};
use super::{Ship, ShipSettings};
use crate::link::message::Sequence;
use crate::link::{FileName, Order};
use crate::service::journal::Journal;
use crate::service::lock;
use crate::service::logging::Hush;

/// Long enough to spare a failing disk, short enough that a fix is soon noticed.
const RETRY: Duration = Duration::from_secs(5);
/// How long a backlog may keep new files from being noticed.
const BATCH: Duration = Duration::from_secs(1);

/// A file in the folder that has been given its place in the order.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Seen {
    stamp: Stamp,
    sequence: Sequence,
    is_taken: bool,
}

enum Attempt {
    Taken,
    /// It changed, or looks unfinished.
    NotYet,
    TooLarge,
}

pub(super) struct Intake {
    ship: Arc<Ship>,
    folder: Folder,
    seen: Journal<FileName, Seen>,
    next_sequence: u64,
    /// Files that failed, and are not to be tried again before this time unless they change.
    resting: BTreeMap<FileName, (Stamp, Instant)>,
    /// Files that were too large for this limit.
    oversized: BTreeMap<FileName, (Stamp, u64)>,
    hush: Hush,
}

impl Intake {
    pub(super) fn new(ship: Arc<Ship>) -> Self {
        let settings = ship.settings();
        let seen = Journal::<FileName, Seen>::open(settings.state.join("seen.journal"));
        let newest = seen
            .entries()
            .values()
            .map(|seen| seen.sequence)
            .max()
            .max(ship.spool.newest());
        let (folder, next_sequence) = (
            Folder::new(settings.watch.clone()),
            newest.map_or(0, |newest| newest.0 + 1),
        );
        Self {
            ship,
            folder,
            seen,
            next_sequence,
            resting: BTreeMap::new(),
            oversized: BTreeMap::new(),
            hush: Hush::default(),
        }
    }

    pub(super) fn run(mut self) -> ! {
        loop {
            let settings = self.ship.settings();
            match self.find_ready(&settings) {
                Ok(ready) if self.take_some(&ready, &settings) => continue,
                Ok(_) => {}
                Err(error) => self.complain(format!(
                    "cannot read the watched folder {:?}: {error}; waiting for it",
                    settings.watch
                )),
            }
            self.folder.wait();
        }
    }

    /// The complete files that are still to be taken, in the order in which to take them.
    fn find_ready(&mut self, settings: &ShipSettings) -> io::Result<Vec<(Settled, Seen)>> {
        let _job = self.ship.watchdog.job("scanning the watched folder", 0);
        let mut files = self.folder.scan()?;
        // An empty folder may be a mount point whose share is away.
        if !files.is_empty() {
            self.seen.retain(|name, _| files.contains_key(name));
        }
        for name in std::mem::take(&mut *lock(&self.ship.retake)) {
            self.seen
                .retain(|seen, _| *seen != name && prepare::unwrapped_name(seen) != name);
        }
        let now = Instant::now();
        self.resting
            .retain(|name, (stamp, until)| files.get(name) == Some(stamp) && now < *until);
        self.oversized.retain(|name, (stamp, limit)| {
            files.get(name) == Some(stamp) && *limit == settings.max_file_size.0
        });
        let known = |name: &FileName, stamp: Stamp| {
            self.seen
                .entries()
                .get(name)
                .copied()
                .filter(|seen| seen.stamp == stamp)
        };
        files.retain(|name, stamp| {
            settings.wants(name)
                && !self.oversized.contains_key(name)
                && !self.resting.contains_key(name)
                && !known(name, *stamp).is_some_and(|seen| seen.is_taken)
        });

        let mut settled = self.folder.settled(&files, settings.settle.0);
        settled.sort_by_key(|file| file.stamp.age_order());
        let (mut ready, mut numbered) = (Vec::new(), Vec::new());
        for file in settled {
            let seen = known(&file.name, file.stamp).unwrap_or_else(|| {
                let seen = Seen {
                    stamp: file.stamp,
                    sequence: Sequence(self.next_sequence),
                    is_taken: false,
                };
                self.next_sequence += 1;
                numbered.push((file.name.clone(), seen));
                seen
            });
            ready.push((file, seen));
        }
        // Recorded so that a restart in the middle of a backlog keeps its order. Nothing else depends on it.
        if !numbered.is_empty() {
            let _ = self.seen.insert(numbered);
        }
        ready.sort_by_key(|(_, seen)| seen.sequence);
        if settings.order == Order::NewestFirst {
            ready.reverse();
        }
        Ok(ready)
    }

    /// True if it stopped early, with files left to take.
    fn take_some(&mut self, ready: &[(Settled, Seen)], settings: &ShipSettings) -> bool {
        let started = Instant::now();
        for (
            Settled {
                name, is_certain, ..
            },
            seen,
        ) in ready
        {
            if started.elapsed() > BATCH {
                return true;
            }
            let _job = self.ship.watchdog.job("taking a file", seen.stamp.length);
            match self.take(name, *seen, *is_certain, settings) {
                Ok(Attempt::Taken) => {}
                Ok(Attempt::NotYet) => self.folder.doubt(name),
                Ok(Attempt::TooLarge) => {
                    self.oversized
                        .insert(name.clone(), (seen.stamp, settings.max_file_size.0));
                    self.ship.drops.fetch_add(1, Ordering::Relaxed);
                    self.complain(format!(
                        "{name} is not sent: it is larger than max-file-size, {}; raise that on both sides",
                        settings.max_file_size
                    ));
                }
                Err(error) => {
                    self.complain(format!(
                        "cannot take {name}: {error}; trying again while it is there"
                    ));
                    self.resting
                        .insert(name.clone(), (seen.stamp, Instant::now() + RETRY));
                }
            }
        }
        false
    }

    fn take(
        &mut self,
        name: &FileName,
        seen: Seen,
        is_certain: bool,
        settings: &ShipSettings,
    ) -> io::Result<Attempt> {
        if seen.stamp.length > settings.max_file_size.0 {
            return Ok(Attempt::TooLarge);
        }
        // Without this flag, a pipe put in the file's place would block for ever.
        let no_blocking = rustix::fs::OFlags::NONBLOCK.bits().cast_signed();
        let file = File::options()
            .read(true)
            .custom_flags(no_blocking)
            .open(settings.watch.join(name.as_os_str()))?;
        let mut bytes = Vec::with_capacity(seen.stamp.length as usize);
        (&file).take(seen.stamp.length).read_to_end(&mut bytes)?;
        // Deleting or renaming the file changes its stamp too, and what was read is then still sound.
        let after = Stamp::of(&file.metadata()?);
        if (after.modified, after.length, bytes.len() as u64)
            != (seen.stamp.modified, seen.stamp.length, seen.stamp.length)
        {
            return Ok(Attempt::NotYet);
        }
        let (name_sent, bytes) = match prepare::unwrap(name, bytes, settings) {
            Prepared::TooLarge => return Ok(Attempt::TooLarge),
            Prepared::Broken(_) if !is_certain => return Ok(Attempt::NotYet),
            Prepared::AsItIs(bytes)
                if !is_certain && prepare::looks_cut(&bytes, &self.ship.spool) =>
            {
                return Ok(Attempt::NotYet);
            }
            Prepared::Broken(bytes) | Prepared::AsItIs(bytes) => (name.clone(), bytes),
            Prepared::Unwrapped(bytes) => (prepare::unwrapped_name(name), bytes),
        };
        let stored = prepare::spool(
            &self.ship.spool,
            name_sent,
            &bytes,
            seen.stamp.modified,
            seen.sequence,
            settings,
        );
        self.ship.tidy();
        self.ship.changed.send_replace(());
        let stored = stored.and_then(|()| {
            self.seen.insert(vec![(
                name.clone(),
                Seen {
                    is_taken: true,
                    ..seen
                },
            )])
        });
        lock(&self.ship.health).storage_fault = stored
            .as_ref()
            .err()
            .map(|error| format!("cannot write to the spool: {error}; free some space"));
        stored?;
        lock(&self.ship.health).last_taken = Instant::now();
        debug!(file = %name, "taken");
        Ok(Attempt::Taken)
    }

    fn complain(&mut self, complaint: String) {
        if self.hush.allows(&complaint) {
            error!("{complaint}");
        }
        lock(&self.ship.health).last_error = Some(complaint);
    }
}
