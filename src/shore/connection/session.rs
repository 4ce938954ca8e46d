//! One ship's connection: what each message is answered with, and when to read the next.

use uflink_protocol::messages::report::{CloseReason, Report};
use uflink_protocol::messages::{
    Offer, OfferId, Origin, Place, Refusal, RollCallId, ShipMessage, ShoreMessage, longest_frame,
};
use uflink_protocol::time::Moment;
use uflink_protocol::{
    ConnectionEvent, ConnectionId, ContentHash, Fingerprint, FrameId, LinkError, PendingOffer,
    Received, Receiver,
};

use crate::service::settings::layer_format::LayerFormat;
use crate::service::status::daemon_status::Progress;
use crate::shore::action::{Action, ConnectionJob, FrameJob, ReceiveJob};
use crate::shore::context::Context;
use crate::shore::event::FrameReply;
use crate::shore::log_entry::ShipLogEntry;
use crate::shore::publish::job::{PublishJob, ReplyTo};
use crate::shore::publish::ledger::LedgerState;
use crate::shore::publish::publisher::Publisher;
use crate::shore::reports::requests::Outcome;
use crate::shore::ship_state::ShipState;

/// The rest of a ship's state, as its session needs it.
pub(crate) struct SessionContext<'a> {
    pub state: &'a mut ShipState,
    pub publisher: &'a mut Publisher,
    pub context: &'a mut Context,
}

/// Why a session is over.
pub(crate) enum Ending {
    Failed(LinkError),
    /// The ship has been sent the reason, and must get it.
    Explained(LinkError),
    /// `max-file-size` has been raised, or `layer-format` changed. The ship learns of that only
    /// from a new welcome.
    SettingsChanged,
    /// Another connection of the ship's has taken its place.
    Replaced,
    /// The ship has said why it hangs up.
    Left(CloseReason),
}

/// What a message means for the ship's other connections.
pub(crate) enum SessionEvent {
    /// It has said hello.
    Greeted,
    /// The ship has said something after its hello, so it has not given this connection up for
    /// another.
    Used,
    Present(RollCallId),
}

/// How far the last message has been dealt with.
enum Step {
    Done,
    Listening,
    /// The same file is being published, and the answer depends on how that ends.
    Deferring(PendingOffer),
    /// The file has been requested again, which is needless if the inbox still has it.
    SearchingInbox(PendingOffer),
    CheckingReference(PendingOffer),
    OpeningFrame(PendingOffer),
    /// The file was published earlier. It remains to see whether it can serve as a reference.
    Confirming(OfferId),
    /// The chunk that ends at this place is being written.
    Writing(Place),
}

pub(crate) struct Session {
    pub connection: ConnectionId,
    pub key: Fingerprint,
    /// When bytes last came.
    pub heard: Moment,
    receiver: Receiver,
    step: Step,
    /// The lowest `max-file-size` that has applied to this connection.
    lowest_limit: u64,
    /// The `layer-format` with which it began.
    first_layer_format: Option<LayerFormat>,
}

impl Session {
    pub(crate) fn new(connection: ConnectionId, key: Fingerprint, now: Moment) -> Self {
        Self {
            connection,
            key,
            heard: now,
            receiver: Receiver::new(now),
            step: Step::Done,
            lowest_limit: u64::MAX,
            first_layer_format: None,
        }
    }

    pub(crate) fn next_deadline(&self) -> Moment {
        self.receiver.next_deadline()
    }

    pub(crate) fn progress(&self, now: Moment) -> Option<Progress> {
        let incoming = self.receiver.incoming().last()?;
        let name = incoming.offer.file.name.to_string();
        Some(Progress::new(
            name,
            incoming.held,
            incoming.offer.frame_length,
            incoming.bytes_a_second(now),
        ))
    }

    pub(crate) fn is_greeted(&self) -> bool {
        self.receiver.is_greeted()
    }

    pub(crate) fn origin(&self) -> Option<&Origin> {
        self.receiver.origin()
    }

    pub(crate) fn uses(&self, frame: FrameId) -> bool {
        let is_opening =
            matches!(&self.step, Step::OpeningFrame(pending) if pending.offer.frame == frame);
        let mut incoming = self.receiver.incoming().iter();
        is_opening || incoming.any(|incoming| incoming.offer.frame == frame)
    }

