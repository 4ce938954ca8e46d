//! `uflink status`

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use serde::Deserialize;

use super::{Config, say};
use crate::service::control;
use crate::service::settings::{SettingsError, SettingsFile};
use crate::service::status::Status;

const UNKNOWN: u8 = 3;

#[derive(clap::Args)]
#[command(
    after_help = "Exit code: 0 all well; 1 warning (radar silent, paused, budget spent, post-delivery command failing); \
2 critical (link down, cannot store files, worker stuck); 3 the daemon cannot be asked."
)]
pub(super) struct Arguments {
    #[command(flatten)]
    settings: Config,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Reads only `state`, so that a daemon can be reached while the rest of its settings are being mended.
pub(super) fn state_folder(file: &SettingsFile) -> Result<PathBuf, SettingsError> {
    #[derive(Deserialize)]
    struct State {
        state: PathBuf,
    }
    Ok(file.resolve(&file.parse::<State>()?.state))
}

pub(super) fn run(arguments: &Arguments) -> ExitCode {
    match ask(&arguments.settings.config) {
        Ok(status) => {
            // The exit code tells the state even to a reader that has gone.
            let _ = print(&status, arguments.json);
            status.severity().into()
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            UNKNOWN.into()
        }
    }
}

fn ask(settings: &Path) -> Result<Status> {
    let state = state_folder(&SettingsFile::read(settings)?)?;
    control::ask(&state).map_err(|error| match error.kind() {
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
            anyhow!("the daemon is not running on {}; start it", state.display())
        }
        ErrorKind::PermissionDenied => {
            anyhow!(
                "permission denied for {}; run this as root or as the daemon's user",
                state.display()
            )
        }
        _ => anyhow!("the daemon on {} does not answer: {error}", state.display()),
    })
}

fn print(status: &Status, as_json: bool) -> Result<()> {
    if as_json {
        return Ok(say!("{}", serde_json::to_string_pretty(status)?)?);
    }
    let verdict = |severity: u8| ["OK", "WARNING", "CRITICAL"][usize::from(severity)];
    let print_facts = |facts: Vec<(&str, String)>| {
        facts
            .iter()
            .try_for_each(|(label, fact)| say!("  {label:<14} {fact}"))
    };
    say!("{}: {}", verdict(status.severity()), status.headline())?;
    print_facts(
        status
            .alarms
            .iter()
            .map(|alarm| ("alarm", alarm.to_string()))
            .chain(status.facts())
            .collect(),
    )?;
    for peer in &status.peers {
        say!("{}", peer.name)?;
        print_facts(peer.facts())?;
    }
    Ok(())
}
