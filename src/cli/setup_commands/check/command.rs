//! Printing what a settings file was understood to say, so that a misread value shows.

use anyhow::Result;

use super::{ship, shore};
use crate::cli::arguments::Config;
use crate::cli::output::say;
use crate::service::settings::file::SettingsFile;
use crate::service::status::daemon_status::Role;
use crate::ship::ShipSettings;
use crate::shore::ShoreSettings;

pub(crate) fn run(settings: &Config) -> Result<()> {
    let path = &settings.path()?;
    let role = SettingsFile::read(path)?.role()?;
    let review = match role {
        Role::Ship => ship::review(&ShipSettings::load(path)?)?,
        Role::Shore => shore::review(&ShoreSettings::load(path)?)?,
    };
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
