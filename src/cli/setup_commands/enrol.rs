//! `uflink enrol`

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use uflink_protocol::{Fingerprint, PeerName};

use crate::cli::arguments::{ShoreConfig, fingerprint, ship_name};
use crate::cli::daemon_client;
use crate::cli::output::say;
use crate::service::runtime::command::Command;
use crate::service::runtime::control_socket;
use crate::service::settings::file::{SettingsFile, load_key};
use crate::service::storage::durable;
use crate::shore::{self, ShoreSettings};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What the ship is to be called; its files arrive in a folder of this name
    #[arg(value_parser = ship_name)]
    name: PeerName,
    /// Of the ship's key, as `uflink join` or `uflink check` printed it aboard
    #[arg(value_parser = fingerprint)]
    fingerprint: Fingerprint,
    /// Add a key to a ship that has one, as when its computer is replaced
    #[arg(long)]
    another_key: bool,
    #[command(flatten)]
    settings: ShoreConfig,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let path = &arguments.settings.config;
    let name = &arguments.name;
    // Two of these at once must not lose each other's ship.
    let _lock =
        File::open(durable::folder_of(path)).and_then(|folder| folder.lock().map(|()| folder));
    let file = SettingsFile::read(path)?;
    let settings = ShoreSettings::of(&file)?;
    match settings.ship_with(arguments.fingerprint) {
        Some(owner) if owner == name => say!("{name} is enrolled with that key already")?,
        Some(owner) => bail!("that key is {owner}'s; give each ship its own, with `uflink join`"),
        None => {
            check_is_new(arguments, &settings)?;
            add(arguments, &file)?;
            say!("enrolled {name} in {}", path.display())?;
        }
    }
    reload(&settings.state)
}

fn check_is_new(arguments: &Arguments, settings: &ShoreSettings) -> Result<()> {
    let name = &arguments.name;
    let own = load_key(&settings.key).map(|identity| identity.fingerprint);
    ensure!(
        !own.is_ok_and(|own| own == arguments.fingerprint),
        "that is this shore's own fingerprint; use the one that was printed on the ship"
    );
    let is_listed = settings.ship_names().any(|listed| listed == name);
    ensure!(
        !is_listed || arguments.another_key,
        "{name} is enrolled with another key; \
         choose another name, or give --another-key if it is the same ship"
    );
    Ok(())
}

fn add(arguments: &Arguments, file: &SettingsFile) -> Result<()> {
    let path = &arguments.settings.config;
    let shown = path.display();
    let (name, key) = (&arguments.name, arguments.fingerprint);
    let is_right = |edited: &SettingsFile| {
        ShoreSettings::of(edited).is_ok_and(|settings| settings.ship_with(key) == Some(name))
    };
    let edited = file.edited(|text| shore::enrol(text, name, key));
    let Some(edited) = edited.filter(is_right) else {
        bail!(
            "cannot add to `ships` as {shown} lays it out, and nothing was changed; add it by hand"
        );
    };
    durable::rewrite(path, edited.bytes())
        .with_context(|| format!("cannot write {shown}; run this as root or as its owner"))
}

fn reload(state: &Path) -> Result<()> {
    match control_socket::tell(state, &Command::Reload) {
        Ok(Ok(())) => Ok(say!("the receiver has reloaded its settings")?),
        Ok(Err(error)) => bail!("the receiver has not reloaded: {error}"),
        Err(error) if control_socket::is_not_running(&error) => Ok(say!(
            "the receiver is not running; it reads this when it starts"
        )?),
        Err(error) => {
            Err(daemon_client::explain(&error, state).context("the receiver has not reloaded"))
        }
    }
}
