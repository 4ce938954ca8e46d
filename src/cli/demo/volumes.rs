//! Sending whole volumes, and showing each as it arrives.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Error, Result};
use uflink_protocol::FileName;
use uflink_radar::codec;

use super::daemon_pair::DaemonPair;
use super::input_volumes::{self, InputVolumes, NO_VOLUME, SYNTHETIC_VOLUMES};
use crate::cli::output::say;

/// The volume before which the shore's references are taken away.
const RESYNC_AT: usize = 2;
const NAME_WIDTH: usize = 36;
const HEADING: &str =
    "file                                 frame    original     bytes   ratio  of bzip2    time";

pub(super) fn run(folder: Option<&Path>) -> Result<()> {
    let (mut volumes, what) = match folder {
        Some(folder) => (
            input_volumes::volumes_in(folder)?,
            format!("the volumes in {}", folder.display()),
        ),
        None => (
            input_volumes::synthetic_volumes(None),
            format!("{SYNTHETIC_VOLUMES} synthetic volumes, shaped like an SPS-48E's,"),
        ),
    };
    say!("Sending {what} between two daemons on loopback.")?;
    let mut input = volumes.next().context(NO_VOLUME)??;
    let mut voyage = Progress {
        // On loopback `auto` would take `fast`, and show larger frames than a thin link gets.
        link: DaemonPair::start("method = \"best\"", None)?,
        names: BTreeSet::new(),
    };
    say!("\n{HEADING}")?;
    voyage.carry(&input, false)?;
    for next in volumes {
        input = next?;
        voyage.carry(&input, voyage.names.len() == RESYNC_AT)?;
    }
    // With so few volumes, the last goes again to show the resync.
    if voyage.names.len() <= RESYNC_AT {
        voyage.carry(&input, true)?;
    }
    Ok(say!(
        "\nAll {} files arrived identical, byte for byte.",
        voyage.names.len()
    )?)
}

struct Progress {
    link: DaemonPair,
    names: BTreeSet<FileName>,
}

impl Progress {
    /// The same name with the same content would not be delivered again.
    fn unused_name(&mut self, wanted: &[u8]) -> Result<FileName> {
        let wanted = FileName::try_from(wanted.to_vec()).map_err(Error::msg)?;
        let name = (1..u32::MAX)
            .map(|number| wanted.numbered(number))
            .find(|name| !self.names.contains(name));
        let name = name.context("too many files have one name")?;
        self.names.insert(name.clone());
        Ok(name)
    }

    fn carry(&mut self, input: &InputVolumes, loses_references: bool) -> Result<()> {
        let name = self.unused_name(&input.name)?;
        let mut note = "";
        if loses_references {
            fs::remove_dir_all(self.link.path("shore/state/ships/ship/references"))?;
            note = "  resync: the shore's reference was taken away";
        }
        let started = self.link.put(&name, &input.bytes)?;
        let line = self.link.aboard("delivered")?;
        let took = started.elapsed().as_secs_f64();
        self.link.check(&name, &input.bytes, &line)?;

        let kind = line["frame"].as_str().unwrap_or_default();
        let frame = line["bytes"].as_u64().unwrap_or_default();
        let original = input.bytes.len();
        let ratio = original as f64 / frame as f64;
        let share = frame as f64 / codec::bzip2(&input.bytes).len() as f64;
        let sizes = format!("{original:>10} {frame:>9} {ratio:>5.1}:1 {share:>9.3}");
        let name = shortened(name.to_string());
        Ok(say!(
            "{name:<NAME_WIDTH$} {kind:<6} {sizes} {took:>6.1}s{note}"
        )?)
    }
}

/// So that it fits its column. Radars' names differ most at their start.
fn shortened(name: String) -> String {
    if name.chars().count() <= NAME_WIDTH {
        return name;
    }
    name.chars().take(NAME_WIDTH - 1).chain(['…']).collect()
}
