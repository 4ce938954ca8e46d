//! One connection to a shore: its stages, what it costs, and when each chunk may go.

use std::time::Duration;

use uflink_protocol::messages::report::{CloseReason, Report};
use uflink_protocol::messages::{CHUNK_OVERHEAD, Capabilities, ShipMessage, ShoreMessage};
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{Answer, ConnectionId, LinkError, Message, Sender, Traffic};

use crate::ship::action::Action;
use crate::ship::limits::bulk_room::BulkRoom;
use crate::ship::limits::limit::chunk_bytes;
use crate::ship::limits::path_limits::PathLimits;
use crate::ship::limits::ship_limits::ShipLimits;
use crate::ship::output::Output;

/// A connection that lasts this long counts as a success even if it had nothing to carry.
const STEADY: Duration = Duration::from_secs(30);
/// About what an offer takes beside its name.
const OFFER_BYTES: usize = 100;
/// A report must leave this much of a budget, for its packets' headers, its answer and a goodbye.
const REPORT_MARGIN: u64 = 500;
/// How long the goodbye message is given to leave. Closing discards whatever has not left.
const CLOSE_WAIT: Duration = Duration::from_secs(5);
/// The same wait, for a pause or a shutdown. Radio silence must begin within two seconds.
pub(crate) const SHORT_CLOSE_WAIT: Duration = Duration::from_millis(1500);

pub(crate) struct Connection {
    pub id: ConnectionId,
    pub began: Moment,
    stage: Stage,
    /// When the shore's welcome is overdue. It is set once TCP has connected.
    pub welcome_due: Option<Moment>,
    welcome: Option<Welcome>,
    /// The bytes on the TCP stream so far, in both directions.
    bytes: u64,
    /// The bytes charged to the budget. This runs ahead of `bytes` by the chunks on their way to
    /// the socket.
    charged: u64,
    was_answered: bool,
    has_sent_chunks: bool,
    was_acknowledged: bool,
}

enum Stage {
    Opening,
    Open {
        sender: Box<Sender>,
        turn: Option<Turn>,
    },
    /// The ship has said goodbye, and waits until this time for the shore to hang up.
    Leaving(Moment),
    /// It counts as a connection until it is known to be closed, so that a pause is certain.
    Closing(Option<LinkError>),
}

/// When the rate limit lets the next chunk go, and how many bytes that chunk may have.
#[derive(Clone, Copy)]
struct Turn {
    at: Moment,
    length: usize,
}

#[derive(Clone, Copy)]
struct Welcome {
    capabilities: Capabilities,
    at: Moment,
}

impl Connection {
    pub(crate) fn new(id: ConnectionId, now: Moment) -> Self {
        Self {
            id,
            began: now,
            stage: Stage::Opening,
            welcome_due: None,
            welcome: None,
            bytes: 0,
            charged: 0,
            was_answered: false,
            has_sent_chunks: false,
            was_acknowledged: false,
        }
    }

    pub(super) fn is_closing(&self) -> bool {
        matches!(self.stage, Stage::Leaving(_) | Stage::Closing(_))
    }

    /// Whether it is open to a shore that takes reports.
    pub(super) fn can_report(&self) -> bool {
        self.sender().is_some_and(Sender::is_pipelined)
    }

    pub(super) fn was_welcomed(&self) -> bool {
        self.welcome.is_some()
    }

    /// What the shore can take, while it can be offered files.
    pub(crate) fn capabilities(&self) -> Option<Capabilities> {
        self.sender()?;
        Some(self.welcome?.capabilities)
    }

    pub(crate) fn sender(&self) -> Option<&Sender> {
        match &self.stage {
            Stage::Open { sender, .. } => Some(sender),
            _ => None,
        }
    }

    pub(super) fn sender_mut(&mut self) -> Option<&mut Sender> {
        match &mut self.stage {
            Stage::Open { sender, .. } => Some(sender),
            _ => None,
        }
    }

