//! Sending volumes between two daemons on loopback, and showing each as it arrives.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Error, Result, ensure};
use tempfile::TempDir;

use super::process::Process;
use crate::cli::files::{self, DEFAULT_LIMIT};
use crate::cli::init::Pair;
use crate::cli::output::say;
use crate::codec;
use crate::formats::{self, Weather, wrapper};
use crate::link::FileName;

const ANY_PORT: &str = "127.0.0.1:0";
const SYNTHETIC_VOLUMES: u32 = 5;
const SYNTHETIC_SEED: u64 = 48;
/// The volume before which the shore's references are taken away.
const RESYNC_AT: usize = 2;
const HEADING: &str =
    "file                                 frame    original     bytes   ratio  of bzip2    time";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A folder of UF volumes to send [default: synthetic volumes]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

struct Cargo {
    name: Vec<u8>,
    bytes: Vec<u8>,
}

/// Read one at a time, since a folder may hold more than memory does.
type Manifest = Box<dyn Iterator<Item = Result<Cargo>>>;

fn synthetic_volumes() -> Result<Manifest> {
    say!(
        "Sending {SYNTHETIC_VOLUMES} synthetic volumes, shaped like an SPS-48E's, \
         between two daemons on loopback."
    )?;
    let volume = |step: u32| {
        Ok(Cargo {
            name: format!("synthetic-{:04}.uf", 5 * step).into_bytes(),
            bytes: Weather::full_size(SYNTHETIC_SEED).volume(step),
        })
    };
    Ok(Box::new((0..SYNTHETIC_VOLUMES).map(volume)))
}

fn volumes_in(folder: &Path) -> Result<Manifest> {
    let paths = files::series_below(folder)?
        .into_iter()
        .flat_map(|series| series.files);
    say!(
        "Sending the volumes in {} between two daemons on loopback.",
        folder.display()
    )?;
    Ok(Box::new(
        paths.filter_map(|path| read_volume(&path).transpose()),
    ))
}

/// `None` for a file that is no volume.
fn read_volume(path: &Path) -> Result<Option<Cargo>> {
    let plain = files::read_plain(path, DEFAULT_LIMIT)?;
    if !formats::is_radar_file(&plain.bytes) {
        return Ok(None);
    }
    let mut name = path.file_name().unwrap_or_default().as_bytes();
    if plain.wrapper.is_some() {
        name = wrapper::plain_name(name);
    }
    Ok(Some(Cargo {
        name: name.to_vec(),
        bytes: plain.bytes,
    }))
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let mut volumes = match &arguments.folder {
        Some(folder) => volumes_in(folder)?,
        None => synthetic_volumes()?,
    };
    let none = "there is no UF volume in that folder; give another, or none for synthetic volumes";
    let mut cargo = volumes.next().context(none)??;
    let mut link = Link::start()?;
    say!("\n{HEADING}")?;
    link.carry(&cargo, false)?;
    for next in volumes {
        cargo = next?;
        link.carry(&cargo, link.names.len() == RESYNC_AT)?;
    }
    // With so few volumes, the last goes again to show the resync.
    if link.names.len() <= RESYNC_AT {
        link.carry(&cargo, true)?;
    }
    Ok(say!(
        "\nAll {} files arrived identical, byte for byte.",
        link.names.len()
    )?)
}

/// The daemons come first, so that they stop before their folder is removed.
struct Link {
    ship: Process,
    _shore: Process,
    folder: TempDir,
    names: BTreeSet<FileName>,
}

impl Link {
    fn start() -> Result<Self> {
        let folder =
            TempDir::with_prefix("uflink-demo-").context("cannot make a temporary folder")?;
        let pair = Pair {
            listen: ANY_PORT,
            connect: ANY_PORT,
            http: None,
            is_system: false,
        };
        pair.write(folder.path())?;
        let shore = Process::start("receive", &folder.path().join("shore.toml"))?;
        let listening = shore.await_line("listening for ships")?;
        let address = listening["address"]
            .as_str()
            .context("the receiver gave no address")?;

        let settings = folder.path().join("ship.toml");
        let text = fs::read_to_string(&settings)?.replace(ANY_PORT, address);
        // On loopback `auto` would take `fast`, and show larger frames than a thin link gets.
        fs::write(&settings, text + "exclude = []\nmethod = \"best\"\n")?;
        let ship = Process::start("send", &settings)?;
        ship.await_line("connected")?;
        Ok(Self {
            ship,
            _shore: shore,
            folder,
            names: BTreeSet::new(),
        })
    }

    /// The same name with the same content would not be delivered again.
    fn unused_name(&mut self, wanted: &[u8]) -> Result<FileName> {
        let wanted = FileName::try_from(wanted.to_vec()).map_err(Error::msg)?;
        let name = wanted
            .alternatives()
            .find(|name| !self.names.contains(name));
        let name = name.context("too many files have one name")?;
        self.names.insert(name.clone());
        Ok(name)
    }

    fn carry(&mut self, cargo: &Cargo, loses_references: bool) -> Result<()> {
        let name = self.unused_name(&cargo.name)?;
        let root = self.folder.path();
        let mut note = "";
        if loses_references {
            fs::remove_dir_all(root.join("shore/state/ships/ship/references"))?;
            note = "  resync: the shore's reference was taken away";
        }
        let sent = root.join("ship/outbox").join(name.as_path());
        fs::write(root.join("next"), &cargo.bytes)?;
        let started = Instant::now();
        fs::rename(root.join("next"), &sent)?;
        let line = self.ship.await_line("delivered")?;
        let took = started.elapsed().as_secs_f64();

        let inbox = if line["fidelity"] == "exact" {
            "ship"
        } else {
            "ship.reduced"
        };
        let arrived = root.join("shore/inbox").join(inbox).join(name.as_path());
        ensure!(
            fs::read(&arrived)? == cargo.bytes,
            "MISMATCH: {name} arrived altered"
        );
        fs::remove_file(arrived)?;
        fs::remove_file(sent)?;

        let kind = line["frame"].as_str().unwrap_or_default();
        let frame = line["bytes"].as_u64().unwrap_or_default();
        let original = cargo.bytes.len();
        let ratio = original as f64 / frame as f64;
        let share = frame as f64 / codec::bzip2(&cargo.bytes).len() as f64;
        let sizes = format!("{original:>10} {frame:>9} {ratio:>5.1}:1 {share:>9.3}");
        Ok(say!("{name:<36} {kind:<6} {sizes} {took:>6.1}s{note}")?)
    }
}
