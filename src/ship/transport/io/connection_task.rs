//! The task for one connection to a shore. It passes messages both ways, and decides nothing.

use std::io;

use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::timeout;
use tokio_rustls::client::TlsStream;
use uflink_protocol::io::tls;
use uflink_protocol::messages::ShipMessage;
use uflink_protocol::{ConnectionEvent, Identity, LinkError, MessageStream, Meter, Metered};

use super::proxy::open_tunnel;
use super::tcp_connect::connect_tcp;
use crate::service::runtime::event_loop::Mailbox;
use crate::ship::action::ConnectOrder;
use crate::ship::event::Event;

/// Ends, discarding whatever has not been sent, when `outgoing` is closed.
pub(crate) async fn run(
    order: Box<ConnectOrder>,
    identity: Identity,
    mut outgoing: UnboundedReceiver<ShipMessage>,
    core: Mailbox<Event>,
) {
    let meter = Meter::default();
    let outcome = exchange_messages(&order, &identity, &meter, &mut outgoing, &core).await;
    if let Some(traffic) = meter.take() {
        core.send(Event::Link(
            order.connection,
            ConnectionEvent::Traffic(traffic),
        ))
        .await;
    }
    core.send(Event::Link(
        order.connection,
        ConnectionEvent::Closed(outcome.err()),
    ))
    .await;
}

async fn exchange_messages(
    order: &ConnectOrder,
    identity: &Identity,
    meter: &Meter,
    outgoing: &mut UnboundedReceiver<ShipMessage>,
    core: &Mailbox<Event>,
) -> Result<(), LinkError> {
    let stream = tokio::select! {
        biased;
        None = outgoing.recv() => return Ok(()),
        stream = open(order, identity, meter, core) => stream?,
    };
    let mut connection = MessageStream::new(stream, meter.clone());
    loop {
        tokio::select! {
            biased;
            message = outgoing.recv() => match message {
                Some(message) => connection.queue(&message)?,
                None => return Ok(()),
            },
            event = connection.event(true) => core.send(Event::Link(order.connection, event?)).await,
        }
    }
}

async fn open(
    order: &ConnectOrder,
    identity: &Identity,
    meter: &Meter,
    core: &Mailbox<Event>,
) -> Result<TlsStream<Metered>, LinkError> {
    let route = &order.route;
    let stream = connect_tcp(order, meter)
        .await
        .map_err(|error| match route.proxy() {
            Some(proxy) => io::Error::new(
                error.kind(),
                format!("cannot reach the proxy {proxy}: {error}"),
            ),
            None => error,
        })?;
    let found = stream.peer_addr()?;
    // Closing then discards what the kernel has not sent, which radio silence needs.
    stream.set_zero_linger()?;
    let mut stream = Metered::new(stream, meter.clone()).with_bbr();
    if let Some(proxy) = route.proxy() {
        let tunnel = open_tunnel(&mut stream, proxy, &route.address, order.tunnel_timeout());
        tunnel.await.map_err(|error| error.into_link_error(proxy))?;
    }

    core.send(Event::Reached(order.connection)).await;

    let target = tls::Target {
        server_name: route.server_name.clone(),
        ..order.fingerprint.into()
    };
    let Ok(secured) = timeout(order.timeout, tls::connect(stream, identity, target)).await else {
        return Err(LinkError::Silent(order.timeout));
    };
    let secured = secured?;
    core.send(Event::Connected(order.connection, found)).await;
    Ok(secured)
}
