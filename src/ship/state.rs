//! The ship's state folder. `docs/protocol.md` lists what it holds.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::core::{Day, Item, Schedule, Seen, Stored};
use super::settings::ShipSettings;
use super::spool::SpoolFolder;
use crate::link::{FileId, FileName, PeerName};
use crate::service::durable;
use crate::service::journal::Journal;

/// While this file is in the state folder, the ship sends nothing.
pub(crate) const PAUSE_FILE: &str = "paused";
const BUDGET_FILE: &str = "budget.json";
const SCHEDULES: &str = "shores";
const ATTEMPTS: &str = "encoding";
const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";

#[derive(Clone)]
pub(super) struct StateFolder(PathBuf);

impl StateFolder {
    pub(super) fn new(path: PathBuf) -> Self {
        Self(path)
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    pub(super) fn spool(&self) -> SpoolFolder {
        SpoolFolder(self.0.join("spool"))
    }

    pub(super) fn seen_journal(&self) -> Journal<FileName, Seen> {
        Journal::open(self.0.join("seen.journal"))
    }

    pub(super) fn is_paused(&self) -> bool {
        self.0.join(PAUSE_FILE).exists()
    }

    /// Also clears away what a crash left behind, so nothing else may be running yet.
    pub(super) fn load(&self, settings: &ShipSettings, seen: BTreeMap<FileName, Seen>) -> Stored {
        durable::sweep(&self.0.join(SCHEDULES));
        let items = self.spool().load();
        self.forget_old_attempts(&items);
        Stored {
            items,
            seen,
            schedules: self.schedules(settings),
            day: durable::load(&self.0.join(BUDGET_FILE)),
            is_paused: self.is_paused(),
            boot: fs::read_to_string(BOOT_ID)
                .unwrap_or_default()
                .trim()
                .to_owned(),
        }
    }

    fn schedule_path(&self, shore: &PeerName) -> PathBuf {
        self.0.join(SCHEDULES).join(format!("{shore}.json"))
    }

    pub(super) fn schedules(&self, settings: &ShipSettings) -> BTreeMap<PeerName, Schedule> {
        let load =
            |name: &PeerName| Some((name.clone(), durable::load(&self.schedule_path(name))?));
        settings
            .shores()
            .filter_map(|shore| load(shore.name.get_ref()))
            .collect()
    }

    pub(super) fn save_schedule(&self, shore: &PeerName, schedule: &Schedule) {
        let _ = durable::save(&self.schedule_path(shore), schedule);
    }

    pub(super) fn save_budget(&self, day: &Day) {
        let _ = durable::save(&self.0.join(BUDGET_FILE), day);
    }

    fn attempts_path(&self, id: FileId) -> PathBuf {
        self.0.join(ATTEMPTS).join(id.to_string())
    }

    /// Returns how many encodings of the file never ended. A crash that no handler sees, such
    /// as running out of memory, leaves this count behind.
    pub(super) fn begin_encoding(&self, id: FileId) -> u32 {
        let deaths: u32 = durable::load(&self.attempts_path(id)).unwrap_or(0);
        // On a full disk, sending matters more than the count.
        let _ = durable::save(&self.attempts_path(id), &deaths.saturating_add(1));
        deaths
    }

    pub(super) fn end_encoding(&self, id: FileId) {
        let _ = fs::remove_file(self.attempts_path(id));
    }

    fn forget_old_attempts(&self, items: &[Item]) {
        for path in durable::list(&self.0.join(ATTEMPTS)) {
            let id = durable::parse_stem(&path);
            if !items.iter().any(|item| Some(item.id) == id) {
                let _ = fs::remove_file(path);
            }
        }
    }
}
