//! The ship's side of one connection.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;

use super::message::{
    Abilities, MOST_ALERTS, Offer, PROTOCOLS, Refusal, ShipMessage, ShoreMessage, Ticket, Versions,
};
use super::window::Window;
use super::{BEATS_PER_TIMEOUT, FileId, LinkError, Moment};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Delivered { is_reference: bool },
    Refused(Refusal),
}

#[derive(Debug)]
pub(crate) enum Event {
    Welcomed(Abilities),
    Finished {
        offer: Offer,
        outcome: Outcome,
        /// False if the shore answered the offer without asking for any bytes.
        was_sent: bool,
        took: Duration,
    },
}

struct Pending {
    ticket: Ticket,
    offer: Offer,
    offered: Moment,
    /// Whether nothing was in flight ahead of the offer.
    was_idle: bool,
    is_accepted: bool,
}

struct Transfer {
    ticket: Ticket,
    frame: Bytes,
    /// `None` until the shore says where to start.
    offset: Option<usize>,
}

pub(crate) struct Sender {
    timeout: Duration,
    heard: Moment,
    spoke: Moment,
    greeted: Option<Moment>,
    outbox: VecDeque<ShipMessage>,
    pending: Vec<Pending>,
    transfer: Option<Transfer>,
    last_ticket: Ticket,
    window: Window,
}

