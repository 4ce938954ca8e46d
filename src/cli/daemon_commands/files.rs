//! `uflink files`

use anyhow::Result;
use uflink_protocol::PeerName;

use crate::cli::arguments::{ShoreConfig, ship_name};
use crate::cli::daemon_client;
use crate::cli::output::{say, say_json, say_table, source_title};
use crate::service::runtime::command::Command;
use crate::service::status::daemon_status::Role;
use crate::shore::{Listing, Row};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The ship, as the shore's settings name it
    #[arg(value_parser = ship_name)]
    ship: PeerName,
    #[command(flatten)]
    settings: ShoreConfig,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let command = Command::Files(arguments.ship.clone());
    let listing: Listing = daemon_client::tell(Role::Shore, &arguments.settings.config, &command)?;
    if arguments.json {
        return say_json(&listing);
    }

    if listing.files.is_empty() {
        say!("{} has sent and listed no file yet", arguments.ship)?;
    } else {
        let has_sources = listing.files.iter().any(|file| file.source.is_some());
        let mut rows = vec![
            [
                "SCAN TIME",
                "NAME",
                "ASHORE",
                "MORE",
                source_title(has_sources),
            ]
            .map(String::from),
        ];
        for file in &listing.files {
            let more = file.more.to_string();
            rows.push([
                file.scan_time.clone(),
                file.name.clone(),
                ashore(file),
                more,
                file.source
                    .as_ref()
                    .map(PeerName::to_string)
                    .unwrap_or_default(),
            ]);
        }
        say_table(&rows)?;
    }
    if !listing.requests.is_empty() {
        say!("\nRequests:")?;
    }
    for request in &listing.requests {
        say!("  {request}")?;
    }
    Ok(())
}

fn ashore(file: &Row) -> String {
    let there = file
        .layer
        .map_or("nothing".to_owned(), |layer| layer.to_string());
    match file.delivered {
        Some(best) if file.layer != Some(best) => format!("{there} ({best} was removed)"),
        _ => there,
    }
}