    pub(crate) fn on_connection_event(
        &mut self,
        event: ConnectionEvent<ShipMessage>,
        ship: &mut SessionContext,
    ) -> Result<Option<SessionEvent>, Ending> {
        match event {
            ConnectionEvent::Traffic(traffic) => {
                ship.state.record.totals.link_bytes += traffic.on_stream();
                if traffic.read > 0 {
                    self.heard = ship.context.now.moment;
                    self.receiver.note_bytes_received(self.heard);
                }
                Ok(None)
            }
            ConnectionEvent::Message(message) => self.on_message(message, ship).map(Some),
            ConnectionEvent::Closed(error) => {
                Err(Ending::Failed(error.unwrap_or(LinkError::Closed)))
            }
        }
    }

    fn on_message(
        &mut self,
        message: ShipMessage,
        ship: &mut SessionContext,
    ) -> Result<SessionEvent, Ending> {
        self.step = Step::Done;
        let was_greeted = self.is_greeted();
        let received = self.receiver.handle(message, ship.context.capabilities());
        match received.map_err(Ending::Failed)? {
            Received::Nothing => {}
            Received::Answer(answer) => self.send(answer, ship),
            Received::Rejection(answer, error) => {
                self.send(answer, ship);
                return Err(Ending::Explained(error));
            }
            Received::Offer(pending) => {
                ship.state.active_connection = Some(self.connection);
                self.consider(pending, ship);
            }
            Received::Write {
                frame,
                start,
                bytes,
            } => {
                let offset = start.offset;
                self.step = Step::Writing(Place {
                    offset: offset + bytes.len() as u64,
                    ..start
                });
                self.store(
                    FrameJob::Write {
                        frame,
                        offset,
                        bytes,
                    },
                    ship,
                );
            }
            Received::Alerts { volume, lines } => {
                if let Some(job) = PublishJob::alerts(volume, &lines, ship.context.now.moment) {
                    ship.publisher.push(job);
                }
            }
            Received::Present(roll) => return Ok(SessionEvent::Present(roll)),
            Received::Report(report) => self.on_report(*report, ship),
            Received::Leaving(close_reason) => return Err(Ending::Left(close_reason)),
        }
        Ok(if was_greeted {
            SessionEvent::Used
        } else {
            SessionEvent::Greeted
        })
    }

    fn on_report(&mut self, report: Report, ship: &mut SessionContext) {
        let Some(origin) = self.receiver.origin() else {
            return;
        };
        let now = ship.context.now.wall;
        let exchange = &mut ship.state.exchange;
        let (pages, alarms) = exchange.on_report(report, self.connection, origin, now);
        for reported_alarm in alarms {
            ship.state
                .log(ShipLogEntry::Aboard(reported_alarm), ship.context);
        }
        self.send(ShoreMessage::Noted(pages), ship);
    }

    fn consider(&mut self, pending: PendingOffer, ship: &mut SessionContext) {
        let PendingOffer {
            offer_id,
            ref offer,
        } = pending;
        let id = ship.state.ledger_id(&offer.file);
        if ship.publisher.is_publishing(id) {
            self.step = Step::Deferring(pending);
            return;
        }

        match ship.state.ledger.state_of(id) {
            LedgerState::Published => self.confirm(pending, Outcome::Delivered, ship),
            LedgerState::Entered(_) => {
                self.hand_over(offer_id, pending.offer, ship.context.now.moment, ship)
            }
            LedgerState::Unknown if id == offer.file.id() => self.admit(pending, ship),
            LedgerState::Unknown => {
                self.store(FrameJob::FindInInbox(offer.file.clone()), ship);
                self.step = Step::SearchingInbox(pending);
            }
        }
    }

    /// The file is here already. If it has been asked for, that ends with this `outcome`.
    fn confirm(&mut self, pending: PendingOffer, outcome: Outcome, ship: &mut SessionContext) {
        let PendingOffer { offer_id, offer } = pending;
        ship.state.partials.spend(offer.frame);
        ship.state.end_storage_fault();
        ship.state.end_request(&offer.file, outcome);
        self.check_references(vec![offer.file.content], ship);
        self.step = Step::Confirming(offer_id);
    }

