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

use crate::service::status::daemon_status::Progress;
use crate::shore::action::{Action, FrameJob, ReceiveJob, Talk};
use crate::shore::event::FrameReply;
use crate::shore::log_entry::ShipLogEntry;
use crate::shore::output::Context;
use crate::shore::publish::job::{Asker, Errand};
use crate::shore::publish::ledger::Standing;
use crate::shore::publish::publisher::Publisher;
use crate::shore::reports::requests::Outcome;
use crate::shore::ship_state::Holdings;

/// The rest of a berth, as its session needs it.
pub(crate) struct Quay<'a> {
    pub holdings: &'a mut Holdings,
    pub publisher: &'a mut Publisher,
    pub context: &'a mut Context,
}

/// Why a session is over.
pub(crate) enum Ending {
    Failed(LinkError),
    /// The ship has been sent the reason, and must get it.
    Explained(LinkError),
    /// The ship keeps back the files that were too large, until it is welcomed again.
    LimitRaised,
    /// Another connection of the ship's has taken its place.
    Replaced,
    /// The ship has said why it hangs up.
    Left(CloseReason),
}

/// What a message means for the ship's other connections.
pub(crate) enum Sign {
    /// It has said hello.
    Greeted,
    /// It has said something after that, so the ship has not given it up for another.
    Used,
    Present(RollCallId),
}

