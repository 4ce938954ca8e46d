//! The sockets that ships connect to.

use anyhow::{Context, Result};
use listenfd::ListenFd;
use tokio::net::TcpListener;
use tracing::info;

use crate::service::settings::address::Address;
use crate::service::status::http;

/// systemd can open a port below 1024, which the daemon has no privilege for. This changes the
/// environment, so it has to come before any other thread starts.
pub(crate) fn from_systemd() -> Result<Vec<std::net::TcpListener>> {
    let mut given = ListenFd::from_env();
    let mut sockets = Vec::new();
    for index in 0..given.len() {
        let socket = given.take_tcp_listener(index);
        sockets.extend(socket.context("cannot use a socket that systemd has opened")?);
    }
    Ok(sockets)
}

/// Those that are `given`, and the one that `listen` names unless its port is among them.
pub(crate) async fn open(
    listen: &Address,
    given: Vec<std::net::TcpListener>,
) -> Result<Vec<TcpListener>> {
    let mut sockets = Vec::new();
    let mut has_own_port = false;
    for socket in given {
        has_own_port |= Some(socket.local_addr()?.port()) == listen.port();
        socket.set_nonblocking(true)?;
        sockets.push(TcpListener::from_std(socket)?);
    }
    if !has_own_port {
        sockets.push(http::bind(listen, "listen").await?);
    }
    for socket in &sockets {
        info!(address = %socket.local_addr()?, "listening for ships");
    }
    Ok(sockets)
}
