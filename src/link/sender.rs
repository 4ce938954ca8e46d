//! The ship's end of one connection.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;

use super::digest::FileId;
use super::error::LinkError;
use super::message::{
    Abilities, BEATS_PER_TIMEOUT, MOST_ALERTS, Offer, PROTOCOLS, Refusal, ShipMessage,
    ShoreMessage, Ticket, Versions,
};
use super::window::Window;
use crate::time::Moment;

/// Interrupted offers whose answers may still come.
const MOST_PENDING: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Delivered { is_reference: bool },
    Refused(Refusal),
}

/// How an offer ended.
#[derive(Debug)]
pub(crate) struct Verdict {
    pub offer: Offer,
    pub outcome: Outcome,
    /// False if the shore answered the offer without asking for any bytes.
    pub was_sent: bool,
    pub took: Duration,
}

/// A message from the shore that matters beyond the connection.
#[derive(Debug)]
pub(crate) enum Answer {
    Welcome(Abilities),
    Verdict(Verdict),
}

/// An offer that has had no final answer.
struct Pending {
    ticket: Ticket,
    offer: Offer,
    offered: Moment,
    /// Whether nothing was in flight ahead of the offer.
    was_idle: bool,
    is_accepted: bool,
}

/// The frame that chunks are cut from.
struct Outgoing {
    ticket: Ticket,
    frame: Bytes,
    /// `None` until the shore says where to start.
    offset: Option<usize>,
}

pub(crate) struct Sender {
    timeout: Duration,
    heard: Moment,
    spoke: Moment,
    /// When the hello went, for as long as it has had no answer.
    greeted: Option<Moment>,
    outbox: VecDeque<ShipMessage>,
    pending: Vec<Pending>,
    outgoing: Option<Outgoing>,
    last_ticket: Ticket,
    window: Window,
}

impl Sender {
    pub(crate) fn new(timeout: Duration, now: Moment) -> Self {
        let hello = ShipMessage::Hello {
            protocols: Versions {
                oldest: 1,
                newest: 1,
            },
            origin: None,
            timeout_ms: timeout.as_millis().try_into().unwrap_or(u32::MAX),
        };
        Self {
            timeout,
            heard: now,
            spoke: now,
            greeted: Some(now),
            outbox: [hello].into(),
            pending: Vec::new(),
            outgoing: None,
            last_ticket: Ticket::default(),
            window: Window::default(),
        }
    }

    /// Offers a frame in place of the one being sent, which the shore keeps as far as it got.
    pub(crate) fn offer(&mut self, offer: Offer, frame: Bytes, now: Moment) {
        let ticket = Ticket(self.last_ticket.0.wrapping_add(1));
        self.last_ticket = ticket;
        self.pending
            .retain(|pending| pending.offer.file != offer.file);
        if self.pending.len() > MOST_PENDING {
            self.pending.remove(0);
        }
        self.pending.push(Pending {
            ticket,
            offer: offer.clone(),
            offered: now,
            was_idle: self.window.in_flight() == 0,
            is_accepted: false,
        });
        self.outgoing = Some(Outgoing {
            ticket,
            frame,
            offset: None,
        });
        self.outbox.push_back(ShipMessage::Offer(ticket, offer));
    }

    pub(crate) fn alert(&mut self, volume: FileId, lines: &[String]) {
        let lines = lines.iter().take(MOST_ALERTS).cloned().collect();
        self.outbox.push_back(ShipMessage::Alerts { volume, lines });
    }

    /// The offer being sent or awaiting its answer.
    pub(crate) fn current(&self) -> Option<&Offer> {
        let ticket = self.outgoing.as_ref()?.ticket;
        let pending = self
            .pending
            .iter()
            .find(|pending| pending.ticket == ticket)?;
        Some(&pending.offer)
    }

    /// Bytes of the current frame that the shore holds.
    pub(crate) fn confirmed_bytes(&self) -> u64 {
        let offset = self.outgoing.as_ref().and_then(|outgoing| outgoing.offset);
        offset.unwrap_or(0).saturating_sub(self.window.in_flight()) as u64
    }

    /// Zero until some bytes have been acknowledged.
    pub(crate) fn bytes_a_second(&self) -> f64 {
        self.window.gauge.measured()
    }

    /// Bytes that the shore has yet to acknowledge.
    pub(crate) fn in_flight(&self) -> usize {
        self.window.in_flight()
    }

    /// The next message that is not a chunk. These go ahead of chunks, whatever the rate limit.
    pub(crate) fn poll_message(&mut self, now: Moment) -> Option<ShipMessage> {
        if self.outbox.is_empty() && now >= self.next_ping() {
            self.outbox.push_back(ShipMessage::Ping);
        }
        let message = self.outbox.pop_front()?;
        self.spoke = now;
        Some(message)
    }