/// How far the last message has been dealt with.
enum Step {
    Done,
    Listening,
    /// The same file is being published, and the answer depends on how that ends.
    Deferring(PendingOffer),
    /// It has been asked for again, which is needless if it is still there.
    SearchingInbox(PendingOffer),
    CheckingReference(PendingOffer),
    OpeningFrame(PendingOffer),
    /// The file was published earlier. It remains to see whether it can serve as a reference.
    Confirming(OfferId),
    /// The chunk that ends here.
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
            matches!(&self.step, Step::OpeningFrame(proposal) if proposal.offer.frame == frame);
        let mut incoming = self.receiver.incoming().iter();
        is_opening || incoming.any(|incoming| incoming.offer.frame == frame)
    }

    pub(crate) fn on_connection_event(
        &mut self,
        news: ConnectionEvent<ShipMessage>,
        quay: &mut Quay,
    ) -> Result<Option<Sign>, Ending> {
        match news {
            ConnectionEvent::Traffic(traffic) => {
                quay.holdings.record.totals.link_bytes += traffic.on_stream();
                if traffic.read > 0 {
                    self.heard = quay.context.now.moment;
                    self.receiver.note_bytes_received(self.heard);
                }
                Ok(None)
            }
            ConnectionEvent::Message(message) => self.on_message(message, quay).map(Some),
            ConnectionEvent::Closed(error) => {
                Err(Ending::Failed(error.unwrap_or(LinkError::Closed)))
            }
        }
    }

    fn on_message(&mut self, message: ShipMessage, quay: &mut Quay) -> Result<Sign, Ending> {
        self.step = Step::Done;
        let was_greeted = self.is_greeted();
        let received = self.receiver.handle(message, quay.context.capabilities());
        match received.map_err(Ending::Failed)? {
            Received::Nothing => {}
            Received::Answer(answer) => self.send(answer, quay),
            Received::Rejection(answer, error) => {
                self.send(answer, quay);
                return Err(Ending::Explained(error));
            }
            Received::Offer(proposal) => {
                quay.holdings.carrier = Some(self.connection);
                self.consider(proposal, quay);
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
                    quay,
                );
            }
            Received::Alerts { volume, lines } => {
                if let Some(errand) = Errand::alerts(volume, &lines, quay.context.now.moment) {
                    quay.publisher.push(errand);
                }
            }
            Received::Present(roll) => return Ok(Sign::Present(roll)),
            Received::Report(report) => self.on_report(*report, quay),
            Received::Leaving(close_reason) => return Err(Ending::Left(close_reason)),
        }
        Ok(if was_greeted {
            Sign::Used
        } else {
            Sign::Greeted
        })
    }

    fn on_report(&mut self, report: Report, quay: &mut Quay) {
        let Some(origin) = self.receiver.origin() else {
            return;
        };
        let now = quay.context.now.wall;
        let desk = &mut quay.holdings.desk;
        let (pages, alarms) = desk.on_report(report, self.connection, origin, now);
        for reported_alarm in alarms {
            quay.holdings
                .log(ShipLogEntry::Aboard(reported_alarm), quay.context);
        }
        self.send(ShoreMessage::Noted(pages), quay);
    }

    fn consider(&mut self, proposal: PendingOffer, quay: &mut Quay) {
        let PendingOffer { ticket, ref offer } = proposal;
        let id = quay.holdings.ledger_id(&offer.file);
        if quay.publisher.has_in_hand(id) {
            self.step = Step::Deferring(proposal);
            return;
        }

        match quay.holdings.ledger.standing(id) {
            Standing::Published => self.confirm(proposal, Outcome::Delivered, quay),
            Standing::Entered(_) => {
                self.hand_over(ticket, proposal.offer, quay.context.now.moment, quay)
            }
            Standing::Unknown if id == offer.file.id() => self.admit(proposal, quay),
            Standing::Unknown => {
                self.store(FrameJob::FindInInbox(offer.file.clone()), quay);
                self.step = Step::SearchingInbox(proposal);
            }
        }
    }

    /// The file is here already. If it has been asked for, that ends with this `outcome`.
    fn confirm(&mut self, proposal: PendingOffer, outcome: Outcome, quay: &mut Quay) {
        let PendingOffer { ticket, offer } = proposal;
        quay.holdings.partials.spend(offer.frame);
        quay.holdings.end_storage_fault();
        quay.holdings.end_request(&offer.file, outcome);
        self.check_references(vec![offer.file.content], quay);
        self.step = Step::Confirming(ticket);
    }

    /// The file is wanted, and its frame is taken if it can be decoded.
    fn admit(&mut self, proposal: PendingOffer, quay: &mut Quay) {
        let PendingOffer { ticket, ref offer } = proposal;
        let is_too_large = offer.file.length > quay.context.settings.max_file_size.0
            || offer.frame_length > longest_frame(offer.file.length);
        if is_too_large {
            return self.send(ShoreMessage::Refused(ticket, Refusal::TooLarge), quay);
        }
        let mut needed: Vec<ContentHash> = offer.bases().collect();
        needed.retain(|&content| !quay.publisher.will_have(content));
        if needed.is_empty() {
            return self.open_frame(proposal, quay);
        }
        self.check_references(needed, quay);
        self.step = Step::CheckingReference(proposal);
    }

    fn check_references(&self, contents: Vec<ContentHash>, quay: &mut Quay) {
        let max_file_size = quay.context.settings.max_file_size.0;
        self.store(
            FrameJob::CheckReferences {
                contents,
                max_file_size,
            },
            quay,
        );
    }

    fn open_frame(&mut self, proposal: PendingOffer, quay: &mut Quay) {
        quay.holdings.partials.start(proposal.offer.frame);
        self.store(FrameJob::Open(proposal.offer.frame), quay);
        self.step = Step::OpeningFrame(proposal);
    }

    pub(crate) fn on_reply(&mut self, reply: FrameReply, quay: &mut Quay) {
        let step = std::mem::replace(&mut self.step, Step::Done);
        match (step, reply) {
            (Step::Confirming(ticket), FrameReply::HasReference(outcome)) => {
                let is_reference = outcome == Ok(true);
                self.send(
                    ShoreMessage::Delivered {
                        ticket,
                        is_reference,
                    },
                    quay,
                );
                quay.holdings.desk.repeat_requests();
            }
            (Step::SearchingInbox(proposal), FrameReply::IsInInbox(Ok(true))) => {
                self.confirm(proposal, Outcome::WasThere, quay)
            }
            (Step::SearchingInbox(proposal), FrameReply::IsInInbox(Err(error)))
            | (Step::CheckingReference(proposal), FrameReply::HasReference(Err(error)))
                if quay.holdings.retries_read() =>
            {
                self.cannot_store(proposal.ticket, error, quay)
            }
            (Step::SearchingInbox(proposal), FrameReply::IsInInbox(_)) => {
                self.admit(proposal, quay)
            }
            (Step::CheckingReference(proposal), FrameReply::HasReference(Ok(true))) => {
                self.open_frame(proposal, quay)
            }
            (Step::CheckingReference(proposal), FrameReply::HasReference(_)) => {
                self.send(
                    ShoreMessage::Refused(proposal.ticket, Refusal::NoReference),
                    quay,
                );
            }
            (Step::OpeningFrame(proposal), FrameReply::Opened(Ok(held))) => {
                let now = quay.context.now.moment;
                if quay.holdings.shows_radar_works(&proposal.offer.file) {
                    quay.holdings.last_activity = now;
                }
                let answer = self.receiver.accept(proposal, held, now);
                self.send(answer, quay);
            }
            (Step::OpeningFrame(proposal), FrameReply::Opened(Err(error))) => {
                self.cannot_store(proposal.ticket, error, quay)
            }
            (Step::Writing(end), FrameReply::Written(outcome)) => {
                self.on_written(end, outcome, quay)
            }
            // Each job has one kind of reply, so no other pair occurs.
            (step, _) => self.step = step,
        }
    }

    fn on_written(&mut self, end: Place, outcome: Result<(), String>, quay: &mut Quay) {
        self.send(self.receiver.acknowledgement(end), quay);
        if let Err(error) = outcome {
            self.receiver.abandon(end.ticket);
            return self.cannot_store(end.ticket, error, quay);
        }

        if let Some(whole) = self.receiver.wrote(end) {
            self.hand_over(whole.ticket, whole.offer, whole.accepted, quay);
        } else if let Some(incoming) = self.receiver.incoming().last()
            && quay.holdings.shows_radar_works(&incoming.offer.file)
        {
            quay.holdings.last_activity = quay.context.now.moment;
        }
    }

    fn hand_over(&self, ticket: OfferId, offer: Offer, offered: Moment, quay: &mut Quay) {
        let asker = Asker {
            connection: self.connection,
            ticket,
        };
        let id = quay.holdings.ledger_id(&offer.file);
        quay.publisher.push(Errand::file(
            id,
            offer,
            asker,
            offered,
            quay.context.now.moment,
        ));
    }

    fn cannot_store(&mut self, ticket: OfferId, error: String, quay: &mut Quay) {
        let refusal = quay.holdings.storage_failed(error, quay.context);
        self.send(ShoreMessage::Refused(ticket, refusal), quay);
    }

    pub(crate) fn advance(&mut self, quay: &mut Quay) -> Result<(), Ending> {
        match std::mem::replace(&mut self.step, Step::Done) {
            Step::Deferring(proposal) => self.consider(proposal, quay),
            step => self.step = step,
        }
        if matches!(self.step, Step::Done) && !quay.publisher.is_full() {
            self.step = Step::Listening;
            quay.context
                .act(Action::Talk(self.connection, Talk::Listen));
        }

        let is_reading = matches!(self.step, Step::Listening);
        self.receiver
            .set_reading(is_reading, quay.context.now.moment);
        let is_working = !is_reading || quay.publisher.owes_answer(self.connection);
        let is_idle = !is_working && self.receiver.incoming().is_empty();
        let limit = quay.context.settings.max_file_size.0;
        self.lowest_limit = self.lowest_limit.min(limit);
        if is_idle && limit > self.lowest_limit {
            return Err(Ending::LimitRaised);
        }
        self.send_heartbeat(is_working, quay)
            .map_err(Ending::Failed)
    }

    /// A ship that waits for the shore is not silent, and is shown that the link lives.
    fn send_heartbeat(&mut self, is_working: bool, quay: &mut Quay) -> Result<(), LinkError> {
        let now = quay.context.now.moment;
        if is_working {
            self.receiver.note_received(now);
        }
        let is_heartbeat_due = self.receiver.poll_heartbeat(now)?;
        if is_heartbeat_due {
            self.send(ShoreMessage::Heartbeat, quay);
            if is_working {
                self.receiver.note_received(now);
            }
        }
        Ok(())
    }

    pub(crate) fn send(&mut self, message: ShoreMessage, quay: &mut Quay) {
        let now = quay.context.now.moment;

        match message {
            ShoreMessage::Refused(_, Refusal::NoReference) => {
                quay.holdings.record.totals.resyncs += 1;
                quay.holdings.log(ShipLogEntry::Resync, quay.context);
            }
            ShoreMessage::Refused(_, Refusal::TooLarge) => {
                quay.holdings.log(ShipLogEntry::TooLarge, quay.context)
            }
            _ => {}
        }
        self.receiver.note_sent(now);
        quay.context
            .act(Action::Talk(self.connection, Talk::Send(message)));
    }

    fn store(&self, job: FrameJob, quay: &mut Quay) {
        let job = ReceiveJob::Frame(self.connection, job);
        quay.context
            .act(Action::Receive(quay.holdings.ship.clone(), job));
    }
}
