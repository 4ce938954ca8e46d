//! The ship's end of one connection.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;

use super::answer::{Answer, OfferResult, Outcome, read_welcome};
use super::congestion_window::CongestionWindow;
use super::error::LinkError;
use super::speed_probe::{Probe, Probing};
use super::transfers::{Transfer, Transfers};
use crate::messages::definitions::{
    HEARTBEATS_PER_TIMEOUT, MOST_ALERTS, MOST_UNDER_WAY, MOST_UNFINISHED, Offer, OfferId, Origin,
    PIPELINED, PROTOCOLS, Place, ShipMessage, ShoreMessage,
};
use crate::messages::hashes::FileId;
use crate::messages::lane::Lane;
use crate::messages::request::MOST_REQUESTS;
use crate::time::Moment;

/// A new file waits behind whatever the shore has yet to decode in its lane. That is two files, or
/// this much.
const MOST_UNDECODED_BYTES: u64 = 16 << 20;

pub struct Sender {
    timeout: Duration,
    /// The most bytes that have been in flight to other shores while this connection has waited for
    /// an answer.
    most_in_flight_to_others: usize,
    /// The bytes in flight to other shores now. They may well share the link.
    others: usize,
    heard: Moment,
    spoke: Moment,
    /// When the present wait for an answer began.
    asked: Moment,
    /// `None` until the hello has had its answer.
    protocol: Option<u16>,
    awaits_heartbeat: bool,
    probe: Option<Probe>,
    outbox: VecDeque<ShipMessage>,
    transfers: Transfers,
    /// After a refusal, the frames that are under way may be refused too. None is used as a
    /// reference until they have been answered.
    is_draining: bool,
    /// The shore did not want the last frame, so the next one waits for the shore's answer before
    /// it is sent.
    asks_first: bool,
    has_twin: bool,
    window: CongestionWindow,
}

impl Sender {
    /// `speed` is what an earlier connection found, in bytes a second.
    pub fn new(timeout: Duration, origin: Origin, speed: Option<f64>, now: Moment) -> Self {
        let hello = ShipMessage::Hello {
            protocols: PROTOCOLS,
            timeout_ms: timeout.as_millis().try_into().unwrap_or(u32::MAX),
            origin: Some(origin),
        };
        let mut window = CongestionWindow::default();
        if let Some(speed) = speed {
            window.estimator.set_guess(speed);
        }
        Self {
            timeout,
            most_in_flight_to_others: 0,
            others: 0,
            heard: now,
            spoke: now,
            asked: now,
            protocol: None,
            awaits_heartbeat: false,
            probe: None,
            outbox: [hello].into(),
            transfers: Transfers::default(),
            is_draining: false,
            asks_first: false,
            has_twin: false,
            window,
        }
    }

    pub fn is_pipelined(&self) -> bool {
        self.protocol >= Some(PIPELINED)
    }

    /// Times the link, unless its speed is known or the shore cannot take part.
    pub fn probe(&mut self, now: Moment) {
        if self.is_pipelined() && self.speed().is_none() {
            self.ask(now);
            self.outbox.extend(Probe::messages());
            self.probe = Some(Probe::new(now));
        }
    }

    /// Keeps chunks short on a slow link, so that a glance waits behind little.
    pub fn set_prompt(&mut self, is_prompt: bool) {
        self.window.is_prompt = is_prompt;
    }

    pub fn is_probing(&self) -> bool {
        self.probe.is_some()
    }

    pub fn can_offer(&self, lane: Lane) -> bool {
        let sent = self.transfers.sent();
        if self.is_draining || !self.is_pipelined() {
            return sent.is_empty();
        }
        let undecoded = sent
            .iter()
            .filter(|transfer| transfer.offer.file.lane() == lane)
            .filter(|transfer| transfer.held == transfer.offer.frame_length);
        let waiting_bytes: u64 = undecoded
            .skip(1)
            .map(|transfer| transfer.offer.file.piece_length())
            .sum();
        sent.len() < MOST_UNDER_WAY && waiting_bytes < MOST_UNDECODED_BYTES
    }

    /// Offers a frame, and interrupts the one that is being sent. If the shore may hold part of it
    /// already, it waits to hear how much. The result comes under `id`.
    pub fn offer(
        &mut self,
        id: FileId,
        offer: Offer,
        frame: Bytes,
        may_be_held: bool,
        now: Moment,
    ) {
        if !self.is_pipelined() {
            self.withdraw(|_| true);
        } else if let Some(oldest) = self
            .transfers
            .unfinished()
            .iter()
            .nth_back(MOST_UNFINISHED - 1)
        {
            let oldest = oldest.id;
            self.withdraw(|transfer| transfer.id == oldest);
        }
        self.is_draining = false;
        self.ask(now);

        let waits = may_be_held || self.asks_first || !self.is_pipelined();
        let offer_id = self.transfers.start(id, offer.clone(), frame, waits, now);
        self.outbox.push_back(if self.is_pipelined() {
            ShipMessage::Start(offer_id, offer)
        } else {
            ShipMessage::Offer(offer_id, offer)
        });
    }

