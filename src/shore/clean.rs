//! Removing old files from the inbox, when the settings ask for it.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::info;

use super::Shore;
use super::inbox::Kind;
use crate::service::{durable, wall_seconds};

pub(super) async fn run(shore: Arc<Shore>) -> anyhow::Result<()> {
    let (started, wall_at_start) = (Instant::now(), wall_seconds());
    loop {
        let age = shore.settings().inbox_max_age.map(|age| age.0);
        if let Some(age) = age {
            // A clock that jumps ahead must not make every file old.
            let now = wall_seconds().min(wall_at_start + started.elapsed().as_secs() as i64);
            tokio::task::block_in_place(|| remove_older_than(&shore, now - age.as_secs() as i64));
        }
        tokio::time::sleep(
            age.map_or(Duration::MAX, |age| age / 4)
                .clamp(Duration::from_secs(1), Duration::from_secs(60)),
        )
        .await;
    }
}

/// Age counts from arrival, since a backlog arrives with old modification times.
fn remove_older_than(shore: &Shore, cutoff: i64) {
    let (_job, settings) = (
        shore.watchdog.job("cleaning the inbox", 100_000_000),
        shore.settings(),
    );
    let awaited: BTreeSet<_> = shore
        .hooks
        .waiting_files(&settings.inbox)
        .into_iter()
        .collect();
    let folders = settings
        .ships
        .iter()
        .flat_map(|ship| Kind::ALL.map(|kind| kind.folder(&settings.inbox, ship.name.get_ref())));
    let files = folders
        .flat_map(|folder| durable::list(&folder))
        .filter(|path| !awaited.contains(path));
    let old = files.filter(|path| {
        path.symlink_metadata()
            .is_ok_and(|file| file.is_file() && file.ctime() < cutoff)
    });
    let removed = old
        .filter(|path| std::fs::remove_file(path).is_ok())
        .count();
    if removed > 0 {
        info!(removed, "removed files older than inbox-max-age");
    }
}
