//! `uflink request`

use anyhow::{Result, ensure};
use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::request::{Period, Subject};
use uflink_protocol::time::Time;
use uflink_protocol::{FileName, PeerName};

use super::time_argument::{filter, time};
use crate::cli::arguments::{ShoreConfig, file_name, ship_name};
use crate::cli::daemon_client;
use crate::cli::output::say;
use crate::service::runtime::command::{Command, FileFilter, RequestCommand};
use crate::service::status::daemon_status::Role;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("period").args(["from", "missing"]).multiple(true))]
#[command(
    after_help = "A request waits through outages and restarts, and for a pause or a budget \
    to end. `uflink files SHIP` shows how each has ended."
)]
pub(crate) struct Arguments {
    /// The ship, as the shore's settings name it
    #[arg(value_parser = ship_name)]
    ship: PeerName,
    /// The files, as `uflink files` names them
    #[arg(
        value_name = "NAME",
        value_parser = file_name(),
        required_unless_present_any = ["from", "missing", "cancel"]
    )]
    names: Vec<FileName>,
    /// Every file scanned from this time on, like 2026-12-31T18:00; UTC unless it says otherwise
    #[arg(long, value_name = "TIME", value_parser = time, conflicts_with = "cancel")]
    from: Option<i64>,
    /// The last scan time that counts [default: now]
    #[arg(long, value_name = "TIME", value_parser = time, requires = "period")]
    to: Option<i64>,
    /// Every file that is not yet exact ashore and can be had; --from and --to narrow that
    #[arg(long, conflicts_with_all = ["names", "cancel"])]
    missing: bool,
    /// Withdraw the requests for these names, or with none, all that are open
    #[arg(long)]
    cancel: bool,
    #[command(flatten)]
    settings: ShoreConfig,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let ship = &arguments.ship;
    let tell = |command| -> Result<usize> {
        let command = Command::Request(ship.clone(), command);
        daemon_client::tell(Role::Shore, &arguments.settings.config, &command)
    };
    let mut subjects: Vec<Subject> = arguments.names.iter().cloned().map(Subject::Name).collect();
    if arguments.cancel {
        let count = tell(RequestCommand::Cancel(subjects))?;
        ensure!(
            count > 0 || arguments.names.is_empty(),
            "no such request is open; `uflink files {ship}` lists them"
        );
        return Ok(say!("requests cancelled: {count}")?);
    }

    if arguments.missing {
        let command =
            Command::Obtainable(ship.clone(), filter(arguments.from, arguments.to, true)?);
        let names: Vec<FileName> =
            daemon_client::tell(Role::Shore, &arguments.settings.config, &command)?;
        let wanted = names.len();
        if wanted == 0 {
            return Ok(say!(
                "requests made: 0; nothing that is missing is left to ask for"
            )?);
        }
        let count = tell(RequestCommand::MakeAsManyAsFit(
            names.into_iter().map(Subject::Name).collect(),
        ))?;
        say!("requests made: {count}; `uflink files {ship} --missing` shows how each ends")?;
        ensure!(
            count == wanted,
            "too many requests are open for the oldest {}; run this again when some have ended",
            wanted - count
        );
        return Ok(());
    }

    if arguments.from.is_some() {
        let to = arguments.to.or(Some(Time::now().wall));
        let FileFilter { from, to, .. } = filter(arguments.from, to, false)?;
        let first = Sequence::default();
        subjects.push(Subject::Period(Period { from, to, first }));
    }
    let count = tell(RequestCommand::Make(subjects))?;
    Ok(say!(
        "requests made: {count}; `uflink files {ship}` shows how each ends"
    )?)
}
