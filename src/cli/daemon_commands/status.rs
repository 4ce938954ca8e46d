//! `uflink status`

use std::process::ExitCode;

use anyhow::Result;

use crate::cli::arguments::Config;
use crate::cli::daemon_client;
use crate::cli::output::{say, say_fact, say_json};
use crate::service::status::alarm;
use crate::service::status::daemon_status::Status;

/// The exit code that monitoring plugins use for a state that cannot be told.
const UNKNOWN: u8 = 3;

#[derive(clap::Args)]
#[command(
    after_help = "Exit code: 0 all well; 1 a warning, such as a silent radar, a pause or a spent \
        budget; 2 critical (link down, folder unreadable, files dropped, cannot store files, \
        worker stuck); 3 the daemon cannot be asked."
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    settings: Config,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> ExitCode {
    match ask(&arguments.settings) {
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

fn ask(settings: &Config) -> Result<Status> {
    daemon_client::status(&settings.path()?)
}

fn print(status: &Status, as_json: bool) -> Result<()> {
    if as_json {
        return say_json(status);
    }
    let result = match status.severity() {
        alarm::OK => "OK",
        alarm::WARNING => "WARNING",
        _ => "CRITICAL",
    };
    say!("{result}: {}", status.headline())?;
    for alarm in &status.alarms {
        say_fact("alarm", &alarm.to_string())?;
    }
    for (label, fact) in status.facts() {
        say_fact(label, &fact)?;
    }
    for peer in &status.peers {
        say!("{}", peer.name)?;
        for (label, fact) in peer.facts() {
            say_fact(label, &fact)?;
        }
    }
    Ok(())
}
