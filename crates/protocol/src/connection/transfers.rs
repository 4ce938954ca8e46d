//! The frames that a ship has offered on one connection, and that have had no result.

use std::collections::VecDeque;

use bytes::Bytes;

use super::error::LinkError;
use crate::messages::definitions::{Offer, OfferId, Place};
use crate::messages::hashes::FileId;
use crate::time::Moment;

pub struct Transfer {
    /// What the ship knows it by. A piece of a log may be offered as another file.
    pub id: FileId,
    pub offer: Offer,
    /// Bytes of the frame that the shore is known to hold.
    pub held: u64,
    pub(crate) offer_id: OfferId,
    pub(crate) offered: Moment,
    /// Whether nothing was in flight ahead of the offer.
    pub(crate) was_idle: bool,
    pub(crate) is_accepted: bool,
    /// What is still to be sent, which is the frame's end.
    rest: Bytes,
    /// Whether nothing may be sent until the shore has said where to start.
    waits: bool,
}

impl Transfer {
    pub fn unsent_bytes(&self) -> usize {
        self.rest.len()
    }
    fn offset(&self) -> u64 {
        self.offer.frame_length - self.rest.len() as u64
    }
}

#[derive(Default)]
pub(crate) struct Transfers {
    /// The last of these is being sent. The others have been interrupted.
    unfinished: Vec<Transfer>,
    /// Those that have left whole, in that order.
    sent: VecDeque<Transfer>,
    /// Where each unacknowledged chunk ends.
    ends: VecDeque<Place>,
    last_ticket: OfferId,
}

impl Transfers {
    pub(super) fn unfinished(&self) -> &[Transfer] {
        &self.unfinished
    }

    pub(super) fn sent(&self) -> &VecDeque<Transfer> {
        &self.sent
    }

    pub(super) fn unsent_bytes(&self) -> usize {
        self.unfinished.iter().map(Transfer::unsent_bytes).sum()
    }

    /// Whether the shore owes an acknowledgement, or an answer that says where to start.
    pub(super) fn expect_answer(&self) -> bool {
        !self.ends.is_empty() || self.unfinished.iter().any(|transfer| transfer.waits)
    }

    pub(crate) fn start(
        &mut self,
        id: FileId,
        offer: Offer,
        frame: Bytes,
        waits: bool,
        now: Moment,
    ) -> OfferId {
        self.last_ticket = OfferId(self.last_ticket.0.wrapping_add(1));
        self.unfinished.push(Transfer {
            id,
            offer,
            held: 0,
            offer_id: self.last_ticket,
            offered: now,
            was_idle: self.ends.is_empty(),
            is_accepted: false,
            rest: frame,
            waits,
        });
        self.last_ticket
    }

    /// Returns whether the file has an unfinished transfer, which is then the one that goes on.
    pub(super) fn resume_transfer(&mut self, id: FileId) -> bool {
        let Some(index) = self
            .unfinished
            .iter()
            .position(|transfer| transfer.id == id)
        else {
            return false;
        };
        self.unfinished[index..].rotate_left(1);
        true
    }

    /// Returns the tickets of the unfinished ones that go.
    pub(super) fn withdraw(&mut self, mut goes: impl FnMut(&Transfer) -> bool) -> Vec<OfferId> {
        let leaving = self.unfinished.extract_if(.., |transfer| goes(transfer));
        leaving.map(|transfer| transfer.offer_id).collect()
    }

    pub(super) fn forget_sent(&mut self) {
        self.sent.clear();
    }

    /// The length of the chunk that [`Self::cut`] would give.
    pub(super) fn next_chunk(&self, most: usize) -> Option<usize> {
        let current = self.unfinished.last()?;
        if current.waits {
            None
        } else {
            Some(current.rest.len().min(most))
        }
    }

    pub(super) fn cut(&mut self, most: usize) -> Option<(Place, Bytes)> {
        let length = self.next_chunk(most)?;
        let mut current = self.unfinished.pop()?;
        let start = Place {
            offer_id: current.offer_id,
            offset: current.offset(),
        };
        let chunk = current.rest.split_to(length);
        self.ends.push_back(Place {
            offset: current.offset(),
            ..start
        });

        if current.rest.is_empty() {
            // Even an empty slice would keep the whole frame in memory.
            current.rest = Bytes::new();
            self.sent.push_back(current);
        } else {
            self.unfinished.push(current);
        }
        Some((start, chunk))
    }

    /// Version 1 does not say which chunk has arrived.
    pub(super) fn acknowledge(&mut self, named: Option<Place>) -> Result<(), LinkError> {
        let end = self.ends.pop_front().ok_or(LinkError::OUT_OF_TURN)?;
        if named.is_some_and(|named| named != end) {
            return Err(LinkError::OUT_OF_TURN);
        }
        if let Some(transfer) = self.find(end.offer_id) {
            transfer.held = transfer.held.max(end.offset);
        }
        Ok(())
    }

    /// `None` for an offer that has been withdrawn.
    pub(super) fn resume(
        &mut self,
        offer_id: OfferId,
        offset: u64,
    ) -> Result<Option<&Transfer>, LinkError> {
        let Some(transfer) = self.find(offer_id) else {
            return Ok(None);
        };
        if offset >= transfer.offer.frame_length {
            return Err(LinkError::Violation("an offset beyond the frame"));
        }
        let skipped = offset.saturating_sub(transfer.offset());
        transfer.rest = transfer.rest.slice(skipped as usize..);
        transfer.held = transfer.held.max(offset);
        transfer.waits = false;
        transfer.is_accepted = true;
        Ok(Some(transfer))
    }

    /// `None` for an offer that has been withdrawn.
    pub(super) fn finish(&mut self, offer_id: OfferId) -> Option<Transfer> {
        let is_named = |transfer: &Transfer| transfer.offer_id == offer_id;
        if let Some(index) = self.sent.iter().position(is_named) {
            return self.sent.remove(index);
        }
        let index = self.unfinished.iter().position(is_named)?;
        Some(self.unfinished.remove(index))
    }

    fn find(&mut self, offer_id: OfferId) -> Option<&mut Transfer> {
        let mut all = self.unfinished.iter_mut().chain(&mut self.sent);
        all.find(|transfer| transfer.offer_id == offer_id)
    }
}