    fn stalls_at(&self) -> Option<Moment> {
        if self.was_welcomed() {
            self.sender()?.stalls_at()
        } else {
            self.welcome_due
        }
    }

    pub(crate) fn is_stalled(&self, now: Moment) -> bool {
        self.stalls_at().is_some_and(|at| at <= now)
    }

    /// Whether the connection carried a chunk, or stayed up for a while.
    pub(super) fn was_useful(&self, now: Moment) -> bool {
        self.was_acknowledged
            || self
                .welcome
                .is_some_and(|welcome| now.since(welcome.at) > STEADY)
    }

    /// Whether something answered, and the shore's welcome never came.
    pub(super) fn was_rejected(&self) -> bool {
        self.was_answered && !self.was_welcomed()
    }

    /// Its handshake got through and no chunk did, as on a path that drops large packets.
    pub(super) fn was_never_acknowledged(&self) -> bool {
        self.has_sent_chunks && !self.was_acknowledged
    }

    pub(crate) fn next_deadline(&self, now: Moment) -> Option<Moment> {
        let stall = if self.is_stalled(now) {
            None
        } else {
            self.stalls_at()
        };
        match &self.stage {
            Stage::Opening => stall,
            Stage::Open { sender, turn } => earliest([
                stall,
                Some(sender.next_deadline(now)),
                turn.map(|turn| turn.at),
            ]),
            Stage::Leaving(until) => Some(*until),
            Stage::Closing(_) => None,
        }
    }

    pub(crate) fn open(&mut self, sender: Sender) {
        if matches!(self.stage, Stage::Opening) {
            self.stage = Stage::Open {
                sender: Box::new(sender),
                turn: None,
            };
        }
    }

    pub(crate) fn close(&mut self, error: Option<LinkError>, out: &mut Output) {
        if !matches!(self.stage, Stage::Closing(_)) {
            self.stage = Stage::Closing(error);
            out.act(Action::Close(self.id));
        }
    }

    /// Tells the shore why the ship hangs up, if the shore's release understands that, and then
    /// closes.
    pub(crate) fn leave(&mut self, close_reason: CloseReason, now: Time, out: &mut Output) {
        let wait = match close_reason {
            CloseReason::Paused | CloseReason::Stopping => SHORT_CLOSE_WAIT,
            _ => CLOSE_WAIT,
        };
        let until = now.moment + wait;
        if let Stage::Leaving(earlier) = self.stage {
            self.stage = Stage::Leaving(until.min(earlier));
        } else if self.can_report() {
            self.stage = Stage::Leaving(until);
            out.act(Action::Send(self.id, ShipMessage::Leaving(close_reason)));
        } else {
            self.close(None, out);
        }
    }

    pub(super) fn close_if_left(&mut self, now: Time, out: &mut Output) {
        if matches!(self.stage, Stage::Leaving(until) if until <= now.moment) {
            self.close(None, out);
        }
    }

    /// Returns its length, or `None` if the budget cannot pay for it.
    pub(crate) fn report(
        &mut self,
        report: Report,
        limits: &mut PathLimits,
        ship: &mut ShipLimits,
        now: Time,
        out: &mut Output,
    ) -> Option<usize> {
        let message = ShipMessage::Report(Box::new(report));
        let length = message.encode().len();
        if !limits.can_afford(length as u64 + REPORT_MARGIN, ship) {
            return None;
        }
        limits.reserve(length, ship, now);
        self.charged += length as u64;
        limits.spend(length as u64, ship, now, out);
        out.act(Action::Send(self.id, message));
        Some(length)
    }

    /// Why it ended, given what its task reported. `None` if nothing went wrong.
    pub(super) fn into_error(self, reported: Option<LinkError>) -> Option<LinkError> {
        match self.stage {
            Stage::Leaving(_) => None,
            Stage::Closing(reason) => reason,
            _ => reported,
        }
    }