    /// The file is wanted, and its frame is taken if it can be decoded.
    fn admit(&mut self, pending: PendingOffer, ship: &mut SessionContext) {
        let PendingOffer {
            offer_id,
            ref offer,
        } = pending;
        let is_too_large = offer.file.length > ship.context.settings.max_file_size.0
            || offer.frame_length > longest_frame(offer.file.piece_length());
        if is_too_large {
            return self.send(ShoreMessage::Refused(offer_id, Refusal::TooLarge), ship);
        }
        // Refusing now saves the airtime of a frame that could never be decoded.
        let settings = &ship.context.settings;
        let least = offer.file.piece_length().saturating_add(offer.frame_length);
        if least > settings.max_memory.0 {
            let why = settings.why_no_memory(least);
            let refusal = ship.state.lacks_memory(&offer.file.name, why, ship.context);
            return self.send(ShoreMessage::Refused(offer_id, refusal), ship);
        }
        let mut needed: Vec<ContentHash> = offer.bases().collect();
        needed.retain(|&content| !ship.publisher.will_have(content));
        if needed.is_empty() {
            return self.open_frame(pending, ship);
        }
        self.check_references(needed, ship);
        self.step = Step::CheckingReference(pending);
    }

    fn check_references(&self, contents: Vec<ContentHash>, ship: &mut SessionContext) {
        let max_file_size = ship.context.settings.max_file_size.0;
        self.store(
            FrameJob::CheckReferences {
                contents,
                max_file_size,
            },
            ship,
        );
    }

    fn open_frame(&mut self, pending: PendingOffer, ship: &mut SessionContext) {
        ship.state.partials.start(pending.offer.frame);
        self.store(FrameJob::Open(pending.offer.frame), ship);
        self.step = Step::OpeningFrame(pending);
    }

    pub(crate) fn on_reply(&mut self, reply: FrameReply, ship: &mut SessionContext) {
        let step = std::mem::replace(&mut self.step, Step::Done);
        match (step, reply) {
            (Step::Confirming(offer_id), FrameReply::HasReference(outcome)) => {
                let is_reference = outcome == Ok(true);
                self.send(
                    ShoreMessage::Delivered {
                        offer_id,
                        is_reference,
                    },
                    ship,
                );
                ship.state.exchange.repeat_requests();
            }
            (Step::SearchingInbox(pending), FrameReply::IsInInbox(Ok(true))) => {
                self.confirm(pending, Outcome::WasThere, ship)
            }
            (Step::SearchingInbox(pending), FrameReply::IsInInbox(Err(error)))
            | (Step::CheckingReference(pending), FrameReply::HasReference(Err(error)))
                if ship.state.retries_read() =>
            {
                self.cannot_store(pending.offer_id, error, ship)
            }
            (Step::SearchingInbox(pending), FrameReply::IsInInbox(_)) => self.admit(pending, ship),
            (Step::CheckingReference(pending), FrameReply::HasReference(Ok(true))) => {
                self.open_frame(pending, ship)
            }
            (Step::CheckingReference(pending), FrameReply::HasReference(_)) => {
                self.send(
                    ShoreMessage::Refused(pending.offer_id, Refusal::NoReference),
                    ship,
                );
            }
            (Step::OpeningFrame(pending), FrameReply::Opened(Ok(held))) => {
                let now = ship.context.now.moment;
                if ship.state.shows_radar_works(&pending.offer) {
                    ship.state.last_activity = now;
                }
                let answer = self.receiver.accept(pending, held, now);
                self.send(answer, ship);
            }
            (Step::OpeningFrame(pending), FrameReply::Opened(Err(error))) => {
                self.cannot_store(pending.offer_id, error, ship)
            }
            (Step::Writing(end), FrameReply::Written(outcome)) => {
                self.on_written(end, outcome, ship)
            }
            // Each job has one kind of reply, so no other pair occurs.
            (step, _) => self.step = step,
        }
    }

