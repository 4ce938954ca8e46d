//! `uflink init`

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::keygen;
use super::output::say;
use crate::link::Fingerprint;
use crate::service::address::Address;
use crate::service::durable;

const ADVICE: &str = "Relative paths start at this file. Check changes with `uflink check`.";

const FILES: [&str; 4] = ["ship.toml", "shore.toml", "ship.key", "shore.key"];
const FOLDERS: [&str; 4] = [
    "ship/outbox",
    "ship/state",
    "shore/inbox/ship",
    "shore/state",
];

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
    let connect = match &arguments.connect {
        Some(address) => address.to_string(),
        None => reachable(&arguments.listen),
    };
    let pair = Pair {
        listen: arguments.listen.as_str(),
        connect: &connect,
        http: arguments.http.as_ref(),
        is_system: arguments.system,
    };
    pair.write(&arguments.folder)?;

    let shown = |name: &str| arguments.folder.join(name).display().to_string();
    let ship = shown("ship.toml");
    let shore = shown("shore.toml");
    say!("Wrote {ship} and {shore}, each with its key.\n")?;
    if arguments.system {
        say!(
            "Move ship.toml and ship.key to /etc/uflink on the ship, \
             and shore.toml and shore.key to /etc/uflink ashore. Then:\n"
        )?;
        say!("  systemctl enable --now uflink-receive    # ashore")?;
        say!("  systemctl enable --now uflink-send       # on the ship")?;
    } else {
        say!("  uflink receive --config {shore}")?;
        say!("  uflink send --config {ship}\n")?;
        say!(
            "Files put in {} then arrive in {}.",
            shown("ship/outbox"),
            shown("shore/inbox/ship")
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
        for path in FILES.map(|name| folder.join(name)) {
            ensure!(
                !path.exists(),
                "{} exists, and init never replaces settings or keys; choose another folder",
                path.display()
            );
        }
        let mut folders = vec![folder.to_owned()];
        // The packages make the system's folders, with their owner.
        if !self.is_system {
            folders.extend(FOLDERS.map(|name| folder.join(name)));
        }
        for path in folders {
            durable::create_folder(&path)
                .with_context(|| format!("cannot make {}", path.display()))?;
        }
        let ship_key = keygen::create(&folder.join("ship.key"))?;
        let shore_key = keygen::create(&folder.join("shore.key"))?;
        for (name, text) in [
            ("ship.toml", self.ship_settings(shore_key)),
            ("shore.toml", self.shore_settings(ship_key)),
        ] {
            durable::write(&folder.join(name), text.as_bytes())
                .with_context(|| format!("cannot write {name} in {}", folder.display()))?;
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

    fn ship_settings(&self, shore_key: Fingerprint) -> String {
        let root = self.root();
        let connect = self.connect;
        format!(
            r#"# The ship's side. {ADVICE}
watch = "{root}ship/outbox"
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

    fn shore_settings(&self, ship_key: Fingerprint) -> String {
        let root = self.root();
        let listen = self.listen;
        let mut text = format!(
            r#"# The shore's side. {ADVICE}
listen = "{listen}"
inbox = "{root}shore/inbox"
state = "{root}shore/state"
key = "shore.key"
ships = [
  {{ name = "ship", fingerprints = ["{ship_key}"] }},
]
"#
        );
        if let Some(address) = self.http {
            text += &format!("http = \"{address}\"\n");
        }
        text
    }
}
