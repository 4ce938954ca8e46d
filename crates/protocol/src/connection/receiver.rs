//! The shore's end of one connection.

use std::time::Duration;

use bytes::Bytes;

use super::error::LinkError;
use super::heartbeat::HeartbeatTimer;
use crate::messages::definitions::{
    Capabilities, MOST_ALERTS, MOST_UNFINISHED, Offer, OfferId, Origin, PIPELINED, PROTOCOLS,
    Place, RollCallId, ShipMessage, ShoreMessage, Versions,
};
use crate::messages::hashes::{FileId, FrameId};
use crate::messages::layer::Layer;
use crate::messages::report::{CloseReason, MOST_ALARMS, MOST_SOURCES, Report};
use crate::time::Moment;

/// How long a ship has to say hello, after which its own timeout applies, within bounds.
const HELLO_TIMEOUT: Duration = Duration::from_secs(90);
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(1);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);

/// What a message asks of the shore.
pub enum Received {
    Nothing,
    Answer(ShoreMessage),
    /// The connection is to close once this has been said.
    Rejection(ShoreMessage, LinkError),
    Offer(PendingOffer),
    /// The outcome goes to [`Receiver::wrote`] or [`Receiver::abandon`].
    Write {
        frame: FrameId,
        start: Place,
        bytes: Bytes,
    },
    Alerts {
        volume: FileId,
        lines: Vec<String>,
    },
    Present(RollCallId),
    Report(Box<Report>),
    Leaving(CloseReason),
}

/// An offer that the shore has yet to take or turn down.
pub struct PendingOffer {
    pub offer_id: OfferId,
    pub offer: Offer,
}

/// A frame that is partly here.
pub struct Incoming {
    pub offer_id: OfferId,
    pub offer: Offer,
    pub held: u64,
    pub accepted: Moment,
    held_when_accepted: u64,
}

impl Incoming {
    pub fn bytes_a_second(&self, now: Moment) -> f64 {
        let elapsed = now.since(self.accepted).max(Duration::from_millis(1));
        (self.held - self.held_when_accepted) as f64 / elapsed.as_secs_f64()
    }
}

pub struct Receiver {
    /// `None` until the ship has said hello.
    protocol: Option<u16>,
    origin: Option<Origin>,
    /// The frames that are arriving. The one that was last added to is last.
    incoming: Vec<Incoming>,
    heartbeat: HeartbeatTimer,
}

impl Receiver {
    pub fn new(now: Moment) -> Self {
        Self {
            protocol: None,
            origin: None,
            incoming: Vec::new(),
            heartbeat: HeartbeatTimer::new(HELLO_TIMEOUT, now),
        }
    }

    pub fn is_greeted(&self) -> bool {
        self.protocol.is_some()
    }

    fn is_pipelined(&self) -> bool {
        self.protocol >= Some(PIPELINED)
    }

    /// `None` unless the connection is pipelined.
    pub fn origin(&self) -> Option<&Origin> {
        self.origin.as_ref()
    }

    pub fn incoming(&self) -> &[Incoming] {
        &self.incoming
    }

    pub fn handle(
        &mut self,
        message: ShipMessage,
        capabilities: Capabilities,
    ) -> Result<Received, LinkError> {
        self.heartbeat.note_message_received();
        if !self.is_greeted() {
            return self.on_hello(message, capabilities);
        }
        match message {
            ShipMessage::Ping => Ok(Received::Answer(ShoreMessage::Heartbeat)),
            ShipMessage::Alerts { volume, lines } if lines.len() <= MOST_ALERTS => {
                Ok(Received::Alerts { volume, lines })
            }
            _ if self.is_pipelined() => self.handle_version_2(message),
            _ => self.handle_version_1(message),
        }
    }

