//! `uflink pause` and `uflink resume`

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::output::say;
use super::state;
use crate::service::settings::SettingsError;
use crate::service::status::{LinkState, Role};
use crate::service::{control, durable};
use crate::ship::PAUSE_FILE;

const PATIENCE: Duration = Duration::from_secs(20);
const POLL: Duration = Duration::from_millis(50);
const FIX: &str = "run this as root or as the daemon's user";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The ship's settings file
    #[arg(
        short,
        long,
        value_name = "FILE",
        default_value = "/etc/uflink/ship.toml"
    )]
    config: PathBuf,
}

impl Arguments {
    fn state(&self) -> Result<PathBuf> {
        let (state, role) = state::find(&self.config)?;
        if role != Role::Ship {
            let shown = self.config.display();
            bail!(SettingsError(format!(
                "{shown} holds a shore's settings; this command needs a ship's, such as ship.toml"
            )));
        }
        Ok(state)
    }
}

/// Returns only when the ship is silent.
pub(super) fn pause(arguments: &Arguments) -> Result<()> {
    let state = arguments.state()?;
    let cannot = || format!("cannot write to {}; {FIX}", state.display());
    durable::create_folder(&state).with_context(cannot)?;
    durable::write(&state.join(PAUSE_FILE), b"").with_context(cannot)?;
    let started = Instant::now();
    while !is_silent(&state) {
        ensure!(
            started.elapsed() < PATIENCE,
            "the pause is recorded, but the sender has not confirmed it; \
             stop the sender to be sure of silence"
        );
        std::thread::sleep(POLL);
    }
    if control::ask(&state).is_err() {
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
    match control::ask(state) {
        Ok(status) => status
            .peers
            .iter()
            .all(|peer| peer.link == LinkState::Paused),
        Err(error) => control::is_not_running(&error),
    }
}

pub(super) fn resume(arguments: &Arguments) -> Result<()> {
    let state = arguments.state()?;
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
