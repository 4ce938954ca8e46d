//! `uflink init`

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::{keygen, say};
use crate::service::durable;
use crate::service::settings::Address;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Where to write ship.toml, shore.toml and their keys
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The address on which the shore listens
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7447")]
    listen: Address,
    /// The address to which the ship connects [default: that of --listen]
    #[arg(long, value_name = "ADDR")]
    connect: Option<Address>,
    /// The address of the shore's status page and metrics [default: 127.0.0.1:7448]
    #[arg(long, value_name = "ADDR")]
    http: Option<Address>,
    /// Use the folders under /var/lib/uflink that the systemd units may write
    #[arg(long)]
    system: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let connect = arguments
        .connect
        .as_ref()
        .map_or_else(|| reachable(&arguments.listen), Address::to_string);
    let pair = Pair {
        listen: arguments.listen.as_str(),
        connect: &connect,
        http: arguments.http.as_ref(),
        is_system: arguments.system,
    };
    pair.write(&arguments.folder)?;
    let [ship, shore, outbox, inbox] =
        ["ship.toml", "shore.toml", "ship/outbox", "shore/inbox/ship"]
            .map(|name| arguments.folder.join(name));
    say!(
        "Wrote {} and {}, each with its key.\n",
        ship.display(),
        shore.display()
    )?;
    if arguments.system {
        say!(
            "Move ship.toml and ship.key to /etc/uflink on the ship, and shore.toml and shore.key to /etc/uflink ashore. Then:\n"
        )?;
        say!(
            "  systemctl enable --now uflink-receive    # ashore\n  systemctl enable --now uflink-send       # on the ship"
        )?;
    } else {
        say!(
            "  uflink receive --config {}\n  uflink send --config {}\n",
            shore.display(),
            ship.display()
        )?;
        say!(
            "Files put in {} then arrive in {}.",
            outbox.display(),
            inbox.display()
        )?;
    }
    Ok(())
}

/// An address that means every interface is no place to connect to.
fn reachable(listen: &Address) -> String {
    match listen.as_str().parse::<SocketAddr>() {
        Ok(address) if address.ip() == Ipv4Addr::UNSPECIFIED => {
            SocketAddr::from((Ipv4Addr::LOCALHOST, address.port())).to_string()
        }
        Ok(address) if address.ip() == Ipv6Addr::UNSPECIFIED => {
            SocketAddr::from((Ipv6Addr::LOCALHOST, address.port())).to_string()
        }
        _ => listen.to_string(),
    }
}

pub(super) struct Pair<'a> {
    pub listen: &'a str,
    pub connect: &'a str,
    pub http: Option<&'a Address>,
    pub is_system: bool,
}

impl Pair<'_> {
    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        if let Some(existing) = ["ship.toml", "shore.toml", "ship.key", "shore.key"]
            .map(|name| folder.join(name))
            .iter()
            .find(|path| path.exists())
        {
            bail!(
                "{} exists, and init never replaces settings or keys; choose another folder",
                existing.display()
            );
        }
        let below: &[&str] = if self.is_system {
            &[""]
        } else {
            &[
                "ship/outbox",
                "ship/state",
                "shore/inbox/ship",
                "shore/state",
            ]
        };
        for path in below.iter().map(|name| folder.join(name)) {
            durable::create_folder(&path)
                .with_context(|| format!("cannot make {}", path.display()))?;
        }
        let (ship_key, shore_key) = (
            keygen::create(&folder.join("ship.key"))?,
            keygen::create(&folder.join("shore.key"))?,
        );
        let Self {
            listen, connect, ..
        } = self;
        let root = if self.is_system {
            "/var/lib/uflink/"
        } else {
            ""
        };
        let http = self
            .http
            .map(|address| format!("http = \"{address}\"\n"))
            .unwrap_or_default();
        let ship = format!(
            r#"# The ship's side. Relative paths start at this file. Check changes with `uflink check`.
watch = "{root}ship/outbox"
state = "{root}ship/state"
key = "ship.key"
shores = [
  {{ name = "shore", address = "{connect}", fingerprint = "{shore_key}" }},
]
"#
        );
        let shore = format!(
            r#"# The shore's side. Relative paths start at this file. Check changes with `uflink check`.
listen = "{listen}"
inbox = "{root}shore/inbox"
state = "{root}shore/state"
key = "shore.key"
ships = [
  {{ name = "ship", fingerprints = ["{ship_key}"] }},
]
{http}"#
        );
        for (name, text) in [("ship.toml", ship), ("shore.toml", shore)] {
            durable::write(&folder.join(name), text.as_bytes())
                .with_context(|| format!("cannot write {name} in {}", folder.display()))?;
        }
        Ok(())
    }
}
