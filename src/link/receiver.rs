//! The shore's end of one connection.

use std::time::Duration;

use bytes::Bytes;

use super::digest::{FileId, FrameId};
use super::error::LinkError;
use super::message::{
    Abilities, MOST_ALERTS, Offer, PROTOCOLS, ShipMessage, ShoreMessage, Ticket, Versions,
};
use super::pulse::Pulse;
use crate::time::Moment;

/// How long a ship has to say hello, after which its own timeout applies, within bounds.
const HELLO_TIMEOUT: Duration = Duration::from_secs(60);
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(1);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);

/// What a message asks of the shore.
pub(crate) enum Request {
    Answer(ShoreMessage),
    /// The connection is to close once this has been said.
    Farewell(ShoreMessage, LinkError),
    Offer(Ticket, Offer),
    /// The outcome goes to [`Receiver::wrote`] or [`Receiver::abandon`].
    Write {
        frame: FrameId,
        offset: u64,
        bytes: Bytes,
    },
    Alerts {
        volume: FileId,
        lines: Vec<String>,
    },
}

/// The frame that chunks belong to.
pub(crate) struct Incoming {
    pub ticket: Ticket,
    pub offer: Offer,
    pub held: u64,
    pub accepted: Moment,
    held_when_accepted: u64,
}

impl Incoming {
    pub(crate) fn bytes_a_second(&self, now: Moment) -> f64 {
        let elapsed = now.since(self.accepted).max(Duration::from_millis(1));
        (self.held - self.held_when_accepted) as f64 / elapsed.as_secs_f64()
    }
}

pub(crate) struct Receiver {
    is_greeted: bool,
    incoming: Option<Incoming>,
    pulse: Pulse,
}

impl Receiver {
    pub(crate) fn new(now: Moment) -> Self {
        Self {
            is_greeted: false,
            incoming: None,
            pulse: Pulse::new(HELLO_TIMEOUT, now),
        }
    }

    pub(crate) fn incoming(&self) -> Option<&Incoming> {
        self.incoming.as_ref()
    }

    pub(crate) fn handle(
        &mut self,
        message: ShipMessage,
        abilities: Abilities,
    ) -> Result<Request, LinkError> {
        if !self.is_greeted {
            return self.greet(&message, abilities);
        }
        match message {
            ShipMessage::Ping => Ok(Request::Answer(ShoreMessage::Beat)),
            ShipMessage::Offer(ticket, offer) => {
                self.incoming = None;
                Ok(Request::Offer(ticket, offer))
            }
            ShipMessage::Chunk(bytes) => self.place(bytes),
            ShipMessage::Alerts { volume, lines } if lines.len() <= MOST_ALERTS => {
                Ok(Request::Alerts { volume, lines })
            }
            ShipMessage::Alerts { .. } | ShipMessage::Hello { .. } => Err(LinkError::OUT_OF_TURN),
        }
    }

    fn greet(&mut self, message: &ShipMessage, abilities: Abilities) -> Result<Request, LinkError> {
        let &ShipMessage::Hello {
            protocols,
            timeout_ms,
        } = message
        else {
            return Err(LinkError::OUT_OF_TURN);
        };
        match Versions::agree(protocols, PROTOCOLS) {
            Ok(protocol) => {
                let timeout = Duration::from_millis(timeout_ms.into());
                self.pulse.timeout = timeout.clamp(SHORTEST_TIMEOUT, LONGEST_TIMEOUT);
                self.is_greeted = true;
                Ok(Request::Answer(ShoreMessage::Welcome {
                    protocol,
                    abilities,
                }))
            }
            Err(advice) => Ok(Request::Farewell(
                ShoreMessage::Incompatible(PROTOCOLS),
                LinkError::Incompatible(advice),
            )),
        }
    }

    fn place(&self, bytes: Bytes) -> Result<Request, LinkError> {
        // Chunks that were on their way when their offer was refused belong to nothing.
        let Some(Incoming { offer, held, .. }) = &self.incoming else {
            return Ok(Request::Answer(ShoreMessage::Ack));
        };
        if held + bytes.len() as u64 > offer.frame_length {
            return Err(LinkError::Violation("more bytes than were offered"));
        }
        Ok(Request::Write {
            frame: offer.frame,
            offset: *held,
            bytes,
        })
    }

    /// Takes an offer of which `held` bytes are here already, and returns the answer.
    pub(crate) fn accept(
        &mut self,
        ticket: Ticket,
        offer: Offer,
        held: u64,
        now: Moment,
    ) -> ShoreMessage {
        // A whole frame that was never published takes its last byte again, and so the usual path.
        let held = held.min(offer.frame_length.saturating_sub(1));
        self.incoming = Some(Incoming {
            ticket,
            offer,
            held,
            accepted: now,
            held_when_accepted: held,
        });
        ShoreMessage::Resume(ticket, held)
    }

    /// Returns the frame's details if it is now whole.
    pub(crate) fn wrote(&mut self, bytes: u64) -> Option<Incoming> {
        let incoming = self.incoming.as_mut()?;
        incoming.held += bytes;
        if incoming.held < incoming.offer.frame_length {
            return None;
        }
        self.incoming.take()
    }

    pub(crate) fn abandon(&mut self) -> Option<Incoming> {
        self.incoming.take()
    }

    /// Bytes arrived, or the shore is still busy with earlier ones.
    pub(crate) fn hear(&mut self, now: Moment) {
        self.pulse.hear(now);
    }

    pub(crate) fn speak(&mut self, now: Moment) {
        self.pulse.speak(now);
    }

    /// Fails once the ship has been silent for too long.
    pub(crate) fn is_beat_due(&self, now: Moment) -> Result<bool, LinkError> {
        self.pulse.check(now)?;
        Ok(self.pulse.next_beat().is_some_and(|due| due <= now))
    }

    pub(crate) fn next_deadline(&self) -> Moment {
        self.pulse.next_deadline()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::sender::Sender;

    const NEWER: Versions = Versions {
        oldest: 7,
        newest: 9,
    };

    #[test]
    fn a_shore_refuses_a_newer_ship_and_advises_its_own_upgrade() {
        let hello = ShipMessage::Hello {
            protocols: NEWER,
            timeout_ms: 1,
        };
        let abilities = Abilities {
            frame_version: 1,
            methods: 0,
            max_file_size: 0,
        };

        let request = Receiver::new(Moment::BOOT).handle(hello, abilities);

        let Ok(Request::Farewell(answer, error)) = request else {
            panic!("the ship was not turned away");
        };
        assert_eq!(answer, ShoreMessage::Incompatible(PROTOCOLS));
        assert!(error.to_string().contains("upgrade uflink on the shore"));
    }

    #[test]
    fn a_ship_that_a_newer_shore_refuses_advises_its_own_upgrade() {
        let mut sender = Sender::new(HELLO_TIMEOUT, Moment::BOOT);

        let outcome = sender.handle(ShoreMessage::Incompatible(NEWER), Moment::BOOT);

        assert!(
            outcome
                .unwrap_err()
                .to_string()
                .contains("upgrade uflink on the ship")
        );
    }
}
