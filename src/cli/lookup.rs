//! `uflink lookup`, which the sender runs so that it can end a name lookup at once.

use std::net::ToSocketAddrs;

use anyhow::Result;

use super::output::say;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A host and a port
    address: String,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    for address in arguments.address.to_socket_addrs()? {
        say!("{address}")?;
    }
    Ok(())
}
