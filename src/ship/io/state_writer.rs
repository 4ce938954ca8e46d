//! Saving the ship's small state files.
//!
//! A full disk must not stop the sending that frees it. So a failed write is not reported to the
//! core, and is tried again until it succeeds.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracing::warn;

use super::state_folder::StateFolder;
use crate::service::storage::disk_error::AtPath;
use crate::service::storage::durable;
use crate::ship::action::StateFile;

const RETRY: Duration = Duration::from_secs(1);

pub(crate) struct StateWriter {
    state: StateFolder,
    unsaved: BTreeMap<PathBuf, StateFile>,
    failed_at: Instant,
}

impl StateWriter {
    pub(crate) fn new(state: StateFolder) -> Self {
        Self {
            state,
            unsaved: BTreeMap::new(),
            failed_at: Instant::now(),
        }
    }

    pub(crate) fn save(&mut self, file: StateFile) {
        let path = self.state.path_of(&file);
        let Err(error) = write(&path, &file).at(&path) else {
            self.unsaved.remove(&path);
            return;
        };
        self.failed_at = Instant::now();
        let is_news = self.unsaved.insert(path, file).is_none();
        if is_news {
            warn!("cannot save {error}; it is tried again");
        }
    }

    pub(super) fn retry_unsaved(&mut self) {
        if self.unsaved.is_empty() || self.failed_at.elapsed() < RETRY {
            return;
        }
        self.unsaved.retain(|path, file| write(path, file).is_err());
        self.failed_at = Instant::now();
    }
}

fn write(path: &Path, file: &StateFile) -> io::Result<()> {
    match file {
        StateFile::Schedule(_, schedule) => durable::save(path, schedule),
        StateFile::Budget(day) => save_count(path, day),
        StateFile::PathBudgets(days) => save_count(path, days),
        StateFile::LostFiles(files) => durable::save(path, files),
        StateFile::Waiting(files) => durable::save(path, files),
        StateFile::Drops(drops) => durable::save(path, drops),
        StateFile::OpenFiles(files) => durable::save(path, files),
    }
}

/// A stale count would let a restart pass the budget. Writing in place needs no more room, and
/// if even that fails, it leaves a damaged count, which is taken for a spent budget.
fn save_count(path: &Path, count: &impl serde::Serialize) -> io::Result<()> {
    if durable::save(path, count).is_ok() {
        return Ok(());
    }
    let mut file = File::create(path)?;
    file.write_all(&serde_json::to_vec(count)?)?;
    durable::unless_unsupported(file.sync_all(), path)
}
