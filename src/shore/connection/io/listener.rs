//! Accepting connections, and limiting what a stranger can cost.

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::select_all;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::AbortHandle;
use tracing::info;
use uflink_protocol::io::{check, tls};
use uflink_protocol::{ConnectionId, Identity, LinkError, MessageStream, Meter, Metered};

use super::connection_task::ConnectionTask;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::tasks::Tasks;
use crate::shore::event::{AcceptError, Event};
use crate::shore::io::executor::Registry;
use crate::shore::settings::ShoreSettings;

const MOST_HANDSHAKES: usize = 128;
/// Enough for a round trip of 15 s and a gap of 70 s.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(90);
/// Accepting fails when the process is out of descriptors, and trying at once would spin.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(crate) struct Listener {
    pub identity: Identity,
    pub settings: watch::Receiver<Arc<ShoreSettings>>,
    pub registry: Registry,
    pub core: Mailbox<Event>,
    pub tasks: Tasks,
}

struct Handshake {
    address: IpAddr,
    task: AbortHandle,
}

impl Listener {
    pub(crate) async fn run(self, sockets: Vec<TcpListener>) {
        let mut last_connection = ConnectionId::default();
        let mut handshakes = VecDeque::new();
        loop {
            let accepting = sockets.iter().map(|socket| Box::pin(socket.accept()));
            let (accepted, ..) = select_all(accepting).await;
            let (stream, address) = match accepted {
                Ok(accepted) => accepted,
                Err(error) => {
                    self.core
                        .send(Event::AcceptError(AcceptError::Accepting(
                            error.to_string(),
                        )))
                        .await;
                    tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                    continue;
                }
            };
            make_room(&mut handshakes);
            let greeting = self
                .clone()
                .greet(stream, address, last_connection.advance());
            let task = self.tasks.spawn("greeting a ship", greeting);
            handshakes.push_back(Handshake {
                address: address.ip(),
                task,
            });
        }
    }

    async fn greet(self, stream: TcpStream, address: SocketAddr, id: ConnectionId) {
        let meter = Meter::default();
        let keys = self.settings.borrow().keys().map(|(key, _)| key).collect();
        let handshake = tls::accept(Metered::new(stream, meter.clone()), &self.identity, keys);
        let outcome = tokio::time::timeout(HANDSHAKE_TIMEOUT, handshake).await;
        match outcome.unwrap_or(Err(LinkError::Silent(HANDSHAKE_TIMEOUT))) {
            // The core is not told, so that a check cannot make a silent ship seem alive.
            Ok((stream, key)) if tls::is_check(&stream) => {
                if let Some(ship) = self.settings.borrow().ship_with(key) {
                    info!(%ship, %address, "the ship checks its way here");
                }
                // The ship reports a failure itself.
                let _ = tokio::time::timeout(HANDSHAKE_TIMEOUT, check::answer(stream)).await;
            }
            Ok((stream, key)) => {
                let visit = ConnectionTask {
                    id,
                    connection: MessageStream::new(stream, meter),
                    connection_job: self.registry.add_connection(id),
                    core: self.core,
                };
                // From here the connection has a task of its own, and no longer counts as a
                // handshake.
                self.tasks
                    .spawn("talking to a ship", visit.run(key, address));
            }
            // Port checks connect and say nothing.
            Err(_) if meter.take().is_none_or(|traffic| traffic.read == 0) => {}
            Err(error) => {
                self.core
                    .send(Event::AcceptError(AcceptError::Handshake(
                        address.ip(),
                        error,
                    )))
                    .await
            }
        }
    }
}

/// The oldest from the busiest address goes, so that strangers cannot keep a ship out by idling.
fn make_room(handshakes: &mut VecDeque<Handshake>) {
    handshakes.retain(|handshake| !handshake.task.is_finished());
    if handshakes.len() < MOST_HANDSHAKES {
        return;
    }
    let crowd = |index: &usize| {
        let address = handshakes[*index].address;
        handshakes
            .iter()
            .filter(|other| other.address == address)
            .count()
    };
    // Of equals, the last one seen is chosen, so the search runs from newest to oldest.
    let oldest_of_busiest = (0..handshakes.len()).rev().max_by_key(crowd);
    if let Some(handshake) = oldest_of_busiest.and_then(|index| handshakes.remove(index)) {
        handshake.task.abort();
    }
}
