//! One ship's connection: what each message is answered with, and when to read the next.

use super::action::{Action, FrameJob, StoreJob, Talk};
use super::context::Context;
use super::errand::{Asker, Errand};
use super::event::FrameReply;
use super::holdings::Holdings;
use super::ledger::Standing;
use super::note::ShipNote;
use super::publisher::Publisher;
use crate::link::message::{Offer, Refusal, ShipMessage, ShoreMessage, Ticket, longest_frame};
use crate::link::{ConnectionId, ContentHash, Fingerprint, LinkError, Receiver, Request};
use crate::service::status::Progress;
use crate::time::Moment;

/// The rest of a berth, as its session needs it.
pub(super) struct Quay<'a> {
    pub holdings: &'a mut Holdings,
    pub publisher: &'a mut Publisher,
    pub context: &'a mut Context,
}

/// Why a session is over.
pub(super) enum Ending {
    Failed(LinkError),
    /// The ship has been sent the reason, and must get it.
    Explained(LinkError),
    /// The ship keeps back the files that were too large, until it is welcomed again.
    LimitRaised,
}

/// How far the last message has been dealt with.
enum Step {
    Done,
    Listening,
    /// The answer depends on a file that is being published.
    Deferring(Ticket, Offer),
    CheckingReference(Ticket, Offer),
    OpeningFrame(Ticket, Offer),
    /// The file was published earlier. It remains to see whether it can serve as a reference.
    Confirming(Ticket),
    Writing {
        bytes: u64,
    },
}

pub(super) struct Session {
    pub connection: ConnectionId,
    pub key: Fingerprint,
    receiver: Receiver,
    step: Step,
    /// The lowest `max-file-size` that has applied to this connection.
    lowest_limit: u64,
}

impl Session {
    pub(super) fn new(connection: ConnectionId, key: Fingerprint, now: Moment) -> Self {
        Self {
            connection,
            key,
            receiver: Receiver::new(now),
            step: Step::Done,
            lowest_limit: u64::MAX,
        }
    }

    pub(super) fn next_deadline(&self) -> Moment {
        self.receiver.next_deadline()
    }

    pub(super) fn progress(&self, now: Moment) -> Option<Progress> {
        let incoming = self.receiver.incoming()?;
        let name = incoming.offer.file.name.to_string();
        Some(Progress::new(
            name,
            incoming.held,
            incoming.offer.frame_length,
            incoming.bytes_a_second(now),
        ))
    }

    pub(super) fn hear(&mut self, now: Moment) {
        self.receiver.hear(now);
    }

    pub(super) fn on_message(
        &mut self,
        message: ShipMessage,
        quay: &mut Quay,
    ) -> Result<(), Ending> {
        self.step = Step::Done;
        let request = self.receiver.handle(message, quay.context.abilities());
        match request.map_err(Ending::Failed)? {
            Request::Answer(answer) => self.send(answer, quay),
            Request::Farewell(answer, error) => {
                self.send(answer, quay);
                return Err(Ending::Explained(error));
            }
            Request::Offer(ticket, offer) => self.consider(ticket, offer, quay),
            Request::Write {
                frame,
                offset,
                bytes,
            } => {
                self.step = Step::Writing {
                    bytes: bytes.len() as u64,
                };
                self.store(
                    FrameJob::Write {
                        frame,
                        offset,
                        bytes,
                    },
                    quay,
                );
            }
            Request::Alerts { volume, lines } => {
                if let Some(errand) = Errand::alerts(volume, &lines, quay.context.now.moment) {
                    quay.publisher.push(errand);
                }
            }
        }
        Ok(())
    }

    fn consider(&mut self, ticket: Ticket, offer: Offer, quay: &mut Quay) {
        if quay.publisher.bears_on(&offer) {
            self.step = Step::Deferring(ticket, offer);
            return;
        }
        let is_too_large = offer.file.length > quay.context.settings.max_file_size.0
            || offer.frame_length > longest_frame(offer.file.length);
        match quay.holdings.ledger.standing(offer.file.id()) {
            Standing::Published => {
                quay.holdings.drop_frame(offer.frame, quay.context);
                quay.holdings.record.storage_fault = None;
                self.check_reference(offer.file.content, quay);
                self.step = Step::Confirming(ticket);
            }
            Standing::Entered(_) => self.hand_over(ticket, offer, quay.context.now.moment, quay),
            Standing::Unknown if is_too_large => {
                self.send(ShoreMessage::Refused(ticket, Refusal::TooLarge), quay)
            }
            Standing::Unknown => match offer.reference {
                Some(reference) => {
                    self.check_reference(reference, quay);
                    self.step = Step::CheckingReference(ticket, offer);
                }
                None => self.open_frame(ticket, offer, quay),
            },
        }
    }

    fn check_reference(&self, content: ContentHash, quay: &mut Quay) {
        let max_file_size = quay.context.settings.max_file_size.0;
        self.store(
            FrameJob::CheckReference {
                content,
                max_file_size,
            },
            quay,
        );
    }

