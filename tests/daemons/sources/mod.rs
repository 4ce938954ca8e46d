//! Folders beside the radar's, with their priorities and their files that change.

mod folders;
mod logs;
mod priorities;
mod replacing;

use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{file_name, files_below};

/// With these lines added to the ship's settings, and both daemons connected.
fn running(settings: &str, sources: &[(&str, &str)]) -> (Rig, Daemon, Daemon) {
    let rig = Rig::new();
    rig.append("ship.toml", settings);
    rig.set_sources(sources);
    let shore = rig.shore();
    let ship = rig.ship();
    ship.await_line("connected");
    (rig, ship, shore)
}

/// The names of a source's files in the inbox, sorted.
fn ashore(rig: &Rig, source: &str) -> Vec<String> {
    let files = files_below(&rig.path("shore/inbox/ship").join(source));
    files.iter().map(|path| file_name(path)).collect()
}