    pub(crate) fn count(
        &mut self,
        traffic: Traffic,
        limits: &mut PathLimits,
        ship: &mut ShipLimits,
        now: Time,
        out: &mut Output,
    ) {
        self.bytes += traffic.on_stream();
        let uncharged = self.bytes.saturating_sub(self.charged);
        self.charged += uncharged;
        limits.spend(uncharged + traffic.overhead, ship, now, out);

        if traffic.read > 0 {
            self.was_answered = true;
            if let Some(sender) = self.sender_mut() {
                sender.note_received(now.moment);
            }
        }
    }

    pub(crate) fn receive(
        &mut self,
        message: ShoreMessage,
        now: Time,
        out: &mut Output,
    ) -> Option<Answer> {
        if matches!(message, ShoreMessage::Ack | ShoreMessage::Received(_)) {
            self.was_acknowledged = true;
        }
        match self.sender_mut()?.handle(message, now.moment) {
            Ok(answer) => {
                if let Some(Answer::Welcome(capabilities)) = answer {
                    self.welcome = Some(Welcome {
                        capabilities,
                        at: now.moment,
                    });
                }
                answer
            }
            Err(error) => {
                self.close(Some(error), out);
                None
            }
        }
    }

    /// Sends every message that waits, and the chunks that the window, rate and budget allow.
    /// Stops and returns `true` at a frame's end, since what follows is for the peer to say.
    pub(crate) fn send(
        &mut self,
        limits: &mut PathLimits,
        ship: &mut ShipLimits,
        now: Time,
        out: &mut Output,
    ) -> bool {
        let Stage::Open { sender, turn } = &mut self.stage else {
            return false;
        };
        let is_progressive = ship.is_spread() && sender.is_pipelined();
        sender.set_prompt(is_progressive);
        while let Some(message) = sender.poll_message(now.moment) {
            // These do not wait for the rate limit, but the chunks after them make up for it.
            match &message {
                ShipMessage::Start(_, offer) => {
                    limits.reserve(OFFER_BYTES + offer.file.name.as_bytes().len(), ship, now);
                }
                ShipMessage::Probe(padding) => {
                    limits.reserve(padding.len(), ship, now);
                }
                _ => {}
            }
            out.act(Action::Send(self.id, message));
        }

        let sent_before = sender.sent().len();
        while limits.can_afford_chunk(sender.in_flight(), ship)
            && !(is_progressive && would_spend_reserve(sender, limits, ship))
            && !would_spend_others_share(sender, limits, ship)
            && let Some(length) = sender.next_chunk(chunk_bytes(limits.rate(ship)), now.moment)
        {
            let due = turn.unwrap_or_else(|| Turn {
                at: limits.reserve(length, ship, now),
                length,
            });
            if due.at > now.moment {
                *turn = Some(due);
                return false;
            }
            *turn = None;
            // Another frame may have taken over since the turn was given, and its chunk may be
            // longer.
            let length = length.min(due.length);

            let cost = (length + CHUNK_OVERHEAD) as u64;
            self.charged += cost;
            limits.spend(cost, ship, now, out);
            if let Some(chunk) = sender.poll_chunk(length, now.moment) {
                self.has_sent_chunks = true;
                out.act(Action::Send(self.id, chunk));
            }
            if sender.sent().len() > sent_before {
                return true;
            }
        }
        // A turn kept with nothing to send would wake the core again and again.
        *turn = None;
        false
    }
}

/// What is kept for the day's glances goes to nothing else, even in the middle of a frame.
fn would_spend_reserve(sender: &Sender, limits: &PathLimits, ship: &ShipLimits) -> bool {
    let (Some(current), Some(headroom)) = (sender.unfinished().last(), limits.headroom(ship))
    else {
        return false;
    };
    !headroom.allows(current.offer.file.layer(), None)
}

/// A bulk frame stops wherever it has got to, when only what the others need is left.
fn would_spend_others_share(sender: &Sender, limits: &PathLimits, ship: &ShipLimits) -> bool {
    let current = sender.unfinished().last();
    current.is_some_and(|transfer| transfer.offer.sourcing.is_bulk)
        && limits.bulk_room(ship).is_some_and(BulkRoom::is_used_up)
}
