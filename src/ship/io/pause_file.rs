//! Telling the core when the pause file comes and goes.

use std::sync::mpsc;
use std::time::Duration;

use notify::{EventKind, RecursiveMode, Watcher};

use super::state_folder::StateFolder;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::tasks::Tasks;
use crate::service::storage::disk_error::{DiskError, in_words};
use crate::ship::event::Event;

/// How often to look for the file if the system has no watcher to spare, or if the last look has
/// failed.
const POLL_WITHOUT_WATCHER: Duration = Duration::from_millis(200);
/// How often to look even with a watcher, since a change by another host over NFS raises no event.
const POLL_WITH_WATCHER: Duration = Duration::from_secs(5);

pub(crate) fn watch(state: StateFolder, mut is_paused: bool, core: Mailbox<Event>, tasks: &Tasks) {
    tasks.thread("watching for a pause", move || {
        let (nudge, nudges) = mpsc::sync_channel(1);
        let watcher = start_watcher(&state, nudge.clone());
        let mut told = Ok(is_paused);
        loop {
            let found = in_words(look(&state, is_paused));
            if found != told {
                told = found.clone();
                core.send_from_thread(Event::Pause(found));
            }
            if let Ok(now_paused) = told {
                is_paused = now_paused;
            }
            let is_aided = watcher.is_ok() && told.is_ok();
            let timeout = if is_aided {
                POLL_WITH_WATCHER
            } else {
                POLL_WITHOUT_WATCHER
            };
            // An event and a timeout both mean that it is time to look.
            let _ = nudges.recv_timeout(timeout);
        }
    });
}

fn look(state: &StateFolder, was_paused: bool) -> Result<bool, DiskError> {
    let is_paused = state.is_paused()?;
    if was_paused && !is_paused {
        state.check_present()?;
    }
    Ok(is_paused)
}

fn start_watcher(
    state: &StateFolder,
    nudge: mpsc::SyncSender<()>,
) -> notify::Result<impl Watcher + use<>> {
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        if !event.is_ok_and(|event| matches!(event.kind, EventKind::Access(_))) {
            // If one wake-up is waiting already, another is not needed.
            let _ = nudge.try_send(());
        }
    })?;
    watcher.watch(state.path(), RecursiveMode::NonRecursive)?;
    Ok(watcher)
}
