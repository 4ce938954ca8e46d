//! The task for one connection to a shore. It passes messages both ways, and decides nothing.

use std::io;

use tokio::net::TcpStream;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::timeout;
use tokio_rustls::client::TlsStream;

use super::core::{Dial, Event};
use super::lookup;
use crate::link::message::ShipMessage;
use crate::link::{Connection, Identity, LinkError, Meter, Metered, News, tcp, tls};
use crate::service::engine::Mailbox;

/// Ends, discarding whatever has not been sent, when `outgoing` is closed.
pub(super) async fn run(
    dial: Dial,
    identity: Identity,
    mut outgoing: UnboundedReceiver<ShipMessage>,
    core: Mailbox<Event>,
) {
    let meter = Meter::default();
    let outcome = converse(&dial, &identity, &meter, &mut outgoing, &core).await;
    if let Some(traffic) = meter.take() {
        core.send(Event::Link(dial.connection, News::Traffic(traffic)))
            .await;
    }
    core.send(Event::Link(dial.connection, News::Closed(outcome.err())))
        .await;
}

async fn converse(
    dial: &Dial,
    identity: &Identity,
    meter: &Meter,
    outgoing: &mut UnboundedReceiver<ShipMessage>,
    core: &Mailbox<Event>,
) -> Result<(), LinkError> {
    let stream = tokio::select! {
        biased;
        None = outgoing.recv() => return Ok(()),
        stream = open(dial, identity, meter) => stream?,
    };
    let mut connection = Connection::new(stream, meter.clone());
    core.send(Event::Connected(dial.connection)).await;
    loop {
        tokio::select! {
            biased;
            message = outgoing.recv() => match message {
                Some(message) => connection.queue(&message)?,
                None => return Ok(()),
            },
            news = connection.news(true) => core.send(Event::Link(dial.connection, news?)).await,
        }
    }
}

async fn open(
    dial: &Dial,
    identity: &Identity,
    meter: &Meter,
) -> Result<TlsStream<Metered>, LinkError> {
    let stream = connect(dial).await?;
    // Closing then discards what the kernel has not sent, which radio silence needs.
    stream.set_zero_linger()?;
    tcp::prefer_bbr(&stream);
    let handshake = tls::connect(
        Metered::new(stream, meter.clone()),
        identity,
        dial.fingerprint,
    );
    match timeout(dial.handshake_timeout, handshake).await {
        Ok(outcome) => outcome,
        Err(_) => Err(LinkError::Silent(dial.handshake_timeout)),
    }
}

/// Resolves the name anew, and gives each of its addresses a turn.
async fn connect(dial: &Dial) -> io::Result<TcpStream> {
    let mut last_error = io::Error::other("the name has no address");
    for address in lookup::addresses_of(&dial.address).await? {
        match timeout(dial.connect_timeout, TcpStream::connect(address)).await {
            Ok(Ok(stream)) => return Ok(stream),
            Ok(Err(error)) => last_error = error,
            Err(elapsed) => last_error = elapsed.into(),
        }
    }
    Err(last_error)
}
