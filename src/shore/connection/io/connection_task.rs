//! The task for one ship's connection. It passes messages both ways, and decides nothing.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;
use tokio_rustls::server::TlsStream;
use uflink_protocol::{
    ConnectionEvent, ConnectionId, Fingerprint, LinkError, MessageStream, Metered,
};

use crate::service::runtime::event_loop::Mailbox;
use crate::shore::action::Talk;
use crate::shore::event::Event;

/// How long the last words may take to leave.
const CLOSE_REASON_TIMEOUT: Duration = Duration::from_secs(60);

pub(crate) struct Visit {
    pub id: ConnectionId,
    pub connection: MessageStream<TlsStream<Metered>>,
    /// The connection ends when this is closed.
    pub talk: UnboundedReceiver<Talk>,
    pub core: Mailbox<Event>,
}

impl Visit {
    pub(crate) async fn run(mut self, key: Fingerprint, address: SocketAddr) {
        self.core
            .send(Event::Arrived {
                connection: self.id,
                key,
                address,
            })
            .await;
        let outcome = self.converse().await;
        self.core
            .send(Event::Link(self.id, ConnectionEvent::Closed(outcome.err())))
            .await;
    }

    async fn converse(&mut self) -> Result<(), LinkError> {
        let mut is_listening = false;
        loop {
            tokio::select! {
                biased;
                talk = self.talk.recv() => match talk {
                    Some(Talk::Send(message)) => self.connection.queue(&message)?,
                    Some(Talk::Listen) => is_listening = true,
                    Some(Talk::Finish) => return self.finish().await,
                    None => return Ok(()),
                },
                news = self.connection.news(is_listening) => {
                    let news = news?;
                    if matches!(news, ConnectionEvent::Message(_)) {
                        is_listening = false;
                    }
                    self.core.send(Event::Link(self.id, news)).await;
                }
            }
        }
    }

    async fn finish(&mut self) -> Result<(), LinkError> {
        let outcome = tokio::time::timeout(CLOSE_REASON_TIMEOUT, self.connection.flush()).await;
        outcome.unwrap_or(Err(LinkError::Silent(CLOSE_REASON_TIMEOUT)))
    }
}