    /// Returns whether the file has an unfinished transfer, which is then the one that goes on.
    pub fn resume_transfer(&mut self, id: FileId) -> bool {
        self.transfers.resume_transfer(id)
    }

    /// Gives up unfinished transfers. The shore keeps each as far as it got.
    pub fn withdraw(&mut self, goes: impl FnMut(&Transfer) -> bool) {
        let offer_ids = self.transfers.withdraw(goes);
        if self.is_pipelined() {
            self.outbox
                .extend(offer_ids.into_iter().map(ShipMessage::Withdraw));
        }
    }

    /// Stops sending files, because another connection takes over. That one will be told the
    /// results again.
    pub fn stop_carrying(&mut self) {
        self.withdraw(|_| true);
        self.transfers.forget_sent();
    }

    pub fn alert(&mut self, volume: FileId, lines: &[String]) {
        let lines = lines.iter().take(MOST_ALERTS).cloned().collect();
        self.outbox.push_back(ShipMessage::Alerts { volume, lines });
    }

    /// The one being sent is last.
    pub fn unfinished(&self) -> &[Transfer] {
        self.transfers.unfinished()
    }

    /// The frames that have been sent whole and have had no result, in the order in which they left.
    /// The shore publishes each after its bases.
    pub fn sent(&self) -> &VecDeque<Transfer> {
        self.transfers.sent()
    }

    /// In bytes a second.
    pub fn speed(&self) -> Option<f64> {
        self.window.estimator.likely_speed()
    }

    pub fn round_trip(&self) -> Option<Duration> {
        self.window.estimator.round_trip()
    }

    /// Bytes that the shore has yet to acknowledge.
    pub fn in_flight(&self) -> usize {
        self.window.in_flight()
    }

    pub fn unsent_bytes(&self) -> usize {
        self.transfers.unsent_bytes()
    }

    /// Whether the shore says that another sender is using this key.
    pub fn has_twin(&self) -> bool {
        self.has_twin
    }

    /// The next message that is not a chunk. These go ahead of chunks, whatever the rate limit.
    pub fn poll_message(&mut self, now: Moment) -> Option<ShipMessage> {
        if self.outbox.is_empty() && now >= self.next_ping() {
            self.ask(now);
            self.awaits_heartbeat = true;
            self.outbox.push_back(ShipMessage::Ping);
        }
        let message = self.outbox.pop_front()?;
        self.spoke = now;
        Some(message)
    }

    /// The length of the chunk that [`Self::poll_chunk`] would give.
    pub fn next_chunk(&self, most: usize, now: Moment) -> Option<usize> {
        if self.window.room_at()? > now {
            return None;
        }
        self.transfers
            .next_chunk(most.min(self.window.chunk_bytes()))
    }

    pub fn poll_chunk(&mut self, most: usize, now: Moment) -> Option<ShipMessage> {
        let length = self.next_chunk(most, now)?;
        self.ask(now);
        let (start, chunk) = self.transfers.cut(length)?;
        self.window.sent(length, now);
        self.spoke = now;
        if self.is_pipelined() {
            Some(ShipMessage::Piece(start, chunk))
        } else {
            Some(ShipMessage::Chunk(chunk))
        }
    }

    /// Any bytes from the shore, even part of a message, show that the link lives.
    pub fn note_received(&mut self, now: Moment) {
        self.heard = now;
    }

    pub fn check(&self, now: Moment) -> Result<(), LinkError> {
        if now >= self.heard + self.timeout {
            return Err(LinkError::Silent(self.timeout));
        }
        if self.window.is_congested() {
            return Err(LinkError::Congested);
        }
        Ok(())
    }

    fn expects_answer(&self) -> bool {
        self.awaits_heartbeat || self.is_probing() || self.transfers.expect_answer()
    }

    /// Starts the wait for an answer, since something that needs one is about to be sent.
    fn ask(&mut self, now: Moment) {
        if !self.expects_answer() {
            self.asked = now;
            self.most_in_flight_to_others = self.others;
        }
    }

    /// Notes how many bytes are in flight to the ship's other shores.
    pub fn share_link(&mut self, others: usize) {
        self.others = others;
        self.most_in_flight_to_others = self.most_in_flight_to_others.max(others);
    }

