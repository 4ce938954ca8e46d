//! The task for one ship's connection. It passes messages both ways, and decides nothing.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;
use tokio_rustls::server::TlsStream;
use uflink_protocol::{
    ConnectionEvent, ConnectionId, Fingerprint, LinkError, MessageStream, Metered,
};

use crate::service::runtime::event_loop::Mailbox;
use crate::shore::action::ConnectionJob;
use crate::shore::event::Event;

/// How long the last messages on a connection may take to leave.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(60);

pub(crate) struct ConnectionTask {
    pub id: ConnectionId,
    pub connection: MessageStream<TlsStream<Metered>>,
    /// The connection ends when this is closed.
    pub connection_job: UnboundedReceiver<ConnectionJob>,
    pub core: Mailbox<Event>,
}

impl ConnectionTask {
    pub(crate) async fn run(mut self, key: Fingerprint, address: SocketAddr) {
        self.core
            .send(Event::Arrived {
                connection: self.id,
                key,
                address,
            })
            .await;
        let outcome = self.exchange_messages().await;
        self.core
            .send(Event::Link(self.id, ConnectionEvent::Closed(outcome.err())))
            .await;
    }

    async fn exchange_messages(&mut self) -> Result<(), LinkError> {
        let mut is_listening = false;
        loop {
            tokio::select! {
                biased;
                connection_job = self.connection_job.recv() => match connection_job {
                    Some(ConnectionJob::Send(message)) => self.connection.queue(&message)?,
                    Some(ConnectionJob::Listen) => is_listening = true,
                    Some(ConnectionJob::Finish) => return self.finish().await,
                    None => return Ok(()),
                },
                event = self.connection.event(is_listening) => {
                    let event = event?;
                    if matches!(event, ConnectionEvent::Message(_)) {
                        is_listening = false;
                    }
                    self.core.send(Event::Link(self.id, event)).await;
                }
            }
        }
    }

    async fn finish(&mut self) -> Result<(), LinkError> {
        let outcome = tokio::time::timeout(CLOSE_TIMEOUT, self.connection.flush()).await;
        outcome.unwrap_or(Err(LinkError::Silent(CLOSE_TIMEOUT)))
    }
}
