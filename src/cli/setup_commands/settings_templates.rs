//! The first settings of each side, as `init` and `join` write them.

use std::path::Path;

use anyhow::{Context, Result};
use uflink_protocol::Fingerprint;

use crate::service::settings::address::Address;
use crate::service::storage::durable;

const ADVICE: &str = "Relative paths start at this file. Check changes with `uflink check`.";
pub(super) const SHIP_FOLDERS: [&str; 2] = ["ship/outbox", "ship/state"];
pub(super) const SHORE_FOLDERS: [&str; 2] = ["shore/inbox", "shore/state"];

pub(crate) struct Layout<'a> {
    /// Of the settings and the keys.
    pub folder: &'a Path,
    /// Whether the data is where the systemd units may write, and not beside the settings.
    pub is_system: bool,
}

impl Layout<'_> {
    pub(crate) fn make(&self, data_folders: &[&str]) -> Result<()> {
        let mut folders = vec![self.folder.to_owned()];
        // The packages make the system's folders, with their owner.
        if !self.is_system {
            folders.extend(data_folders.iter().map(|name| self.folder.join(name)));
        }
        for path in folders {
            durable::create_folder(&path)
                .with_context(|| format!("cannot make {}", path.display()))?;
        }
        Ok(())
    }

    fn root(&self) -> &'static str {
        if self.is_system {
            "/var/lib/uflink/"
        } else {
            ""
        }
    }

    pub(crate) fn ship_settings(
        &self,
        connect: &str,
        shore_key: Fingerprint,
        watch: Option<String>,
    ) -> String {
        let root = self.root();
        let watch = toml::Value::from(watch.unwrap_or(format!("{root}ship/outbox")));
        format!(
            r#"# The ship's side. {ADVICE}
watch = {watch}
subfolders = true
# At the first start, older files are left alone.
catch-up = "1 day"
state = "{root}ship/state"
key = "ship.key"
# On a slow or changing link: a picture in seconds, and then finer layers up to the exact file.
#mode = "progressive"
shores = [
  {{ name = "shore", address = "{connect}", fingerprint = "{shore_key}" }},
]
"#
        )
    }

    pub(crate) fn shore_settings(
        &self,
        listen: &str,
        http: Option<&Address>,
        ship_key: Option<Fingerprint>,
    ) -> String {
        let root = self.root();
        let ship = match ship_key {
            Some(key) => format!("  {{ name = \"ship\", fingerprints = [\"{key}\"] }},\n"),
            None => String::new(),
        };
        let mut text = format!(
            r#"# The shore's side. {ADVICE}
listen = "{listen}"
inbox = "{root}shore/inbox"
state = "{root}shore/state"
key = "shore.key"
ships = [
{ship}]
"#
        );
        if let Some(address) = http {
            text += &format!("http = \"{address}\"\n");
        }
        text
    }
}

pub(crate) fn write(path: &Path, settings: &str) -> Result<()> {
    durable::write(path, settings.as_bytes())
        .with_context(|| format!("cannot write {}", path.display()))
}