    fn handle_version_1(&mut self, message: ShipMessage) -> Result<Received, LinkError> {
        match message {
            ShipMessage::Offer(offer_id, offer) => {
                self.incoming.clear();
                Ok(Received::Offer(PendingOffer { offer_id, offer }))
            }
            ShipMessage::Chunk(bytes) => match self.incoming.last() {
                Some(&Incoming { offer_id, held, .. }) => self.place(
                    Place {
                        offer_id,
                        offset: held,
                    },
                    bytes,
                ),
                None => Ok(Received::Answer(ShoreMessage::Ack)),
            },
            _ => Err(LinkError::OUT_OF_TURN),
        }
    }

    fn handle_version_2(&mut self, message: ShipMessage) -> Result<Received, LinkError> {
        match message {
            ShipMessage::Start(offer_id, offer) => {
                if self.incoming.len() >= MOST_UNFINISHED || self.index_of(offer_id).is_some() {
                    return Err(LinkError::Violation("an offer too many"));
                }
                let file = &offer.file;
                let is_plain = file.layer() == Layer::Exact && file.strategy.is_none();
                if file.log_place().is_some() && (!is_plain || file.offset() > file.length) {
                    return Err(LinkError::Violation("a piece of no log"));
                }
                Ok(Received::Offer(PendingOffer { offer_id, offer }))
            }
            ShipMessage::Piece(start, bytes) => self.place(start, bytes),
            ShipMessage::Withdraw(offer_id) => {
                self.abandon(offer_id);
                Ok(Received::Nothing)
            }
            ShipMessage::Probe(_) => Ok(Received::Answer(ShoreMessage::Echo)),
            ShipMessage::Present(roll) => Ok(Received::Present(roll)),
            ShipMessage::Report(mut report) => {
                if let Some(alarms) = &mut report.alarms {
                    alarms.truncate(MOST_ALARMS);
                }
                if let Some(sources) = &mut report.sources {
                    sources.truncate(MOST_SOURCES);
                }
                Ok(Received::Report(report))
            }
            ShipMessage::Leaving(close_reason) => Ok(Received::Leaving(close_reason)),
            _ => Err(LinkError::OUT_OF_TURN),
        }
    }

    fn on_hello(
        &mut self,
        message: ShipMessage,
        capabilities: Capabilities,
    ) -> Result<Received, LinkError> {
        let ShipMessage::Hello {
            protocols,
            timeout_ms,
            origin,
        } = message
        else {
            return Err(LinkError::OUT_OF_TURN);
        };
        let protocol = match Versions::agree(protocols, PROTOCOLS) {
            Ok(protocol) => protocol,
            Err(advice) => {
                let answer = ShoreMessage::Incompatible(PROTOCOLS);
                return Ok(Received::Rejection(answer, LinkError::Incompatible(advice)));
            }
        };
        if protocol >= PIPELINED {
            self.origin = Some(origin.ok_or(LinkError::Violation("a hello that names no path"))?);
            self.heartbeat.is_prompt = true;
        }
        let timeout = Duration::from_millis(timeout_ms.into());
        self.heartbeat.timeout = timeout.clamp(SHORTEST_TIMEOUT, LONGEST_TIMEOUT);
        self.protocol = Some(protocol);
        Ok(Received::Answer(ShoreMessage::Welcome {
            protocol,
            capabilities,
            ship: None,
        }))
    }

    fn index_of(&self, offer_id: OfferId) -> Option<usize> {
        self.incoming
            .iter()
            .position(|incoming| incoming.offer_id == offer_id)
    }

    fn place(&self, start: Place, bytes: Bytes) -> Result<Received, LinkError> {
        let offset = start.offset.saturating_add(bytes.len() as u64);
        // Chunks that were on their way when their offer was answered belong to nothing.
        let Some(index) = self.index_of(start.offer_id) else {
            return Ok(Received::Answer(
                self.acknowledgement(Place { offset, ..start }),
            ));
        };
        let Incoming { offer, held, .. } = &self.incoming[index];
        if start.offset > *held {
            return Err(LinkError::Violation("a gap in a frame"));
        }
        if offset > offer.frame_length {
            return Err(LinkError::Violation("more bytes than were offered"));
        }
        Ok(Received::Write {
            frame: offer.frame,
            start,
            bytes,
        })
    }