    fn on_written(&mut self, end: Place, outcome: Result<(), String>, ship: &mut SessionContext) {
        self.send(self.receiver.acknowledgement(end), ship);
        if let Err(error) = outcome {
            self.receiver.abandon(end.offer_id);
            return self.cannot_store(end.offer_id, error, ship);
        }

        if let Some(whole) = self.receiver.wrote(end) {
            self.hand_over(whole.offer_id, whole.offer, whole.accepted, ship);
        } else if let Some(incoming) = self.receiver.incoming().last()
            && ship.state.shows_radar_works(&incoming.offer)
        {
            ship.state.last_activity = ship.context.now.moment;
        }
    }

    fn hand_over(
        &self,
        offer_id: OfferId,
        offer: Offer,
        offered: Moment,
        ship: &mut SessionContext,
    ) {
        let reply_to = ReplyTo {
            connection: self.connection,
            offer_id,
        };
        let id = ship.state.ledger_id(&offer.file);
        ship.publisher.push(PublishJob::file(
            id,
            offer,
            reply_to,
            offered,
            ship.context.now.moment,
        ));
    }

    fn cannot_store(&mut self, offer_id: OfferId, error: String, ship: &mut SessionContext) {
        let refusal = ship.state.storage_failed(error, ship.context);
        self.send(ShoreMessage::Refused(offer_id, refusal), ship);
    }

    pub(crate) fn advance(&mut self, ship: &mut SessionContext) -> Result<(), Ending> {
        match std::mem::replace(&mut self.step, Step::Done) {
            Step::Deferring(pending) => self.consider(pending, ship),
            step => self.step = step,
        }
        if matches!(self.step, Step::Done) && !ship.publisher.is_full() {
            self.step = Step::Listening;
            ship.context.act(Action::ConnectionJob(
                self.connection,
                ConnectionJob::Listen,
            ));
        }

        let is_reading = matches!(self.step, Step::Listening);
        self.receiver
            .set_reading(is_reading, ship.context.now.moment);
        let is_working = !is_reading || ship.publisher.owes_answer(self.connection);
        let is_idle = !is_working && self.receiver.incoming().is_empty();
        let limit = ship.context.settings.max_file_size.0;
        self.lowest_limit = self.lowest_limit.min(limit);
        let layer_format = ship.context.settings.layer_format;
        let has_new_format = *self.first_layer_format.get_or_insert(layer_format) != layer_format;
        // A busy link may never be idle, and each layer would meanwhile lack its metadata.
        if (is_idle && limit > self.lowest_limit) || (!is_working && has_new_format) {
            return Err(Ending::SettingsChanged);
        }
        self.send_heartbeat(is_working, ship)
            .map_err(Ending::Failed)
    }

    /// A ship that is waiting for the shore does not count as silent, and heartbeats show it that
    /// the link is alive.
    fn send_heartbeat(
        &mut self,
        is_working: bool,
        ship: &mut SessionContext,
    ) -> Result<(), LinkError> {
        let now = ship.context.now.moment;
        if is_working {
            self.receiver.note_received(now);
        }
        let is_heartbeat_due = self.receiver.poll_heartbeat(now)?;
        if is_heartbeat_due {
            self.send(ShoreMessage::Heartbeat, ship);
            if is_working {
                self.receiver.note_received(now);
            }
        }
        Ok(())
    }

    pub(crate) fn send(&mut self, mut message: ShoreMessage, ship: &mut SessionContext) {
        let now = ship.context.now.moment;

        match &mut message {
            ShoreMessage::Welcome { ship: name, .. } if self.origin().is_some() => {
                *name = Some(ship.state.ship.clone());
            }
            ShoreMessage::Refused(_, Refusal::NoReference) => {
                ship.state.record.totals.resyncs += 1;
                ship.state.log(ShipLogEntry::Resync, ship.context);
            }
            ShoreMessage::Refused(_, Refusal::TooLarge) => {
                ship.state.log(ShipLogEntry::TooLarge, ship.context)
            }
            _ => {}
        }
        self.receiver.note_sent(now);
        ship.context.act(Action::ConnectionJob(
            self.connection,
            ConnectionJob::Send(message),
        ));
    }

    fn store(&self, job: FrameJob, ship: &mut SessionContext) {
        let job = ReceiveJob::Frame(self.connection, job);
        ship.context
            .act(Action::Receive(ship.state.ship.clone(), job));
    }
}
