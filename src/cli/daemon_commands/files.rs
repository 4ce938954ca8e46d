//! `uflink files`

use std::fmt::Display;
use std::io;

use anyhow::Result;
use uflink_protocol::PeerName;

use super::time_argument::{filter, time};
use crate::cli::arguments::{ShoreConfig, ship_name};
use crate::cli::daemon_client;
use crate::cli::output::{say, say_json, say_table, source_title};
use crate::service::runtime::command::Command;
use crate::service::status::daemon_status::Role;
use crate::shore::{Listing, More, Row};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The ship, as the shore's settings name it
    #[arg(value_parser = ship_name)]
    ship: PeerName,
    /// Only files scanned from this time on, like 2026-12-31T18:00; UTC unless it says otherwise
    #[arg(long, value_name = "TIME", value_parser = time)]
    from: Option<i64>,
    /// Only files scanned up to this time
    #[arg(long, value_name = "TIME", value_parser = time)]
    to: Option<i64>,
    /// Only files that have never been exact ashore
    #[arg(long)]
    missing: bool,
    #[command(flatten)]
    settings: ShoreConfig,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let filter = filter(arguments.from, arguments.to, arguments.missing)?;
    let command = Command::Files(arguments.ship.clone(), filter);
    let listing: Listing = daemon_client::tell(Role::Shore, &arguments.settings.config, &command)?;
    if arguments.json {
        return say_json(&listing);
    }

    if !listing.files.is_empty() {
        let has_sources = listing.files.iter().any(|file| file.source.is_some());
        let titles = [
            "SCAN TIME",
            "NAME",
            "ASHORE",
            "MORE",
            source_title(has_sources),
        ];
        let mut rows = vec![titles.map(String::from)];
        rows.extend(listing.files.into_iter().map(row));
        say_table(&rows)?;
        say!("")?;
    } else if listing.totals.files == 0 && arguments.from.or(arguments.to).is_none() {
        say!("{} has sent and listed no file yet", arguments.ship)?;
    }
    say_list("Requests:", &listing.requests)?;
    say_list("The radar wrote nothing from:", &listing.gaps)?;
    Ok(say!("{}", listing.totals)?)
}

fn say_list(title: &str, lines: &[impl Display]) -> io::Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    say!("{title}")?;
    lines.iter().try_for_each(|line| say!("  {line}"))?;
    say!("")
}

fn row(file: Row) -> [String; 5] {
    let ashore = match file.delivered {
        None => "nothing".to_owned(),
        Some(best) if file.layer == Some(best) => best.to_string(),
        Some(best) => format!("{best}, moved away"),
    };
    let more = match file.more {
        More::Requested => file.more,
        _ if !file.missing => More::Complete,
        more => more,
    };
    let source = file.source.as_ref().map(PeerName::to_string);
    [
        file.scan_time,
        file.name,
        ashore,
        more.to_string(),
        source.unwrap_or_default(),
    ]
}
