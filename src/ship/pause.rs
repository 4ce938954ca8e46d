//! Telling the core when the pause file comes and goes.

use std::sync::mpsc;
use std::time::Duration;

use notify::{EventKind, RecursiveMode, Watcher};

use super::core::Event;
use super::state::StateFolder;
use crate::service::engine::Mailbox;
use crate::service::tasks::Tasks;

/// How often to look if the system has no watcher to spare.
const UNAIDED: Duration = Duration::from_millis(200);
/// How often to look anyway, since no event is raised by another host's change over NFS.
const AIDED: Duration = Duration::from_secs(5);

pub(super) fn watch(state: StateFolder, mut is_paused: bool, core: Mailbox<Event>, tasks: &Tasks) {
    tasks.thread("watching for a pause", move || {
        let (nudge, nudges) = mpsc::sync_channel(1);
        let watcher = start_watcher(&state, nudge.clone());
        let patience = if watcher.is_ok() { AIDED } else { UNAIDED };
        loop {
            if state.is_paused() != is_paused {
                is_paused = !is_paused;
                core.send_from_thread(Event::Pause(is_paused));
            }
            // A nudge and a timeout both mean that it is time to look.
            let _ = nudges.recv_timeout(patience);
        }
    });
}

fn start_watcher(
    state: &StateFolder,
    nudge: mpsc::SyncSender<()>,
) -> notify::Result<impl Watcher + use<>> {
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        if !event.is_ok_and(|event| matches!(event.kind, EventKind::Access(_))) {
            // One nudge that is waiting is enough.
            let _ = nudge.try_send(());
        }
    })?;
    watcher.watch(state.path(), RecursiveMode::NonRecursive)?;
    Ok(watcher)
}
