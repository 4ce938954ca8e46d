//! One ship's connection: the protocol joined to its berth and the clock.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::{JoinSet, block_in_place};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use super::Shore;
use super::berth::Berth;
use crate::codec::{FRAME_VERSION, MethodSet};
use crate::link::message::{Abilities, Refusal, ShipMessage, ShoreMessage};
use crate::link::{Connection, Fingerprint, FrameId, LinkError, Pulse, Receiver, Traffic};
use crate::service::lock;
use crate::service::status::{LinkState, Transfer};

/// How long a ship has to say hello, after which its own timeout applies.
const HELLO_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) async fn run(
    shore: Arc<Shore>,
    key: Fingerprint,
    peer: SocketAddr,
    connection: Connection<impl AsyncRead + AsyncWrite + Unpin, ShipMessage>,
    traffic: Arc<Traffic>,
) {
    let Some(name) = shore.settings().ship_with(key).cloned() else {
        return;
    };
    let (berth, replaced) = (
        block_in_place(|| shore.berth(&name)),
        CancellationToken::new(),
    );
    std::mem::replace(&mut *lock(&berth.connection), replaced.clone()).cancel();
    info!(ship = %name, %peer, "connected");
    lock(&berth.record).set_link(LinkState::Up);
    *lock(&berth.last_activity) = Instant::now();
    let mut session = Session {
        shore,
        berth: berth.clone(),
        key,
        traffic,
        started: Instant::now(),
        counted: 0,
        pace: None,
    };
    tokio::select! {
        biased;
        () = replaced.cancelled() => {}
        Err(error) = session.converse(connection) => {
            warn!(ship = %name, "the link is down: {error}");
            let mut record = lock(&berth.record);
            record.set_link(LinkState::Down);
            record.last_error = Some(error.to_string());
        }
    }
}

struct Session {
    shore: Arc<Shore>,
    berth: Arc<Berth>,
    key: Fingerprint,
    traffic: Arc<Traffic>,
    started: Instant,
    counted: u64,
    /// When the present frame was first seen on this connection, and how much of it was held then.
    pace: Option<(FrameId, Instant, u64)>,
}

impl Session {
    async fn converse(
        &mut self,
        mut connection: Connection<impl AsyncRead + AsyncWrite + Unpin, ShipMessage>,
    ) -> Result<std::convert::Infallible, LinkError> {
        let methods = MethodSet::of_this_build().0;
        let abilities = Abilities {
            frame_version: FRAME_VERSION,
            methods,
            max_file_size: self.shore.settings().max_file_size.0,
        };
        // The receiver is away on a blocking thread while it handles a message, and heartbeats go on meanwhile.
        let (mut idle, mut busy) = (Some(Receiver::new(abilities)), JoinSet::new());
        let (mut pulse, mut bytes_heard) = (
            Pulse::new(HELLO_TIMEOUT, self.started.elapsed()),
            self.traffic.read(),
        );
        loop {
            let settings = self.shore.settings();
            if settings.ship_with(self.key) != Some(&self.berth.name) {
                return Err(LinkError::UnknownKey(self.key));
            }
            if std::mem::replace(&mut bytes_heard, self.traffic.read()) != bytes_heard
                || idle.is_none()
            {
                pulse.hear(self.started.elapsed());
            }
            pulse
                .poll(self.started.elapsed())?
                .map_or(Ok(()), |beat| connection.queue(&beat))?;
            let total = self.traffic.total();
            lock(&self.berth.record).totals.link_bytes +=
                total - std::mem::replace(&mut self.counted, total);
            let is_idle = idle.is_some();
            let listen = async {
                if is_idle {
                    return connection.receive().await;
                }
                connection.flush().await?;
                std::future::pending().await
            };
            tokio::select! {
                message = listen => {
                    let (message, shore, berth) = (message?, self.shore.clone(), self.berth.clone());
                    if let Some(mut receiver) = idle.take() {
                        busy.spawn_blocking(move || (berth.with_store(&shore, |store| receiver.handle(message, store)), receiver));
                    }
                }
                Some(handled) = busy.join_next() => {
                    let (answers, mut receiver) = handled.map_err(std::io::Error::other)?;
                    for answer in answers? {
                        self.note(&answer);
                        connection.queue(&answer)?;
                        pulse.speak(self.started.elapsed());
                    }
                    if let Some(farewell) = receiver.farewell.take() {
                        let _ = tokio::time::timeout(HELLO_TIMEOUT, connection.flush()).await;
                        return Err(farewell);
                    }
                    pulse.timeout = receiver.timeout().unwrap_or(HELLO_TIMEOUT);
                    self.show_progress(&receiver);
                    idle = Some(receiver);
                }
                () = tokio::time::sleep((pulse.timeout / 10).min(Duration::from_secs(1))) => {}
            }
        }
    }

    fn note(&self, answer: &ShoreMessage) {
        if *answer != ShoreMessage::Beat {
            *lock(&self.berth.last_activity) = Instant::now();
        }
        match answer {
            ShoreMessage::Refused(_, Refusal::NoReference) => {
                lock(&self.berth.record).totals.resyncs += 1;
                warn!(ship = %self.berth.name, "resync: a reference is missing or damaged; the ship will send an intra frame");
            }
            ShoreMessage::Refused(_, refusal @ Refusal::TooLarge) => {
                warn!(ship = %self.berth.name, "refused: {refusal}")
            }
            _ => {}
        }
    }

    fn show_progress(&mut self, receiver: &Receiver) {
        lock(&self.berth.record).transfer = receiver.progress().map(|(offer, held)| {
            self.pace.take_if(|(frame, ..)| *frame != offer.frame);
            let (_, since, held_then) =
                *self.pace.get_or_insert((offer.frame, Instant::now(), held));
            let rate =
                held.saturating_sub(held_then) as f64 / since.elapsed().as_secs_f64().max(0.001);
            Transfer::new(offer.file.name.to_string(), held, offer.frame_length, rate)
        });
    }
}