    /// When an answer is overdue. `None` while none is owed.
    pub fn stalls_at(&self) -> Option<Moment> {
        if !self.expects_answer() {
            return None;
        }
        Some(self.asked.max(self.heard) + self.window.timeout(self.most_in_flight_to_others))
    }

    fn next_ping(&self) -> Moment {
        self.spoke + self.timeout / HEARTBEATS_PER_TIMEOUT
    }

    pub fn next_deadline(&self, now: Moment) -> Moment {
        let heartbeat = self.next_ping().min(self.heard + self.timeout);
        match self.window.room_at() {
            Some(room_at) if room_at > now && self.unsent_bytes() > 0 => heartbeat.min(room_at),
            _ => heartbeat,
        }
    }

    pub fn handle(
        &mut self,
        message: ShoreMessage,
        now: Moment,
    ) -> Result<Option<Answer>, LinkError> {
        self.note_received(now);
        let awaited_heartbeat = std::mem::take(&mut self.awaits_heartbeat);
        if message == ShoreMessage::Heartbeat {
            if !awaited_heartbeat {
                self.window.expect_delay();
            }
            return Ok(None);
        }
        if self.protocol.is_none() {
            let (protocol, capabilities) = read_welcome(&message)?;
            self.protocol = Some(protocol);
            self.window
                .estimator
                .observe_idle_round_trip(now.since(self.asked));
            return Ok(Some(Answer::Welcome(capabilities)));
        }

        match message {
            ShoreMessage::Ack => self.acknowledge(None, now)?,
            ShoreMessage::Received(end) => self.acknowledge(Some(end), now)?,
            ShoreMessage::Resume(offer_id, offset) => self.resume(offer_id, offset, now)?,
            ShoreMessage::Delivered {
                offer_id,
                is_reference,
            } => {
                return Ok(self.finish(offer_id, Outcome::Delivered { is_reference }, now));
            }
            ShoreMessage::Refused(offer_id, refusal) => {
                return Ok(self.finish(offer_id, Outcome::Refused(refusal), now));
            }
            ShoreMessage::Echo => return self.on_echo(now),
            ShoreMessage::RollCall(roll) => self.outbox.push_back(ShipMessage::Present(roll)),
            ShoreMessage::Twin(has_twin) => self.has_twin = has_twin,
            ShoreMessage::Noted(pages) => return Ok(Some(Answer::Noted(pages))),
            ShoreMessage::Requests(requests) if requests.len() <= MOST_REQUESTS => {
                return Ok(Some(Answer::Requests(requests)));
            }
            _ => return Err(LinkError::OUT_OF_TURN),
        }
        Ok(None)
    }

    fn acknowledge(&mut self, end: Option<Place>, now: Moment) -> Result<(), LinkError> {
        self.transfers.acknowledge(end)?;
        self.most_in_flight_to_others = self.others;
        self.window.acknowledge(now)
    }

    fn resume(&mut self, offer_id: OfferId, offset: u64, now: Moment) -> Result<(), LinkError> {
        if let Some(transfer) = self.transfers.resume(offer_id, offset)? {
            let took = now.since(transfer.offered);
            if transfer.was_idle && self.most_in_flight_to_others == 0 {
                self.window.estimator.observe_idle_round_trip(took);
            } else {
                self.window.estimator.observe_round_trip(took);
            }
        }
        Ok(())
    }

    fn on_echo(&mut self, now: Moment) -> Result<Option<Answer>, LinkError> {
        let probe = self.probe.as_mut().ok_or(LinkError::OUT_OF_TURN)?;
        match probe.on_echo(&mut self.window.estimator, now) {
            Probing::Waits => {}
            Probing::Repeats => self.outbox.extend(Probe::messages()),
            Probing::Done => {
                self.probe = None;
                return Ok(Some(Answer::Measured));
            }
        }
        Ok(None)
    }

    /// `None` for an offer that has been withdrawn.
    fn finish(&mut self, offer_id: OfferId, outcome: Outcome, now: Moment) -> Option<Answer> {
        let transfer = self.transfers.finish(offer_id)?;
        let is_refused = matches!(outcome, Outcome::Refused(_));
        if is_refused {
            self.is_draining = true;
            self.withdraw(|_| true);
        }
        self.asks_first = is_refused || !transfer.is_accepted;
        Some(Answer::OfferResult(Box::new(OfferResult {
            id: transfer.id,
            offer: transfer.offer,
            outcome,
            was_sent: transfer.is_accepted,
            took: now.since(transfer.offered),
        })))
    }
}
