//! Tries one path step by step, to find where it stops. It sends no file.

use std::io;

use tokio::time::timeout;
use uflink_protocol::io::{check, tls};
use uflink_protocol::{Identity, LinkError, Meter, Metered};

use super::proxy::{ProxyError, open_tunnel};
use super::{dns, tcp_connect};
use crate::ship::action::ConnectOrder;

/// The step at which a path has stopped. The first two concern its first hop.
pub(crate) enum Stop {
    Lookup(io::Error),
    Tcp(io::Error),
    Tunnel(ProxyError),
    Handshake(LinkError),
}

pub(crate) async fn check_path(order: &ConnectOrder, identity: &Identity) -> Result<(), Stop> {
    let route = &order.route;
    let meter = Meter::default();
    let addresses = dns::addresses_of(route.first_hop()).await;
    let stream = tcp_connect::try_each(addresses.map_err(Stop::Lookup)?, order, &meter).await;
    let mut stream = Metered::new(stream.map_err(Stop::Tcp)?, meter);
    if let Some(proxy) = route.proxy() {
        let tunnel = open_tunnel(&mut stream, proxy, &route.address, order.tunnel_timeout());
        tunnel.await.map_err(Stop::Tunnel)?;
    }

    let target = tls::Target {
        key: order.fingerprint,
        server_name: route.server_name.clone(),
        is_check: true,
    };
    let greeting = async { check::ask(tls::connect(stream, identity, target).await?).await };
    let limit = order.connect_timeout();
    let outcome = timeout(limit, greeting).await;
    outcome
        .unwrap_or(Err(LinkError::Silent(limit)))
        .map_err(Stop::Handshake)
}