    /// The acknowledgement for the chunk that ends at this place.
    pub fn acknowledgement(&self, end: Place) -> ShoreMessage {
        if self.is_pipelined() {
            ShoreMessage::Received(end)
        } else {
            ShoreMessage::Ack
        }
    }

    /// Takes an offer of which `held` bytes are here already, and returns the answer.
    pub fn accept(&mut self, pending: PendingOffer, held: u64, now: Moment) -> ShoreMessage {
        let PendingOffer { offer_id, offer } = pending;
        // If a whole frame is here and was never published, its last byte is asked for again, so
        // that it is published in the usual way.
        let held = held.min(offer.frame_length.saturating_sub(1));
        self.incoming.push(Incoming {
            offer_id,
            offer,
            held,
            accepted: now,
            held_when_accepted: held,
        });
        ShoreMessage::Resume(offer_id, held)
    }

    /// Returns the frame's details if it is now whole.
    pub fn wrote(&mut self, end: Place) -> Option<Incoming> {
        let mut incoming = self.abandon(end.offer_id)?;
        incoming.held = incoming.held.max(end.offset);
        if incoming.held >= incoming.offer.frame_length {
            return Some(incoming);
        }
        self.incoming.push(incoming);
        None
    }

    pub fn abandon(&mut self, offer_id: OfferId) -> Option<Incoming> {
        Some(self.incoming.remove(self.index_of(offer_id)?))
    }

    pub fn note_bytes_received(&mut self, now: Moment) {
        self.heartbeat.note_bytes_received(now);
    }

    /// The shore is still busy with what came earlier.
    pub fn note_received(&mut self, now: Moment) {
        self.heartbeat.note_received(now);
    }

    pub fn note_sent(&mut self, now: Moment) {
        self.heartbeat.note_sent(now);
    }

    pub fn set_reading(&mut self, is_reading: bool, now: Moment) {
        self.heartbeat.set_reading(is_reading, now);
    }

    /// Whether to send a heartbeat now. Fails once the ship has been silent for too long.
    pub fn poll_heartbeat(&mut self, now: Moment) -> Result<bool, LinkError> {
        self.heartbeat.poll_heartbeat(now)
    }

    pub fn next_deadline(&self) -> Moment {
        self.heartbeat.next_deadline()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::connection::sender::Sender;
    use crate::messages::definitions::Run;

    const NEWER: Versions = Versions {
        oldest: 7,
        newest: 9,
    };

    #[test]
    fn a_shore_refuses_a_newer_ship_and_advises_its_own_upgrade() {
        let hello = ShipMessage::Hello {
            protocols: NEWER,
            timeout_ms: 1,
            origin: None,
        };
        let capabilities = Capabilities {
            frame_version: 1,
            methods: 0,
            max_file_size: 0,
        };

        let request = Receiver::new(Moment::BOOT).handle(hello, capabilities);

        let Ok(Received::Rejection(answer, error)) = request else {
            panic!("the ship was not turned away");
        };
        assert_eq!(answer, ShoreMessage::Incompatible(PROTOCOLS));
        assert!(error.to_string().contains("upgrade uflink on the shore"));
    }

    #[test]
    fn a_ship_that_a_newer_shore_refuses_advises_its_own_upgrade() {
        let origin = Origin {
            run: Run(1),
            path: "main".to_owned().try_into().unwrap(),
        };
        let mut sender = Sender::new(HELLO_TIMEOUT, origin, None, Moment::BOOT);

        let outcome = sender.handle(ShoreMessage::Incompatible(NEWER), Moment::BOOT);

        assert!(
            outcome
                .unwrap_err()
                .to_string()
                .contains("upgrade uflink on the ship")
        );
    }
}