    fn open_frame(&mut self, ticket: Ticket, offer: Offer, quay: &mut Quay) {
        let stale = quay
            .holdings
            .partials
            .start(offer.frame, |frame| quay.publisher.uses(frame));
        for frame in stale {
            quay.holdings.drop_frame(frame, quay.context);
        }
        self.store(FrameJob::Open(offer.frame), quay);
        self.step = Step::OpeningFrame(ticket, offer);
    }

    pub(super) fn on_reply(&mut self, reply: FrameReply, quay: &mut Quay) {
        let step = std::mem::replace(&mut self.step, Step::Done);
        match (step, reply) {
            (Step::Confirming(ticket), FrameReply::HasReference(is_reference)) => {
                self.send(
                    ShoreMessage::Delivered {
                        ticket,
                        is_reference,
                    },
                    quay,
                );
            }
            (Step::CheckingReference(ticket, offer), FrameReply::HasReference(true)) => {
                self.open_frame(ticket, offer, quay)
            }
            (Step::CheckingReference(ticket, _), FrameReply::HasReference(false)) => {
                self.send(ShoreMessage::Refused(ticket, Refusal::NoReference), quay);
            }
            (Step::OpeningFrame(ticket, offer), FrameReply::Opened(Ok(held))) => {
                let answer = self
                    .receiver
                    .accept(ticket, offer, held, quay.context.now.moment);
                self.send(answer, quay);
            }
            (Step::OpeningFrame(ticket, _), FrameReply::Opened(Err(error))) => {
                self.cannot_store(ticket, error, quay)
            }
            (Step::Writing { bytes }, FrameReply::Written(outcome)) => {
                self.on_written(bytes, outcome, quay)
            }
            // Each job has one kind of reply, so no other pair occurs.
            (step, _) => self.step = step,
        }
    }

    fn on_written(&mut self, bytes: u64, outcome: Result<(), String>, quay: &mut Quay) {
        self.send(ShoreMessage::Ack, quay);
        if let Err(error) = outcome {
            if let Some(incoming) = self.receiver.abandon() {
                self.cannot_store(incoming.ticket, error, quay);
            }
        } else if let Some(whole) = self.receiver.wrote(bytes) {
            self.hand_over(whole.ticket, whole.offer, whole.accepted, quay);
        }
    }

    fn hand_over(&self, ticket: Ticket, offer: Offer, offered: Moment, quay: &mut Quay) {
        let asker = Asker {
            connection: self.connection,
            ticket,
        };
        quay.publisher
            .push(Errand::file(offer, asker, offered, quay.context.now.moment));
    }

    fn cannot_store(&mut self, ticket: Ticket, error: String, quay: &mut Quay) {
        let refusal = quay.holdings.storage_failed(error, quay.context);
        self.send(ShoreMessage::Refused(ticket, refusal), quay);
    }

    pub(super) fn advance(&mut self, quay: &mut Quay) -> Result<(), Ending> {
        match std::mem::replace(&mut self.step, Step::Done) {
            Step::Deferring(ticket, offer) => self.consider(ticket, offer, quay),
            step => self.step = step,
        }
        if matches!(self.step, Step::Done) && !quay.publisher.is_full() {
            self.step = Step::Listening;
            quay.context
                .act(Action::Talk(self.connection, Talk::Listen));
        }

        let is_working =
            !matches!(self.step, Step::Listening) || quay.publisher.owes_answer(self.connection);
        let is_idle = !is_working && self.receiver.incoming().is_none();
        let limit = quay.context.settings.max_file_size.0;
        self.lowest_limit = self.lowest_limit.min(limit);
        if is_idle && limit > self.lowest_limit {
            return Err(Ending::LimitRaised);
        }
        self.keep_pulse(is_working, quay).map_err(Ending::Failed)
    }

    /// A ship that waits for the shore is not silent, and is shown that the link lives.
    fn keep_pulse(&mut self, is_working: bool, quay: &mut Quay) -> Result<(), LinkError> {
        let now = quay.context.now.moment;
        if is_working {
            self.receiver.hear(now);
        }
        if self.receiver.is_beat_due(now)? {
            self.send(ShoreMessage::Beat, quay);
            if is_working {
                self.receiver.hear(now);
            }
        }
        Ok(())
    }

    pub(super) fn send(&mut self, message: ShoreMessage, quay: &mut Quay) {
        let now = quay.context.now.moment;
        if let Some(incoming) = self.receiver.incoming()
            && quay.holdings.shows_radar_works(&incoming.offer.file)
            && message != ShoreMessage::Beat
        {
            quay.holdings.last_activity = now;
        }
        match message {
            ShoreMessage::Refused(_, Refusal::NoReference) => {
                quay.holdings.record.totals.resyncs += 1;
                quay.holdings.log(ShipNote::Resync, quay.context);
            }
            ShoreMessage::Refused(_, Refusal::TooLarge) => {
                quay.holdings.log(ShipNote::TooLarge, quay.context)
            }
            _ => {}
        }
        self.receiver.speak(now);
        quay.context
            .act(Action::Talk(self.connection, Talk::Send(message)));
    }

    fn store(&self, job: FrameJob, quay: &mut Quay) {
        quay.holdings
            .store(StoreJob::Frame(self.connection, job), quay.context);
    }
}
