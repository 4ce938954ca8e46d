//! `uflink join`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use uflink_protocol::{Fingerprint, PeerName};

use super::keygen;
use super::settings_templates::{self, Layout};
use crate::cli::arguments::{ShipConfig, fingerprint, ship_name};
use crate::cli::default_paths;
use crate::cli::output::say;
use crate::service::settings::address::Address;
use crate::service::storage::disk_error::AtPath;
use crate::service::storage::durable;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What this ship is to be called ashore
    #[arg(value_parser = ship_name)]
    name: PeerName,
    /// The shore's host and port
    #[arg(value_name = "ADDR")]
    address: Address,
    /// Of the shore's key, as `uflink init --shore` or `uflink check` printed it ashore
    #[arg(value_parser = fingerprint)]
    fingerprint: Fingerprint,
    /// The radar processor's output folder [default: an outbox of its own]
    #[arg(long, value_name = "DIR")]
    watch: Option<PathBuf>,
    #[command(flatten)]
    settings: ShipConfig,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let path = &arguments.settings.config;
    let shown = path.display();
    ensure!(
        !path.try_exists().at(path)?,
        "{shown} exists, and join never replaces settings; \
         add the shore to `shores` there, and `uflink check` prints the fingerprint to enrol"
    );
    let folder = durable::folder_of(path);
    let is_system = folder == Path::new(default_paths::FOLDER);
    let layout = Layout { folder, is_system };
    let watch = match &arguments.watch {
        Some(watch) => Some(as_setting(watch)?),
        None => None,
    };

    layout.make(&settings_templates::SHIP_FOLDERS)?;
    let key = folder.join("ship.key");
    let own = if key.try_exists().at(&key)? {
        keygen::fingerprint_of(&key)?
    } else {
        keygen::create(&key)?
    };
    let address = arguments.address.as_str();
    settings_templates::write(
        path,
        &layout.ship_settings(address, arguments.fingerprint, watch),
    )?;

    say!("Wrote {shown}. Its key stays on this ship. Ashore, run:\n")?;
    say!("  uflink enrol {} {own}\n", arguments.name)?;
    if is_system {
        Ok(say!("Here: systemctl enable --now uflink-send")?)
    } else {
        Ok(say!("Here: uflink send --config {shown}")?)
    }
}

/// In the settings, a relative path would start at their folder and not at this one.
fn as_setting(path: &Path) -> Result<String> {
    let whole = std::path::absolute(path)?;
    let text = whole
        .to_str()
        .context("the folder's name is not UTF-8; give --watch a link to it")?;
    Ok(text.to_owned())
}
