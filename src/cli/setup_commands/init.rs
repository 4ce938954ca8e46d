//! `uflink init`

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use uflink_protocol::Fingerprint;

use super::keygen;
use super::settings_templates::{self, Layout};
use crate::cli::output::say;
use crate::service::settings::address::Address;
use crate::service::storage::disk_error::AtPath;

const SHIP_FILES: [&str; 2] = ["ship.toml", "ship.key"];
const SHORE_FILES: [&str; 2] = ["shore.toml", "shore.key"];

#[derive(clap::Args)]
pub(crate) struct Arguments {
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
    /// Write only the shore's side; each ship then makes its own key, with `uflink join`
    #[arg(long)]
    shore: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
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
    if arguments.shore {
        return start_shore(arguments, &pair);
    }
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

fn start_shore(arguments: &Arguments, pair: &Pair) -> Result<()> {
    let folder = &arguments.folder;
    check_absent(folder, &SHORE_FILES)?;
    let key = pair.write_shore(folder, None)?;

    let settings = folder.join("shore.toml");
    let shown = settings.display();
    let port = arguments
        .listen
        .as_str()
        .rsplit(':')
        .next()
        .unwrap_or_default();
    let address = match &arguments.connect {
        Some(address) => address.to_string(),
        None => format!("THIS_HOST:{port}"),
    };
    say!("Wrote {shown} and its key. On each ship, run:\n")?;
    say!("  uflink join NAME {address} {key}\n")?;
    if arguments.system {
        Ok(say!("Here: systemctl enable --now uflink-receive")?)
    } else {
        Ok(say!("Here: uflink receive --config {shown}")?)
    }
}

fn check_absent(folder: &Path, names: &[&str]) -> Result<()> {
    for path in names.iter().map(|name| folder.join(name)) {
        ensure!(
            !path.try_exists().at(&path)?,
            "{} exists, and init never replaces settings or keys; choose another folder",
            path.display()
        );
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

pub(crate) struct Pair<'a> {
    pub listen: &'a str,
    pub connect: &'a str,
    pub http: Option<&'a Address>,
    pub is_system: bool,
}

impl Pair<'_> {
    pub(crate) fn write(&self, folder: &Path) -> Result<()> {
        check_absent(folder, &[SHIP_FILES, SHORE_FILES].concat())?;
        let layout = self.layout(folder);
        layout.make(&settings_templates::SHIP_FOLDERS)?;
        layout.make(&["shore/inbox/ship"])?;
        let ship_key = keygen::create(&folder.join("ship.key"))?;
        let shore_key = self.write_shore(folder, Some(ship_key))?;
        let settings = layout.ship_settings(self.connect, shore_key, None);
        settings_templates::write(&folder.join("ship.toml"), &settings)
    }

    fn layout<'a>(&self, folder: &'a Path) -> Layout<'a> {
        Layout {
            folder,
            is_system: self.is_system,
        }
    }

    /// Returns the shore's own fingerprint.
    fn write_shore(&self, folder: &Path, ship_key: Option<Fingerprint>) -> Result<Fingerprint> {
        let layout = self.layout(folder);
        layout.make(&settings_templates::SHORE_FOLDERS)?;
        let own = keygen::create(&folder.join("shore.key"))?;
        let settings = layout.shore_settings(self.listen, self.http, ship_key);
        settings_templates::write(&folder.join("shore.toml"), &settings)?;
        Ok(own)
    }
}
