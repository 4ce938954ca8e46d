//! The ship's state folder. `docs/development/state.md` lists what it holds.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use uflink_protocol::messages::Modified;
use uflink_protocol::time::Time;
use uflink_protocol::{FileId, FileName, PeerName};
use uflink_radar::formats::RadarFile;
use uflink_radar::scan::ScanPattern;

use crate::service::runtime::tasks::catch_panic;
use crate::service::storage::crash_counts::CrashCounts;
use crate::service::storage::disk_error::{AtPath, DiskError, if_present, is_absence};
use crate::service::storage::durable::{self, Loaded};
use crate::service::storage::journal::Journal;
use crate::service::storage::state_lock::LOCK_FILE;
use crate::ship::action::{OpenFiles, StateFile};
use crate::ship::core::Stored;
use crate::ship::intake::completeness::recent_volumes::{PastVolume, RecentVolumes};
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::io::held_file::most_held;
use crate::ship::intake::source_state::{StoredSource, StoredSources};
use crate::ship::intake::state::StoredIntake;
use crate::ship::limits::budget::{
    BUDGET_FILE, ByteCount, PATH_BUDGETS_FILE, PathCounts, path_key,
};
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::spool::io::spool_folder::SpoolFolder;
use crate::ship::spool::items::Item;

/// While this file is in the state folder, the ship sends nothing.
pub(crate) const PAUSE_FILE: &str = "paused";
const SEEN_FILE: &str = "seen.journal";
const RECENT_VOLUMES_FILE: &str = "volumes.json";
const LOSSES_FILE: &str = "lost.json";
const DROPS_FILE: &str = "drops.json";
const WAITING_FILE: &str = "waiting.json";
const WATCHED_FILE: &str = "watched.json";
const OPEN_FILE: &str = "open.json";
const FIRST_START_FILE: &str = "first-start.json";
const SOURCES: &str = "sources";
const SCHEDULES: &str = "shores";
const ATTEMPTS: &str = "encoding";
const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";

/// The kernel's boot id, so that a reboot can be told from a step of the clock.
fn boot() -> Result<String, DiskError> {
    let path = Path::new(BOOT_ID);
    match fs::read_to_string(path) {
        Ok(id) => Ok(id.trim().to_owned()),
        // A container may hide it.
        Err(error) if is_absence(&error) || error.kind() == ErrorKind::PermissionDenied => {
            Ok(String::new())
        }
        Err(error) => Err(error).at(path),
    }
}

fn for_each_path(settings: &ShipSettings, day: &ByteCount) -> PathCounts {
    let mut days = PathCounts::new();
    for shore in settings.shores() {
        for route in shore.routes() {
            days.insert(path_key(shore.name.get_ref(), route.name()), day.clone());
        }
    }
    days
}

#[derive(Clone)]
pub(crate) struct StateFolder(PathBuf);

impl StateFolder {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self(path)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    pub(crate) fn spool(&self) -> SpoolFolder {
        SpoolFolder(self.0.join("spool"))
    }

    pub(crate) fn path_of(&self, file: &StateFile) -> PathBuf {
        let name = match file {
            StateFile::Schedule(shore, _) => return self.schedule_path(shore),
            StateFile::Budget(_) => BUDGET_FILE,
            StateFile::PathBudgets(_) => PATH_BUDGETS_FILE,
            StateFile::LostFiles(_) => LOSSES_FILE,
            StateFile::Waiting(_) => WAITING_FILE,
            StateFile::Drops(_) => DROPS_FILE,
            StateFile::OpenFiles(_) => OPEN_FILE,
        };
        self.0.join(name)
    }

    /// Where one of the files lies that each source has for itself.
    fn source_path(&self, source: Option<&PeerName>, file: &str) -> PathBuf {
        match source {
            Some(name) => self.0.join(SOURCES).join(name.as_str()).join(file),
            None => self.0.join(file),
        }
    }

    pub(crate) fn watched_path(&self, source: Option<&PeerName>) -> PathBuf {
        self.source_path(source, WATCHED_FILE)
    }

    pub(super) fn seen_journal(&self) -> Result<Journal<FileName, FileRecord>, DiskError> {
        Journal::open(self.0.join(SEEN_FILE))
    }

    pub(crate) fn is_paused(&self) -> Result<bool, DiskError> {
        let path = self.0.join(PAUSE_FILE);
        Ok(if_present(path.symlink_metadata()).at(&path)?.is_some())
    }

    /// Fails if the folder has gone, as with its mount. The pause file then seems absent too.
    pub(super) fn check_present(&self) -> Result<(), DiskError> {
        let path = self.0.join(LOCK_FILE);
        path.metadata().map(drop).at(&path)
    }