    /// The length of the chunk that [`Self::poll_chunk`] would give.
    pub(crate) fn next_chunk(&self, most: usize) -> Option<usize> {
        let outgoing = self.outgoing.as_ref()?;
        let left = outgoing.frame.len() - outgoing.offset?;
        if left == 0 || !self.window.has_room() {
            return None;
        }
        Some(left.min(most))
    }

    pub(crate) fn poll_chunk(&mut self, most: usize, now: Moment) -> Option<ShipMessage> {
        let length = self.next_chunk(most)?;
        let outgoing = self.outgoing.as_mut()?;
        let start = outgoing.offset?;
        outgoing.offset = Some(start + length);
        self.window.sent(length, now);
        self.spoke = now;
        Some(ShipMessage::Chunk(
            outgoing.frame.slice(start..start + length),
        ))
    }

    /// Any bytes from the shore, even part of a message, show that the link lives.
    pub(crate) fn hear(&mut self, now: Moment) {
        self.heard = now;
    }

    pub(crate) fn check(&self, now: Moment) -> Result<(), LinkError> {
        if now >= self.heard + self.timeout {
            return Err(LinkError::Silent(self.timeout));
        }
        Ok(())
    }

    fn next_ping(&self) -> Moment {
        self.spoke + self.timeout / BEATS_PER_TIMEOUT
    }

    pub(crate) fn next_deadline(&self) -> Moment {
        self.next_ping().min(self.heard + self.timeout)
    }

    pub(crate) fn handle(
        &mut self,
        message: ShoreMessage,
        now: Moment,
    ) -> Result<Option<Answer>, LinkError> {
        self.hear(now);
        if message == ShoreMessage::Beat {
            return Ok(None);
        }
        if let Some(greeted) = self.greeted {
            let abilities = abilities_in(&message)?;
            self.greeted = None;
            self.window
                .gauge
                .observe_idle_round_trip(now.since(greeted));
            return Ok(Some(Answer::Welcome(abilities)));
        }
        match message {
            ShoreMessage::Ack => self.window.acknowledge(now)?,
            ShoreMessage::Resume(ticket, offset) => self.resume(ticket, offset, now)?,
            ShoreMessage::Delivered {
                ticket,
                is_reference,
            } => {
                return Ok(self.finish(ticket, Outcome::Delivered { is_reference }, now));
            }
            ShoreMessage::Refused(ticket, refusal) => {
                return Ok(self.finish(ticket, Outcome::Refused(refusal), now));
            }
            _ => return Err(LinkError::OUT_OF_TURN),
        }
        Ok(None)
    }

    fn resume(&mut self, ticket: Ticket, offset: u64, now: Moment) -> Result<(), LinkError> {
        if let Some(pending) = self
            .pending
            .iter_mut()
            .find(|pending| pending.ticket == ticket)
        {
            pending.is_accepted = true;
            let took = now.since(pending.offered);
            if pending.was_idle {
                self.window.gauge.observe_idle_round_trip(took);
            } else {
                self.window.gauge.observe_round_trip(took);
            }
        }
        if let Some(outgoing) = &mut self.outgoing
            && outgoing.ticket == ticket
        {
            if offset >= outgoing.frame.len() as u64 {
                return Err(LinkError::Violation("an offset beyond the frame"));
            }
            outgoing.offset = Some(offset as usize);
        }
        Ok(())
    }

    /// `None` for an offer that has since been made again, or forgotten.
    fn finish(&mut self, ticket: Ticket, outcome: Outcome, now: Moment) -> Option<Answer> {
        if self
            .outgoing
            .as_ref()
            .is_some_and(|outgoing| outgoing.ticket == ticket)
        {
            self.outgoing = None;
        }
        let index = self
            .pending
            .iter()
            .position(|pending| pending.ticket == ticket)?;
        let pending = self.pending.remove(index);
        Some(Answer::Verdict(Verdict {
            offer: pending.offer,
            outcome,
            was_sent: pending.is_accepted,
            took: now.since(pending.offered),
        }))
    }
}

/// Reads the answer to a hello.
fn abilities_in(message: &ShoreMessage) -> Result<Abilities, LinkError> {
    match *message {
        ShoreMessage::Welcome {
            protocol,
            abilities,
        } => {
            let chosen = Versions {
                oldest: protocol,
                newest: protocol,
            };
            Versions::agree(PROTOCOLS, chosen).map_err(LinkError::Incompatible)?;
            Ok(abilities)
        }
        ShoreMessage::Incompatible(shore) => {
            Versions::agree(PROTOCOLS, shore).map_err(LinkError::Incompatible)?;
            Err(LinkError::Violation("a needless refusal"))
        }
        _ => Err(LinkError::OUT_OF_TURN),
    }
}
