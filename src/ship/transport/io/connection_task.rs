//! The task for one connection to a shore. It passes messages both ways, and decides nothing.

use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::timeout;
use tokio_rustls::client::TlsStream;
use uflink_protocol::io::tls;
use uflink_protocol::messages::ShipMessage;
use uflink_protocol::{ConnectionEvent, Identity, LinkError, MessageStream, Meter, Metered};

use super::tcp_connect::reach;
use crate::service::runtime::event_loop::Mailbox;
use crate::ship::action::Dial;
use crate::ship::event::Event;

/// Ends, discarding whatever has not been sent, when `outgoing` is closed.
pub(crate) async fn run(
    dial: Dial,
    identity: Identity,
    mut outgoing: UnboundedReceiver<ShipMessage>,
    core: Mailbox<Event>,
) {
    let meter = Meter::default();
    let outcome = converse(&dial, &identity, &meter, &mut outgoing, &core).await;
    if let Some(traffic) = meter.take() {
        core.send(Event::Link(
            dial.connection,
            ConnectionEvent::Traffic(traffic),
        ))
        .await;
    }
    core.send(Event::Link(
        dial.connection,
        ConnectionEvent::Closed(outcome.err()),
    ))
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
        stream = open(dial, identity, meter, core) => stream?,
    };
    let mut connection = MessageStream::new(stream, meter.clone());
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
    core: &Mailbox<Event>,
) -> Result<TlsStream<Metered>, LinkError> {
    let stream = reach(dial, meter).await?;
    let found = stream.peer_addr()?;
    // Closing then discards what the kernel has not sent, which radio silence needs.
    stream.set_zero_linger()?;

    core.send(Event::Reached(dial.connection)).await;

    let stream = Metered::new(stream, meter.clone()).with_bbr();
    let handshake = tls::connect(stream, identity, dial.fingerprint);
    let Ok(secured) = timeout(dial.handshake_timeout, handshake).await else {
        return Err(LinkError::Silent(dial.handshake_timeout));
    };
    let secured = secured?;
    core.send(Event::Connected(dial.connection, found)).await;
    Ok(secured)
}
