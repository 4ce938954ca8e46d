//! `uflink queue`

use anyhow::Result;
use serde::de::DeserializeOwned;
use uflink_protocol::{FileName, Layer};

use crate::cli::arguments::{ShipConfig, file_name};
use crate::cli::daemon_client;
use crate::cli::output::{say, say_json, say_table, source_title};
use crate::service::runtime::command::{Command, QueueCommand};
use crate::service::settings::units::Size;
use crate::service::status::daemon_status::Role;
use crate::ship::Waiting;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    change: Option<Change>,
    #[command(flatten)]
    settings: ShipConfig,
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Change {
    /// Do not send this file; it stays in the watched folder, and a shore can ask for it
    Drop(Name),
    /// Send this file before the others
    First(Name),
}

#[derive(clap::Args)]
struct Name {
    /// As `uflink queue` lists it
    #[arg(value_parser = file_name())]
    name: FileName,
}

impl Arguments {
    fn tell<T: DeserializeOwned>(&self, command: QueueCommand) -> Result<T> {
        daemon_client::tell(Role::Ship, &self.settings.config, &Command::Queue(command))
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    match &arguments.change {
        None => list(
            &arguments.tell::<Vec<Waiting>>(QueueCommand::List)?,
            arguments.json,
        ),
        Some(Change::Drop(Name { name })) => {
            arguments.tell::<()>(QueueCommand::Drop(name.clone()))?;
            Ok(say!("{name} has left the queue")?)
        }
        Some(Change::First(Name { name })) => {
            arguments.tell::<()>(QueueCommand::First(name.clone()))?;
            Ok(say!("{name} goes first")?)
        }
    }
}

fn list(files: &[Waiting], as_json: bool) -> Result<()> {
    if as_json {
        return say_json(&files);
    }
    if files.is_empty() {
        return Ok(say!("nothing waits")?);
    }
    let has_sources = files.iter().any(|file| file.source.is_some());
    let titles = [
        "NAME",
        "SCAN TIME",
        "STANDING",
        "LAYERS",
        "SPOOLED",
        "FOR",
        source_title(has_sources),
    ];
    let mut rows = vec![titles.map(String::from)];
    for file in files {
        let layers: Vec<String> = file.layers.iter().map(Layer::to_string).collect();
        rows.push([
            file.name.clone(),
            file.scan_time.clone(),
            file.standing.to_string(),
            layers.join(","),
            Size(file.spool_bytes).to_string(),
            file.shores.join(","),
            match &file.source {
                Some(source) => format!("{source} ({})", file.priority),
                None => String::new(),
            },
        ]);
    }
    Ok(say_table(&rows)?)
}
