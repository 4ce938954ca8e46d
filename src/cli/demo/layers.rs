//! Sending one volume through a slow link, and showing each layer as it arrives.

use std::path::Path;

use anyhow::{Context, Error, Result};
use uflink_protocol::FileName;

use super::daemon_pair::DaemonPair;
use super::input_volumes::{self, NO_VOLUME};
use super::throttle::ROUND_TRIP;
use crate::cli::output::say;
use crate::service::settings::units::Rate;

/// With all of its tilts, the exact file would take many minutes.
const SYNTHETIC_TILTS: usize = 4;
const HEADING: &str = "layer        bytes   ashore after";

pub(super) fn run(folder: Option<&Path>, speed: Rate) -> Result<()> {
    let (mut volumes, what) = match folder {
        Some(folder) => (
            input_volumes::volumes_in(folder)?,
            format!("the first volume in {}", folder.display()),
        ),
        None => (
            input_volumes::synthetic_volumes(Some(SYNTHETIC_TILTS)),
            format!("a synthetic volume of {SYNTHETIC_TILTS} tilts"),
        ),
    };
    let input = volumes.next().context(NO_VOLUME)??;
    let name = FileName::try_from(input.name).map_err(Error::msg)?;
    say!(
        "Sending {what}, {} bytes, through a loopback link of {speed} and {} ms.",
        input.bytes.len(),
        ROUND_TRIP.as_millis()
    )?;
    let link = DaemonPair::start("mode = \"progressive\"", Some(speed))?;
    say!("Watch it arrive at http://{}/\n\n{HEADING}", link.page)?;

    let started = link.put(&name, &input.bytes)?;
    loop {
        let line = link.ashore("delivered")?;
        let layer = match line["fidelity"].as_str().unwrap_or_default() {
            "preview" => "reduced",
            other => other,
        };
        let bytes = line["bytes"].as_u64().unwrap_or_default();
        say!(
            "{layer:<8} {bytes:>9} {:>12.1} s",
            started.elapsed().as_secs_f64()
        )?;
        // A volume that was reduced before it came here has no layers.
        if line["fidelity"] == "exact" || line["fidelity"] == "reduced" {
            link.check(&name, &input.bytes, &line)?;
            return Ok(say!("\nThe file arrived identical, byte for byte.")?);
        }
    }
}
