//! `uflink pause` and `uflink resume`

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::cli::find_state;
use crate::cli::output::say;
use crate::service::runtime::control_socket;
use crate::service::status::daemon_status::{LinkState, Role};
use crate::service::storage::durable;
use crate::ship::PAUSE_FILE;

const TIMEOUT: Duration = Duration::from_secs(20);
const POLL: Duration = Duration::from_millis(50);
const FIX: &str = "run this as root or as the daemon's user";

/// Returns only when the ship is silent.
pub(crate) fn pause(settings: &Path) -> Result<()> {
    let state = find_state::find_for(Role::Ship, settings)?;
    let cannot = || format!("cannot write to {}; {FIX}", state.display());
    durable::create_folder(&state).with_context(cannot)?;
    durable::write(&state.join(PAUSE_FILE), b"").with_context(cannot)?;
    let started = Instant::now();
    while !is_silent(&state) {
        ensure!(
            started.elapsed() < TIMEOUT,
            "the pause is recorded, but the sender has not confirmed it; \
             stop the sender to be sure of silence"
        );
        std::thread::sleep(POLL);
    }
    if control_socket::ask(&state).is_err() {
        eprintln!(
            "note: no sender is running on {}; one that starts there will be paused",
            state.display()
        );
    }
    Ok(say!(
        "paused: nothing is sent until `uflink resume`; files still go into the spool"
    )?)
}

fn is_silent(state: &Path) -> bool {
    match control_socket::ask(state) {
        Ok(status) => status
            .peers
            .iter()
            .all(|peer| peer.link == LinkState::Paused),
        Err(error) => control_socket::is_not_running(&error),
    }
}

pub(crate) fn resume(settings: &Path) -> Result<()> {
    let state = find_state::find_for(Role::Ship, settings)?;
    let cannot = || format!("cannot change {}; {FIX}", state.display());
    match fs::remove_file(state.join(PAUSE_FILE)) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Ok(say!("the ship was not paused")?);
        }
        removed => removed.with_context(cannot)?,
    }
    durable::sync_folder(&state).with_context(cannot)?;
    Ok(say!("resumed")?)
}
