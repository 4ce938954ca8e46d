//! `uflink lookup`, which the sender runs so that it can end a name lookup at once.

use std::net::ToSocketAddrs;

use anyhow::Result;

use crate::cli::output::say;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A host and a port
    address: String,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    for address in arguments.address.to_socket_addrs()? {
        say!("{address}")?;
    }
    Ok(())
}
