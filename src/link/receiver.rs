//! The shore's side of one connection.

use std::time::Duration;

use super::message::{
    Abilities, MOST_ALERTS, Offer, PROTOCOLS, Refusal, ShipMessage, ShoreMessage, Ticket, Versions,
};
use super::{BEATS_PER_TIMEOUT, ContentHash, FileId, LinkError, Moment};

/// Where one ship's files are kept. Every change is durable enough to outlive the process.
pub(crate) trait Store {
    /// Whether the file has been published, even if it has since been moved away.
    fn is_delivered(&mut self, offer: &Offer) -> Result<bool, Refusal>;
    /// Whether there is a sound copy of this content to decode against.
    fn has_reference(&mut self, content: ContentHash) -> bool;
    /// How many bytes of the frame are held.
    fn held(&mut self, offer: &Offer) -> Result<u64, Refusal>;
    fn write(&mut self, offer: &Offer, offset: u64, chunk: &[u8]) -> Result<(), Refusal>;
    /// Rebuilds the file from its whole frame, checks it and publishes it. True if it is kept as a reference.
    fn publish(&mut self, offer: &Offer) -> Result<bool, Refusal>;
    fn publish_alerts(&mut self, volume: FileId, lines: &[String]);
}

struct Transfer {
    ticket: Ticket,
    offer: Offer,
    held: u64,
}

pub(crate) struct Receiver {
    abilities: Abilities,
    /// The ship's timeout, once it has said hello.
    timeout: Option<Duration>,
    transfer: Option<Transfer>,
    /// Why the connection must close once the last answer is sent.
    pub farewell: Option<LinkError>,
}

impl Receiver {
    pub(crate) fn new(abilities: Abilities) -> Self {
        Self {
            abilities,
            timeout: None,
            transfer: None,
            farewell: None,
        }
    }

    pub(crate) fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    /// The offer being received, and how much of its frame is held.
    pub(crate) fn progress(&self) -> Option<(&Offer, u64)> {
        self.transfer
            .as_ref()
            .map(|transfer| (&transfer.offer, transfer.held))
    }

    /// The answers to one message.
    pub(crate) fn handle(
        &mut self,
        message: ShipMessage,
        store: &mut impl Store,
    ) -> Result<Vec<ShoreMessage>, LinkError> {
        match (self.timeout, message) {
            (
                None,
                ShipMessage::Hello {
                    protocols,
                    timeout_ms,
                },
            ) => Ok(vec![match Versions::agree(protocols, PROTOCOLS) {
                Ok(protocol) => {
                    self.timeout = Some(Duration::from_millis(
                        timeout_ms.clamp(1000, 3_600_000).into(),
                    ));
                    ShoreMessage::Welcome {
                        protocol,
                        abilities: self.abilities,
                    }
                }
                Err(advice) => {
                    self.farewell = Some(LinkError::Incompatible(advice));
                    ShoreMessage::Incompatible(PROTOCOLS)
                }
            }]),
            (Some(_), ShipMessage::Ping) => Ok(vec![ShoreMessage::Beat]),
            (Some(_), ShipMessage::Offer(ticket, offer)) => {
                self.transfer = None;
                Ok(vec![self.consider(ticket, offer, store).unwrap_or_else(
                    |refusal| ShoreMessage::Refused(ticket, refusal),
                )])
            }
            (Some(_), ShipMessage::Chunk(chunk)) => Ok([ShoreMessage::Ack]
                .into_iter()
                .chain(self.accept(&chunk, store)?)
                .collect()),
            (Some(_), ShipMessage::Alerts { volume, lines }) if lines.len() <= MOST_ALERTS => {
                store.publish_alerts(volume, &lines);
                Ok(Vec::new())
            }
            _ => Err(LinkError::Violation("a message out of turn")),
        }
    }

    fn consider(
        &mut self,
        ticket: Ticket,
        offer: Offer,
        store: &mut impl Store,
    ) -> Result<ShoreMessage, Refusal> {
        if store.is_delivered(&offer)? {
            return Ok(ShoreMessage::Delivered {
                ticket,
                is_reference: store.has_reference(offer.file.content),
            });
        }
        // No method comes near doubling a file, so a larger frame only wastes the disk.
        if offer.file.length > self.abilities.max_file_size
            || offer.frame_length / 2 > offer.file.length.saturating_add(1 << 16)
        {
            return Err(Refusal::TooLarge);
        }
        if offer
            .reference
            .is_some_and(|reference| !store.has_reference(reference))
        {
            return Err(Refusal::NoReference);
        }
        // A whole frame that could not be published takes its last byte again, and so the usual path.
        let held = store
            .held(&offer)?
            .min(offer.frame_length.saturating_sub(1));
        self.transfer = Some(Transfer {
            ticket,
            offer,
            held,
        });
        Ok(ShoreMessage::Resume(ticket, held))
    }

    fn accept(
        &mut self,
        chunk: &[u8],
        store: &mut impl Store,
    ) -> Result<Option<ShoreMessage>, LinkError> {
        // Chunks that were on their way when their offer was refused have no transfer.
        let Some(Transfer {
            ticket,
            offer,
            held,
        }) = self.transfer.take()
        else {
            return Ok(None);
        };
        let end = held + chunk.len() as u64;
        if end > offer.frame_length {
            return Err(LinkError::Violation("more bytes than were offered"));
        }
        let published = match store.write(&offer, held, chunk) {
            Ok(()) if end < offer.frame_length => {
                self.transfer = Some(Transfer {
                    ticket,
                    offer,
                    held: end,
                });
                return Ok(None);
            }
            written => written.and_then(|()| store.publish(&offer)),
        };
        Ok(Some(match published {
            Ok(is_reference) => ShoreMessage::Delivered {
                ticket,
                is_reference,
            },
            Err(refusal) => ShoreMessage::Refused(ticket, refusal),
        }))
    }
}

/// The shore's heartbeats. It beats only while bytes arrive or it is working on them,
/// so a link that is dead in either direction falls silent at the ship.
pub(crate) struct Pulse {
    pub timeout: Duration,
    heard: Moment,
    spoke: Moment,
    /// Since when bytes have been waiting for any answer.
    unanswered: Option<Moment>,
}

impl Pulse {
    pub(crate) fn new(timeout: Duration, now: Moment) -> Self {
        Self {
            timeout,
            heard: now,
            spoke: now,
            unanswered: None,
        }
    }

    /// Bytes arrived, or the shore is still busy with the last message.
    pub(crate) fn hear(&mut self, now: Moment) {
        self.heard = now;
        self.unanswered.get_or_insert(now);
    }

    pub(crate) fn speak(&mut self, now: Moment) {
        (self.spoke, self.unanswered) = (now, None);
    }

    pub(crate) fn poll(&mut self, now: Moment) -> Result<Option<ShoreMessage>, LinkError> {
        if now > self.heard + self.timeout {
            return Err(LinkError::Silent(self.timeout));
        }
        // The short grace lets a ping get its own answer and no second one.
        let is_due = self
            .unanswered
            .is_some_and(|since| now >= since + self.timeout / 20)
            && now >= self.spoke + self.timeout / BEATS_PER_TIMEOUT;
        if is_due {
            self.speak(now);
        }
        Ok(is_due.then_some(ShoreMessage::Beat))
    }
}
