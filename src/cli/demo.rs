//! `uflink demo`

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::Value;

use super::files::{self, DEFAULT_LIMIT};
use super::init::Pair;
use super::say;
use crate::codec;
use crate::link::FileName;
use crate::uf::sample::Weather;
use crate::uf::{Volume, wrapper};

const ANY_PORT: &str = "127.0.0.1:0";
const SYNTHETIC_VOLUMES: u32 = 5;
/// The volume before which the shore's references are taken away.
const RESYNC_AT: usize = 2;
const PATIENCE: Duration = Duration::from_secs(600);

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A folder of UF volumes to send [default: synthetic volumes]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

/// A name and a plain volume.
type Volumes<'a> = Box<dyn Iterator<Item = Result<(Vec<u8>, Vec<u8>)>> + 'a>;

fn volumes(folder: Option<&Path>) -> Result<Volumes<'_>> {
    let Some(folder) = folder else {
        say!(
            "Sending {SYNTHETIC_VOLUMES} synthetic volumes, shaped like an SPS-48E's, between two daemons on loopback."
        )?;
        return Ok(Box::new((0..SYNTHETIC_VOLUMES).map(|step| {
            Ok((
                format!("synthetic-{:04}.uf", 5 * step).into_bytes(),
                Weather::full_size(48).volume(step),
            ))
        })));
    };
    let paths: Vec<PathBuf> = files::sequences(folder)?
        .into_iter()
        .flat_map(|(_, files)| files)
        .collect();
    say!(
        "Sending the volumes in {} between two daemons on loopback.",
        folder.display()
    )?;
    let read = |path: PathBuf| {
        let (bytes, wrapped) = files::read_plain(&path, DEFAULT_LIMIT)?;
        let name = path.file_name().unwrap_or_default().as_bytes();
        Ok((
            if wrapped.is_some() {
                wrapper::plain_name(name)
            } else {
                name
            }
            .to_vec(),
            bytes,
        ))
    };
    Ok(Box::new(paths.into_iter().map(read).filter(
        |volume| !matches!(volume, Ok((_, bytes)) if Volume::parse(bytes).is_none()),
    )))
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut volumes = volumes(arguments.folder.as_deref())?.peekable();
    ensure!(
        volumes.peek().is_some(),
        "there is no UF volume in that folder; give another, or none for synthetic volumes"
    );
    let mut link = Link::start()?;
    say!(
        "\n{:<36} {:<6} {:>10} {:>9} {:>7} {:>9} {:>7}",
        "file",
        "frame",
        "original",
        "bytes",
        "ratio",
        "of bzip2",
        "time"
    )?;
    let mut last = Default::default();
    for (index, volume) in volumes.enumerate() {
        last = volume?;
        link.carry(&last.0, &last.1, index == RESYNC_AT)?;
    }
    if link.names.len() <= RESYNC_AT {
        link.carry(&last.0, &last.1, true)?;
    }
    Ok(say!(
        "\nAll {} files arrived identical, byte for byte.",
        link.names.len()
    )?)
}

/// The daemons come first, so that they stop before their folder is removed.
struct Link {
    ship: Daemon,
    _shore: Daemon,
    folder: tempfile::TempDir,
    names: BTreeSet<FileName>,
}

impl Link {
    fn start() -> Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("uflink-demo-")
            .tempdir()
            .context("cannot make a temporary folder")?;
        Pair {
            listen: ANY_PORT,
            connect: ANY_PORT,
            http: None,
            is_system: false,
        }
        .write(folder.path())?;
        let shore = Daemon::start("receive", &folder.path().join("shore.toml"))?;
        let (listening, settings) = (
            shore.await_line("listening for ships")?,
            folder.path().join("ship.toml"),
        );
        let address = listening["address"]
            .as_str()
            .context("the receiver gave no address")?;
        fs::write(
            &settings,
            fs::read_to_string(&settings)?.replace(ANY_PORT, address) + "exclude = []\n",
        )?;
        let ship = Daemon::start("send", &settings)?;
        ship.await_line("connected")?;
        Ok(Self {
            ship,
            _shore: shore,
            folder,
            names: BTreeSet::new(),
        })
    }

    fn carry(&mut self, name: &[u8], bytes: &[u8], loses_references: bool) -> Result<()> {
        let root = self.folder.path();
        let given = FileName::try_from(name.to_vec()).map_err(|error| anyhow!(error))?;
        let name = std::iter::once(given.clone())
            .chain((2..).map(|copy| given.numbered(copy)))
            .find(|name| !self.names.contains(name))
            .unwrap_or(given);
        if loses_references {
            fs::remove_dir_all(root.join("shore/state/ships/ship/references"))?;
        }
        fs::write(root.join("next"), bytes)?;
        let started = Instant::now();
        fs::rename(
            root.join("next"),
            root.join("ship/outbox").join(name.as_os_str()),
        )?;
        let line = self.ship.await_line("delivered")?;
        let took = started.elapsed().as_secs_f64();
        let inbox = if line["fidelity"] == "exact" {
            "shore/inbox/ship"
        } else {
            "shore/inbox/ship.reduced"
        };
        let arrived = root.join(inbox).join(name.as_os_str());
        ensure!(
            fs::read(&arrived)? == bytes,
            "MISMATCH: {name} arrived altered"
        );
        fs::remove_file(arrived)
            .and_then(|()| fs::remove_file(root.join("ship/outbox").join(name.as_os_str())))?;
        let (kind, frame) = (
            line["frame"].as_str().unwrap_or_default(),
            line["bytes"].as_u64().unwrap_or_default(),
        );
        let (ratio, share) = (
            bytes.len() as f64 / frame as f64,
            frame as f64 / codec::bzip2(bytes).len() as f64,
        );
        let note = if loses_references {
            "  resync: the shore's reference was taken away"
        } else {
            ""
        };
        say!(
            "{name:<36} {kind:<6} {:>10} {frame:>9} {ratio:>5.1}:1 {share:>9.3} {took:>6.1}s{note}",
            bytes.len()
        )?;
        self.names.insert(name);
        Ok(())
    }
}

/// A real daemon, with its JSON log.
struct Daemon {
    process: Child,
    lines: mpsc::Receiver<String>,
}

impl Daemon {
    fn start(command: &str, settings: &Path) -> Result<Self> {
        let mut daemon = Command::new(std::env::current_exe()?);
        daemon
            .args([command, "--log-format", "json", "--config"])
            .arg(settings)
            .stdin(Stdio::null())
            .stderr(Stdio::piped());
        let mut process = daemon
            .env_remove("UFLINK_LOG")
            .env_remove("NOTIFY_SOCKET")
            .env_remove("CREDENTIALS_DIRECTORY")
            .spawn()?;
        let (log, (sender, lines)) = (
            process.stderr.take().context("the daemon has no log")?,
            mpsc::channel(),
        );
        std::thread::spawn(move || {
            BufReader::new(log)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Ok(Self { process, lines })
    }

    fn await_line(&self, message: &str) -> Result<Value> {
        loop {
            let text = self
                .lines
                .recv_timeout(PATIENCE)
                .with_context(|| format!("a daemon never logged {message:?}"))?;
            match serde_json::from_str::<Value>(&text) {
                Ok(line) if line["message"] == message => return Ok(line),
                Ok(line) if line["level"] != "ERROR" => {}
                _ => bail!("a daemon failed: {text}"),
            }
        }
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
