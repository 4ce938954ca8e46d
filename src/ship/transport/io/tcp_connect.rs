//! Opening a TCP connection to a shore or its proxy, as soon after an outage as can be.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use tokio::net::{TcpSocket, TcpStream};
use tokio::time::{sleep, timeout};
use uflink_protocol::Meter;
use uflink_protocol::io::tcp::REFUSAL_BYTES;

use super::dns;
use crate::ship::action::ConnectOrder;
use crate::ship::settings::path_settings::Bind;

/// The resolver gets this long before the address that it last gave is tried beside it.
const RESOLVER_HEAD_START: Duration = Duration::from_secs(2);
/// TCP doubles its wait after each SYN. So short attempts are made beside the first one, this far
/// apart.
const SHORT_ATTEMPT_INTERVAL: Duration = Duration::from_secs(2);
/// A short attempt lasts this long, which is enough for a usual round trip. On a slower link the
/// first attempt is the one that succeeds.
const SHORT_ATTEMPT: Duration = Duration::from_millis(1900);

pub(super) async fn connect_tcp(order: &ConnectOrder, meter: &Meter) -> io::Result<TcpStream> {
    let mut lookup = pin!(dns::addresses_of(order.route.first_hop()));
    let Some(found) = order.found else {
        return try_each(lookup.await?, order, meter).await;
    };
    let addresses = match timeout(RESOLVER_HEAD_START, &mut lookup).await {
        Ok(Ok(addresses)) => addresses,
        Ok(Err(_)) => vec![found],
        Err(_) => match connect(found, order, meter).await {
            Ok(stream) => return Ok(stream),
            // The shore may have moved.
            Err(_) => lookup.await?,
        },
    };
    try_each(addresses, order, meter).await
}

pub(super) async fn try_each(
    mut addresses: Vec<SocketAddr>,
    order: &ConnectOrder,
    meter: &Meter,
) -> io::Result<TcpStream> {
    // The one that worked last goes first, since a dead one takes long to show it.
    addresses.sort_by_key(|&address| Some(address) != order.found);
    let mut last_error = io::Error::other("the name has no address");
    for address in addresses {
        match connect(address, order, meter).await {
            Ok(stream) => return Ok(stream),
            Err(error) => last_error = error,
        }
    }
    Err(last_error)
}

async fn connect(
    address: SocketAddr,
    order: &ConnectOrder,
    meter: &Meter,
) -> io::Result<TcpStream> {
    let bind = order.route.bind.as_ref();
    let short_attempts = async {
        loop {
            sleep(SHORT_ATTEMPT_INTERVAL).await;
            if let Ok(outcome) = timeout(SHORT_ATTEMPT, attempt(address, bind)).await {
                return outcome;
            }
        }
    };
    let outcome = tokio::select! {
        outcome = timeout(order.connect_timeout(), attempt(address, bind)) => outcome?,
        outcome = short_attempts => outcome,
    };
    if outcome
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
    {
        meter.add_overhead(REFUSAL_BYTES);
    }
    outcome
}

async fn attempt(address: SocketAddr, bind: Option<&Bind>) -> io::Result<TcpStream> {
    let socket = if address.is_ipv4() {
        TcpSocket::new_v4()?
    } else {
        TcpSocket::new_v6()?
    };
    if let Some(bind) = bind {
        let bound = match bind {
            Bind::Interface(name) => socket.bind_device(Some(name.as_bytes())),
            Bind::Source(source) => socket.bind(SocketAddr::new(*source, 0)),
        };
        bound.map_err(|error| cannot_bind(bind, &error))?;
    }
    socket.connect(address).await
}

fn cannot_bind(bind: &Bind, error: &io::Error) -> io::Error {
    let fix = match error.kind() {
        ErrorKind::PermissionDenied => "before Linux 5.7, bind to the interface's address instead",
        _ => "bring it up, or correct `bind`",
    };
    let message = format!("cannot send from {bind}: {error}; {fix}");
    io::Error::new(ErrorKind::AddrNotAvailable, message)
}