impl Sender {
    pub(crate) fn new(timeout: Duration, now: Moment) -> Self {
        let hello = ShipMessage::Hello {
            protocols: PROTOCOLS,
            timeout_ms: timeout.as_millis().try_into().unwrap_or(u32::MAX),
        };
        Self {
            timeout,
            heard: now,
            spoke: now,
            greeted: Some(now),
            outbox: [hello].into(),
            pending: Vec::new(),
            transfer: None,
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
        self.pending.drain(..self.pending.len().saturating_sub(8));
        self.pending.push(Pending {
            ticket,
            offer: offer.clone(),
            offered: now,
            was_idle: self.window.in_flight() == 0,
            is_accepted: false,
        });
        self.transfer = Some(Transfer {
            ticket,
            frame,
            offset: None,
        });
        self.outbox.push_back(ShipMessage::Offer(ticket, offer));
    }

    pub(crate) fn alert(&mut self, volume: FileId, lines: &[String]) {
        self.outbox.push_back(ShipMessage::Alerts {
            volume,
            lines: lines.iter().take(MOST_ALERTS).cloned().collect(),
        });
    }

    /// The offer being sent or awaiting its answer.
    pub(crate) fn current(&self) -> Option<&Offer> {
        let transfer = self.transfer.as_ref()?;
        self.pending
            .iter()
            .find(|pending| pending.ticket == transfer.ticket)
            .map(|pending| &pending.offer)
    }

    /// Bytes of the current frame that the shore holds, and the bytes a second that are arriving.
    pub(crate) fn progress(&self) -> (u64, f64) {
        let offset = self
            .transfer
            .as_ref()
            .and_then(|transfer| transfer.offset)
            .unwrap_or(0);
        (
            offset.saturating_sub(self.window.in_flight()) as u64,
            self.window.rate(),
        )
    }

    /// Bytes that the shore has yet to acknowledge.
    pub(crate) fn in_flight(&self) -> usize {
        self.window.in_flight()
    }

    /// The next message that is not a chunk. These go ahead of chunks, whatever the rate limit.
    pub(crate) fn poll_message(&mut self, now: Moment) -> Option<ShipMessage> {
        let is_idle = now >= self.spoke + self.timeout / BEATS_PER_TIMEOUT;
        let message = self
            .outbox
            .pop_front()
            .or_else(|| is_idle.then_some(ShipMessage::Ping))?;
        self.spoke = now;
        Some(message)
    }

    /// The length of the chunk that [`Self::poll_chunk`] would give.
    pub(crate) fn next_chunk(&self, most: usize) -> Option<usize> {
        let transfer = self.transfer.as_ref()?;
        let length = most.min(transfer.frame.len() - transfer.offset?);
        (length > 0 && self.window.has_room()).then_some(length)
    }

    pub(crate) fn poll_chunk(&mut self, most: usize, now: Moment) -> Option<ShipMessage> {
        let length = self.next_chunk(most)?;
        let transfer = self.transfer.as_mut()?;
        let offset = transfer.offset.replace(transfer.offset? + length)?;
        self.window.sent(length, now);
        self.spoke = now;
        Some(ShipMessage::Chunk(
            transfer.frame.slice(offset..offset + length),
        ))
    }

    /// Any bytes from the shore, even part of a message, show that the link lives.
    pub(crate) fn hear(&mut self, now: Moment) {
        self.heard = now;
    }

    pub(crate) fn check(&self, now: Moment) -> Result<(), LinkError> {
        if now > self.heard + self.timeout {
            Err(LinkError::Silent(self.timeout))
        } else {
            Ok(())
        }
    }

    pub(crate) fn handle(
        &mut self,
        message: ShoreMessage,
        now: Moment,
    ) -> Result<Option<Event>, LinkError> {
        self.hear(now);
        match (self.greeted.take(), message) {
            (
                Some(greeted),
                ShoreMessage::Welcome {
                    protocol,
                    abilities,
                },
            ) => {
                Versions::agree(
                    PROTOCOLS,
                    Versions {
                        oldest: protocol,
                        newest: protocol,
                    },
                )
                .map_err(LinkError::Incompatible)?;
                self.window
                    .observe_round_trip(now.saturating_sub(greeted), true);
                Ok(Some(Event::Welcomed(abilities)))
            }
            (Some(_), ShoreMessage::Incompatible(shore)) => {
                Err(Versions::agree(PROTOCOLS, shore).err().map_or(
                    LinkError::Violation("a needless refusal"),
                    LinkError::Incompatible,
                ))
            }
            (greeted, ShoreMessage::Beat) => {
                self.greeted = greeted;
                Ok(None)
            }
            (None, ShoreMessage::Ack) if self.window.acknowledge(now) => Ok(None),
            (None, ShoreMessage::Resume(ticket, offset)) => {
                self.resume(ticket, offset, now).map(|()| None)
            }
            (
                None,
                ShoreMessage::Delivered {
                    ticket,
                    is_reference,
                },
            ) => Ok(self.finish(ticket, Outcome::Delivered { is_reference }, now)),
            (None, ShoreMessage::Refused(ticket, refusal)) => {
                Ok(self.finish(ticket, Outcome::Refused(refusal), now))
            }
            _ => Err(LinkError::Violation("a message out of turn")),
        }
    }

    fn resume(&mut self, ticket: Ticket, offset: u64, now: Moment) -> Result<(), LinkError> {
        if let Some(pending) = self
            .pending
            .iter_mut()
            .find(|pending| pending.ticket == ticket)
        {
            pending.is_accepted = true;
            self.window
                .observe_round_trip(now.saturating_sub(pending.offered), pending.was_idle);
        }
        if let Some(transfer) = self
            .transfer
            .as_mut()
            .filter(|transfer| transfer.ticket == ticket)
        {
            let inside = usize::try_from(offset)
                .ok()
                .filter(|&offset| offset < transfer.frame.len());
            transfer.offset =
                Some(inside.ok_or(LinkError::Violation("an offset beyond the frame"))?);
        }
        Ok(())
    }

    fn finish(&mut self, ticket: Ticket, outcome: Outcome, now: Moment) -> Option<Event> {
        self.transfer.take_if(|transfer| transfer.ticket == ticket);
        let pending = self.pending.remove(
            self.pending
                .iter()
                .position(|pending| pending.ticket == ticket)?,
        );
        Some(Event::Finished {
            offer: pending.offer,
            outcome,
            was_sent: pending.is_accepted,
            took: now.saturating_sub(pending.offered),
        })
    }
}
