//! The command's arguments and its steps.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::airtime::Airtime;
use super::report::Estimate;
use super::sample::Sample;
use crate::cli::output::say_json;
use crate::service::settings::units::Span;
use crate::ship::ShipSettings;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A folder of the radar's volumes, one after another; of many, the last by name are used
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// A ship's settings, for their profile, method, rates and budgets
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The time between volumes, like "5 min" [default: by the scans' times]
    #[arg(long, value_name = "DURATION")]
    every: Option<Span>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let settings = match &arguments.config {
        Some(path) => ShipSettings::load(path)?,
        None => ShipSettings::defaults()?,
    };
    let sample = Sample::of(&arguments.folder, &settings)?;
    let interval = arguments.every.or_else(|| sample.interval()).context(
        "these files' scan times give no time between volumes; \
         add it, like --every \"5 min\", or give several volumes in a row",
    )?;
    let airtime = Airtime {
        sample: &sample,
        interval: interval.0,
        link_timeout: settings.link_timeout(),
    };
    let estimate = Estimate::of(&airtime, &settings);
    if arguments.json {
        return say_json(&estimate);
    }
    Ok(estimate.print()?)
}
