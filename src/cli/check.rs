//! `uflink check`

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::Result;

use super::output::{say, say_fact};
use crate::link::Identity;
use crate::service::settings::{SettingsError, SettingsFile};
use crate::service::status::{Facts, Role};
use crate::service::units::rough_duration;
use crate::ship::ShipSettings;
use crate::shore::ShoreSettings;

/// The permission bits of users who are neither the owner nor in the group.
const OTHERS: u32 = 0o007;

/// Prints what was understood, so that a misread value shows.
pub(super) fn run(path: &Path) -> Result<()> {
    let role = SettingsFile::read(path)?.role()?;
    let facts = match role {
        Role::Ship => ship_facts(&ShipSettings::load(path)?)?,
        Role::Shore => shore_facts(&ShoreSettings::load(path)?)?,
    };
    say!("ok: a {role}'s settings")?;
    for (label, fact) in facts {
        say_fact(label, &fact)?;
    }
    Ok(())
}

fn fingerprint(key: &Path) -> Result<String> {
    let identity = Identity::load(key).map_err(SettingsError)?;
    if key
        .metadata()
        .is_ok_and(|key| key.permissions().mode() & OTHERS != 0)
    {
        eprintln!(
            "warning: every user can read the key; run `chmod 600 {}`",
            key.display()
        );
    }
    Ok(identity.fingerprint.to_string())
}

fn ship_facts(settings: &ShipSettings) -> Result<Facts> {
    let watch = settings.watch.display();
    if let Err(error) = std::fs::read_dir(&settings.watch) {
        eprintln!(
            "warning: cannot read the watched folder {watch}: {error}; the sender will wait for it"
        );
    }
    let rate = match settings.rate {
        Some(rate) => format!("{} kbit/s", rate.0 * 8.0 / 1000.0),
        None => "no limit".to_owned(),
    };
    let budget = match settings.daily_budget {
        Some(budget) => budget.to_string(),
        None => "none".to_owned(),
    };
    let mut facts = vec![
        ("watch", watch.to_string()),
        ("state", settings.state.display().to_string()),
        ("method", settings.method.to_string()),
        ("rate", rate),
        ("daily budget", budget),
        ("spool limit", settings.spool_limit.to_string()),
        (
            "link timeout",
            rough_duration(settings.link_timeout().as_secs()),
        ),
    ];
    for shore in settings.shores() {
        facts.push((
            "shore",
            format!("{} at {}", shore.name.get_ref(), shore.address),
        ));
    }
    facts.push(("fingerprint", fingerprint(&settings.key)?));
    Ok(facts)
}

fn shore_facts(settings: &ShoreSettings) -> Result<Facts> {
    let mut facts = vec![
        ("listen", settings.listen.to_string()),
        ("inbox", settings.inbox.display().to_string()),
        ("state", settings.state.display().to_string()),
        ("max file size", settings.max_file_size.to_string()),
    ];
    if let Some(command) = settings.post_delivery() {
        facts.push(("post-delivery", format!("{command:?}")));
    }
    for (key, name) in settings.keys() {
        facts.push(("ship", format!("{name} with {key}")));
    }
    facts.push(("fingerprint", fingerprint(&settings.key)?));
    Ok(facts)
}
