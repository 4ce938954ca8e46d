//! `uflink pause` and `uflink resume`

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::say;
use super::status::state_folder;
use crate::service::settings::SettingsFile;
use crate::service::status::{LinkState, Role};
use crate::service::{control, durable};
use crate::ship::PAUSE_FILE;

const PATIENCE: Duration = Duration::from_secs(20);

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
        let file = SettingsFile::read(&self.config)?;
        file.parse_as::<toml::Table>(Role::Ship)?;
        Ok(state_folder(&file)?)
    }
}

/// Returns only when the ship is silent.
pub(super) fn pause(arguments: &Arguments) -> Result<()> {
    let state = arguments.state()?;
    let written =
        durable::create_folder(&state).and_then(|()| durable::write(&state.join(PAUSE_FILE), b""));
    written.with_context(|| {
        format!(
            "cannot write to {}; run this as root or as the daemon's user",
            state.display()
        )
    })?;
    let started = Instant::now();
    loop {
        match control::ask(&state) {
            Ok(status)
                if status
                    .peers
                    .iter()
                    .all(|peer| peer.link == LinkState::Paused) =>
            {
                break;
            }
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::ConnectionRefused
                ) =>
            {
                break;
            }
            _ => ensure!(
                started.elapsed() < PATIENCE,
                "the pause is recorded, but the sender has not confirmed it; stop the sender to be sure of silence"
            ),
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(say!(
        "paused: nothing is sent until `uflink resume`; files still go into the spool"
    )?)
}

pub(super) fn resume(arguments: &Arguments) -> Result<()> {
    let state = arguments.state()?;
    match std::fs::remove_file(state.join(PAUSE_FILE)).and_then(|()| durable::sync_folder(&state)) {
        Ok(()) => Ok(say!("resumed")?),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(say!("the ship was not paused")?),
        Err(error) => Err(error).with_context(|| {
            format!(
                "cannot change {}; run this as root or as the daemon's user",
                state.display()
            )
        }),
    }
}
