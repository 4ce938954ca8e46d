//! `uflink check`

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::Result;

use super::say;
use crate::link::Identity;
use crate::service::settings::{SettingsError, SettingsFile};
use crate::service::status::Role;
use crate::service::units::{Size, rough_duration};
use crate::ship::ShipSettings;
use crate::shore::ShoreSettings;

/// What was understood, so that a misread value shows.
type Facts = Vec<(&'static str, String)>;

pub(super) fn run(path: &Path) -> Result<()> {
    let role = SettingsFile::read(path)?.role()?;
    let (key, mut facts) = match role {
        Role::Ship => ShipSettings::load(path)
            .map(|settings| (settings.key.clone(), ship_facts(&settings)))?,
        Role::Shore => ShoreSettings::load(path)
            .map(|settings| (settings.key.clone(), shore_facts(&settings)))?,
    };
    facts.push((
        "fingerprint",
        Identity::load(&key)
            .map_err(SettingsError)?
            .fingerprint
            .to_string(),
    ));
    if key
        .metadata()
        .is_ok_and(|key| key.permissions().mode() & 0o007 != 0)
    {
        eprintln!(
            "warning: every user can read the key; run `chmod 600 {}`",
            key.display()
        );
    }
    say!("ok: a {role}'s settings")?;
    Ok(facts
        .iter()
        .try_for_each(|(label, fact)| say!("  {label:<14} {fact}"))?)
}

fn ship_facts(settings: &ShipSettings) -> Facts {
    if let Err(error) = std::fs::read_dir(&settings.watch) {
        eprintln!(
            "warning: cannot read the watched folder {}: {error}; the sender will wait for it",
            settings.watch.display()
        );
    }
    let mut facts = vec![
        ("watch", settings.watch.display().to_string()),
        ("state", settings.state.display().to_string()),
        ("method", settings.method.to_string()),
        (
            "rate",
            settings.rate.map_or_else(
                || "no limit".to_owned(),
                |rate| format!("{} kbit/s", rate.0 * 8.0 / 1000.0),
            ),
        ),
        (
            "daily budget",
            settings
                .daily_budget
                .as_ref()
                .map_or_else(|| "none".to_owned(), Size::to_string),
        ),
        ("spool limit", settings.spool_limit.to_string()),
        (
            "link timeout",
            rough_duration(settings.link_timeout().as_secs()),
        ),
    ];
    facts.extend(settings.shores().map(|shore| {
        (
            "shore",
            format!("{} at {}", shore.name.get_ref(), shore.address),
        )
    }));
    facts
}

fn shore_facts(settings: &ShoreSettings) -> Facts {
    let mut facts = vec![
        ("listen", settings.listen.to_string()),
        ("inbox", settings.inbox.display().to_string()),
        ("state", settings.state.display().to_string()),
        ("max file size", settings.max_file_size.to_string()),
    ];
    facts.extend(
        settings
            .post_delivery()
            .map(|command| ("post-delivery", format!("{command:?}"))),
    );
    facts.extend(
        settings
            .keys()
            .map(|(key, name)| ("ship", format!("{name} with {key}"))),
    );
    facts
}