    /// Also clears away what a crash left behind, so nothing else may be running yet.
    pub(crate) fn load(
        &self,
        settings: &ShipSettings,
        seen: BTreeMap<FileName, FileRecord>,
    ) -> Result<Stored, DiskError> {
        durable::sweep(&self.0.join(SCHEDULES))?;
        let (items, unsound) = self.spool().load()?;
        let is_spooled = |id| items.iter().any(|item| item.id == id);
        self.encoding_crashes().keep_only::<FileId>(is_spooled)?;
        let boot = boot()?;
        let recent_volumes = durable::load(&self.0.join(RECENT_VOLUMES_FILE))?;
        let were_open = match durable::load::<OpenFiles>(&self.0.join(OPEN_FILE))? {
            Some(open) if open.boot == boot => open.names,
            _ => BTreeSet::new(),
        };
        let unknown = ByteCount::unknown(boot.clone(), Time::now());
        let top_level = StoredSource {
            recent_volumes: recent_volumes
                .unwrap_or_else(|| self.recent_volumes_from_spool(&items)),
            first_start: self.first_start(None, seen.is_empty() && items.is_empty())?,
        };
        let mut sources = self.named_sources(settings)?;
        sources.insert(None, top_level);
        let intake = StoredIntake {
            sources,
            were_open,
            records: seen,
            waiting: durable::load(&self.0.join(WAITING_FILE))?.unwrap_or_default(),
            most_held: most_held(),
            lost_files: durable::load(&self.0.join(LOSSES_FILE))?.unwrap_or_default(),
            drops: durable::load(&self.0.join(DROPS_FILE))?.unwrap_or_default(),
        };
        Ok(Stored {
            intake,
            items,
            unsound,
            schedules: self.schedules(settings)?,
            day: self.load_count(BUDGET_FILE, unknown.clone())?,
            path_days: self
                .load_count(PATH_BUDGETS_FILE, for_each_path(settings, &unknown))?
                .unwrap_or_default(),
            is_paused: self.is_paused()?,
            boot,
        })
    }

    /// A source that is new has its first start now.
    pub(super) fn named_sources(
        &self,
        settings: &ShipSettings,
    ) -> Result<StoredSources, DiskError> {
        let mut sources = StoredSources::new();
        for name in settings.sources().filter_map(|source| source.name) {
            let recent_volumes = durable::load(&self.source_path(Some(name), RECENT_VOLUMES_FILE))?;
            let stored = StoredSource {
                recent_volumes: recent_volumes.unwrap_or_default(),
                first_start: self.first_start(Some(name), true)?,
            };
            sources.insert(Some(name.clone()), stored);
        }
        Ok(sources)
    }

    /// A damaged count of bytes gives way to one that says that it is `unknown`.
    fn load_count<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        unknown: T,
    ) -> Result<Option<T>, DiskError> {
        let path = self.0.join(name);
        match durable::read_json(&path)? {
            Loaded::Sound(count) => Ok(Some(count)),
            Loaded::Absent => Ok(None),
            Loaded::Damaged(cause) => {
                durable::copy_aside(&path, &cause);
                // If this fails, the next start finds the same damage.
                let _ = durable::save(&path, &unknown);
                Ok(Some(unknown))
            }
        }
    }

    /// `None` for a state folder that was in use before this was recorded.
    fn first_start(
        &self,
        source: Option<&PeerName>,
        is_unused: bool,
    ) -> Result<Option<Modified>, DiskError> {
        let path = self.source_path(source, FIRST_START_FILE);
        let recorded = durable::load(&path)?;
        if recorded.is_some() || !is_unused {
            return Ok(recorded);
        }
        let now = jiff::Timestamp::now();
        let now = Modified {
            seconds: now.as_second(),
            nanoseconds: now.subsec_nanosecond().unsigned_abs(),
        };
        // If it is not saved, the journal still lists what was left alone.
        let _ = durable::save(&path, &now);
        Ok(Some(now))
    }

    /// Release 1.0.0 kept no such list. Making one from the spool lets the first volume after an
    /// upgrade be judged as later ones are.
    fn recent_volumes_from_spool(&self, items: &[Item]) -> RecentVolumes {
        const ENOUGH: usize = 3;
        let mut volumes: Vec<&Item> = items
            .iter()
            .filter(|item| item.label.file.strategy.is_some())
            .collect();
        volumes.sort_by_key(|item| item.label.file.sequence);
        let mut recent_volumes = RecentVolumes::default();
        for item in volumes.into_iter().rev().take(ENOUGH) {
            let pattern = catch_panic(|| {
                let Loaded::Sound(content) = self.spool().read(item)? else {
                    return Ok(None);
                };
                Ok(RadarFile::parse(&content.bytes).map(|file| ScanPattern::of(&file.outline)))
            });
            if let Ok(Some(pattern)) = pattern {
                let file = &item.label.file;
                recent_volumes.learn(PastVolume {
                    name: file.name.clone(),
                    sequence: file.sequence,
                    modified: file.modified.seconds,
                    pattern,
                    ends_in_zeros: false,
                });
            }
        }
        recent_volumes
    }

    /// The list only sharpens the judgement of whether a file is complete, so a failure is ignored.
    pub(crate) fn save_recent_volumes(
        &self,
        source: Option<&PeerName>,
        recent_volumes: &RecentVolumes,
    ) {
        let _ = durable::save(
            &self.source_path(source, RECENT_VOLUMES_FILE),
            recent_volumes,
        );
    }

    fn schedule_path(&self, shore: &PeerName) -> PathBuf {
        self.0.join(SCHEDULES).join(format!("{shore}.json"))
    }

    pub(crate) fn schedules(
        &self,
        settings: &ShipSettings,
    ) -> Result<BTreeMap<PeerName, Schedule>, DiskError> {
        let mut schedules = BTreeMap::new();
        for shore in settings.shores() {
            let name = shore.name.get_ref();
            if let Some(schedule) = durable::load(&self.schedule_path(name))? {
                schedules.insert(name.clone(), schedule);
            }
        }
        Ok(schedules)
    }

    pub(crate) fn encoding_crashes(&self) -> CrashCounts {
        CrashCounts(self.0.join(ATTEMPTS))
    }
}
