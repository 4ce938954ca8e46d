//! `uflink request`

use anyhow::{Result, ensure};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::request::{Period, Subject};
use uflink_protocol::time::Time;
use uflink_protocol::{FileName, PeerName};

use crate::cli::arguments::{ShoreConfig, file_name, ship_name};
use crate::cli::daemon_client;
use crate::cli::output::say;
use crate::service::runtime::command::{Command, RequestCommand};
use crate::service::status::daemon_status::Role;

#[derive(clap::Args)]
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
        required_unless_present_any = ["from", "cancel"]
    )]
    names: Vec<FileName>,
    /// Every file scanned from this time on, like 2026-12-31T18:00; UTC unless it says otherwise
    #[arg(long, value_name = "TIME", value_parser = time, conflicts_with = "cancel")]
    from: Option<i64>,
    /// The last scan time that counts [default: now]
    #[arg(long, value_name = "TIME", value_parser = time, requires = "from")]
    to: Option<i64>,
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

    if let Some(from) = arguments.from {
        let to = arguments.to.unwrap_or(Time::now().wall);
        ensure!(
            from <= to,
            "the period ends before it begins; check --from and --to"
        );
        let first = Sequence::default();
        subjects.push(Subject::Period(Period { from, to, first }));
    }
    let count = tell(RequestCommand::Make(subjects))?;
    Ok(say!(
        "requests made: {count}; `uflink files {ship}` shows how each ends"
    )?)
}

/// In seconds since 1970.
fn time(text: &str) -> Result<i64, &'static str> {
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>()?);
    match text.parse::<Timestamp>().or_else(|_| in_utc()) {
        Ok(time) => Ok(time.as_second()),
        Err(_) => Err("write a date and a time, like 2026-12-31T18:00"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_in_utc_unless_it_has_an_offset() {
        for text in [
            "1970-01-02",
            "1970-01-02 00:00",
            "1970-01-02T00:00Z",
            "1970-01-02T02:00+02",
        ] {
            assert_eq!(time(text), Ok(86_400), "{text}");
        }
        assert!(time("02/01/1970").is_err());
    }
}
