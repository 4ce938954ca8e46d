//! Two daemons on loopback, in a folder of their own.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;
use uflink_protocol::FileName;

use super::process::Process;
use super::throttle;
use crate::cli::setup_commands::init::Pair;
use crate::service::settings::address::Address;
use crate::service::settings::units::Rate;

const ANY_PORT: &str = "127.0.0.1:0";
const LOOK_EVERY: Duration = Duration::from_secs(1);

/// The daemons come first, so that they stop before their folder is removed.
pub(super) struct DaemonPair {
    ship: Process,
    shore: Process,
    folder: TempDir,
    /// The address of the shore's status page.
    pub page: String,
}

impl DaemonPair {
    /// `settings` are added to the ship's. Without a `speed`, nothing slows the link.
    pub(super) fn start(settings: &str, speed: Option<Rate>) -> Result<Self> {
        let folder =
            TempDir::with_prefix("uflink-demo-").context("cannot make a temporary folder")?;
        let any_port: Address = ANY_PORT.parse().map_err(Error::msg)?;
        let pair = Pair {
            listen: ANY_PORT,
            connect: ANY_PORT,
            http: Some(&any_port),
            is_system: false,
        };
        pair.write(folder.path())?;
        let shore = Process::start("receive", &folder.path().join("shore.toml"))?;
        let mut address = address_in(&shore.await_line("listening for ships")?)?;
        let page = address_in(&shore.await_line("serving the status page")?)?;
        if let Some(speed) = speed {
            address = throttle::start(ANY_PORT, address.parse()?, speed)?.to_string();
        }

        let path = folder.path().join("ship.toml");
        let text = fs::read_to_string(&path)?.replace(ANY_PORT, &address);
        fs::write(
            &path,
            format!("{text}exclude = []\nhttp = \"off\"\n{settings}\n"),
        )?;
        let ship = Process::start("send", &path)?;
        ship.await_line("connected")?;
        Ok(Self {
            ship,
            shore,
            folder,
            page,
        })
    }

    /// Waits for the ship to log this.
    pub(super) fn aboard(&self, message: &str) -> Result<Value> {
        self.ship.await_line(message)
    }

    /// Waits for the shore to log this, for as long as the ship reports no fault.
    pub(super) fn ashore(&self, message: &str) -> Result<Value> {
        loop {
            self.ship.check()?;
            if let Some(line) = self.shore.line_within(LOOK_EVERY, message)? {
                return Ok(line);
            }
        }
    }

    pub(super) fn path(&self, below: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(below)
    }

    /// Returns when the file appeared in the watched folder.
    pub(super) fn put(&self, name: &FileName, bytes: &[u8]) -> Result<Instant> {
        fs::write(self.path("next"), bytes)?;
        let now = Instant::now();
        fs::rename(
            self.path("next"),
            self.path("ship/outbox").join(name.as_path()),
        )?;
        Ok(now)
    }

    /// Compares the file that this line of the log reports, and clears it away on both sides.
    pub(super) fn check(&self, name: &FileName, bytes: &[u8], delivery: &Value) -> Result<()> {
        let inbox = if delivery["fidelity"] == "exact" {
            "ship"
        } else {
            "ship.reduced"
        };
        let arrived = self.path("shore/inbox").join(inbox).join(name.as_path());
        ensure!(
            fs::read(&arrived)? == bytes,
            "MISMATCH: {name} arrived altered"
        );
        fs::remove_file(arrived)?;
        Ok(fs::remove_file(
            self.path("ship/outbox").join(name.as_path()),
        )?)
    }
}

fn address_in(line: &Value) -> Result<String> {
    let address = line["address"].as_str();
    Ok(address.context("the receiver gave no address")?.to_owned())
}
