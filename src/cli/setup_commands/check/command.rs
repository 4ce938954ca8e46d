//! Printing what a settings file was understood to say, so that a misread value shows.

use anyhow::{Result, bail};

use super::review::Review;
use super::{connect, ship, shore};
use crate::cli::arguments::Config;
use crate::cli::output::say;
use crate::service::settings::file::{SettingsError, SettingsFile};
use crate::service::status::daemon_status::Role;
use crate::ship::ShipSettings;
use crate::shore::ShoreSettings;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    settings: Config,
    /// Aboard: also try each path once, and say where it stops; no file is sent
    #[arg(long)]
    connect: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let path = &arguments.settings.path()?;
    let role = SettingsFile::read(path)?.role()?;
    match role {
        Role::Ship => {
            let settings = ShipSettings::load(path)?;
            print(role, &ship::review(&settings)?)?;
            if arguments.connect {
                connect::run(&settings)?;
            }
            Ok(())
        }
        Role::Shore if arguments.connect => {
            bail!(SettingsError::wrong_side(path, role, Role::Ship))
        }
        Role::Shore => print(role, &shore::review(&ShoreSettings::load(path)?)?),
    }
}

fn print(role: Role, review: &Review) -> Result<()> {
    match review.warnings.len() {
        0 => say!("ok: a {role}'s settings")?,
        1 => say!("ok: a {role}'s settings, with a warning")?,
        count => say!("ok: a {role}'s settings, with {count} warnings")?,
    }
    let width = review
        .facts
        .iter()
        .map(|(name, _)| name.len())
        .max()
        .unwrap_or(0);
    for (name, fact) in &review.facts {
        say!("  {name:<width$}  {fact}")?;
    }
    for warning in &review.warnings {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
