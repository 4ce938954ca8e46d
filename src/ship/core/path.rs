//! The way to one shore: when to connect, when to hang up, and when each chunk may go.

use std::time::Duration;

use super::action::{Action, Dial};
use super::allowance::{Hold, Pacer};
use super::backoff::Backoff;
use super::context::Context;
use crate::link::message::{Abilities, CHUNK_OVERHEAD, ShoreMessage};
use crate::link::{Answer, ConnectionId, Fingerprint, LinkError, News, Sender, Traffic, Verdict};
use crate::service::address::Address;
use crate::service::status::LinkState;
use crate::time::{Moment, earliest};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// A handshake that fails costs bytes, unlike a connection that never opens, so it is tried
/// less often.
const LONGEST_COSTLY_RETRY: Duration = Duration::from_secs(300);
/// A connection that lasts this long counts as a success even if it had nothing to carry.
const STEADY: Duration = Duration::from_secs(30);

/// Where a path leads.
#[derive(Clone, PartialEq)]
pub(super) struct Endpoint {
    pub address: Address,
    pub fingerprint: Fingerprint,
}

/// What a path has to tell its peer.
pub(super) enum Report {
    Welcomed(Abilities),
    Verdict(Verdict),
    Closed(Ending),
}

pub(super) struct Ending {
    pub was_up: bool,
    /// It carried something, or lasted.
    pub was_useful: bool,
    pub error: Option<LinkError>,
}

pub(super) struct Path {
    endpoint: Endpoint,
    connection: Option<Connection>,
    backoff: Backoff,
    /// On all its connections, in both directions.
    bytes: u64,
}

struct Connection {
    id: ConnectionId,
    stage: Stage,
    welcome: Option<Welcome>,
    traffic: Traffic,
    /// Bytes charged to the budget, which runs ahead of the traffic by the chunks on their way.
    charged: u64,
    was_acknowledged: bool,
}

enum Stage {
    Opening,
    Open {
        sender: Box<Sender>,
        /// When the rate limit lets the next chunk go.
        turn: Option<Moment>,
    },
    /// It counts as a connection until it is known to be closed, so that a pause is certain.
    Closing(Option<LinkError>),
}

#[derive(Clone, Copy)]
struct Welcome {
    abilities: Abilities,
    at: Moment,
}

impl Path {
    pub(super) fn new(endpoint: Endpoint, seed: u64) -> Self {
        Self {
            endpoint,
            connection: None,
            backoff: Backoff::new(seed),
            bytes: 0,
        }
    }

    pub(super) fn address(&self) -> &Address {
        &self.endpoint.address
    }

    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn owns(&self, id: ConnectionId) -> bool {
        self.connection
            .as_ref()
            .is_some_and(|connection| connection.id == id)
    }

    pub(super) fn state(&self, hold: Option<Hold>) -> LinkState {
        match (&self.connection, hold) {
            (Some(connection), _) if connection.welcome.is_some() => LinkState::Up,
            (None, Some(Hold::Paused)) => LinkState::Paused,
            (None, Some(Hold::BudgetSpent)) => LinkState::BudgetSpent,
            _ => LinkState::Down,
        }
    }

    /// What the shore can take, while it can be offered files.
    pub(super) fn abilities(&self) -> Option<Abilities> {
        self.sender()?;
        Some(self.connection.as_ref()?.welcome?.abilities)
    }

    pub(super) fn sender(&self) -> Option<&Sender> {
        match &self.connection.as_ref()?.stage {
            Stage::Open { sender, .. } => Some(sender),
            _ => None,
        }
    }

    pub(super) fn sender_mut(&mut self) -> Option<&mut Sender> {
        match &mut self.connection.as_mut()?.stage {
            Stage::Open { sender, .. } => Some(sender),
            _ => None,
        }
    }

    pub(super) fn lead_to(&mut self, endpoint: Endpoint, context: &mut Context) {
        if self.endpoint != endpoint {
            self.endpoint = endpoint;
            self.backoff.reset();
            self.close(None, context);
        }
    }

    pub(super) fn close(&mut self, error: Option<LinkError>, context: &mut Context) {
        if let Some(connection) = &mut self.connection
            && !matches!(connection.stage, Stage::Closing(_))
        {
            connection.stage = Stage::Closing(error);
            context.act(Action::Close(connection.id));
        }
    }

    pub(super) fn next_deadline(&self, hold: Option<Hold>) -> Option<Moment> {
        match self.connection.as_ref().map(|connection| &connection.stage) {
            None if hold.is_none() => Some(self.backoff.retry_at()),
            Some(Stage::Open { sender, turn }) => earliest([Some(sender.next_deadline()), *turn]),
            _ => None,
        }
    }

    /// Connects, sends or hangs up, as far as the time and the allowance permit.
    pub(super) fn advance(&mut self, context: &mut Context) {
        let now = context.now.moment;
        if context.hold() == Some(Hold::Paused) {
            self.close(None, context);
        }
        if let Some(Err(silence)) = self.sender().map(|sender| sender.check(now)) {
            self.close(Some(silence), context);
        }
        if let Some(connection) = &mut self.connection {
            connection.send(context);
        }
        if context.hold().is_some() {
            self.backoff.reset();
            // Chunks that are charged for may finish, so the budget's last bytes are not wasted.
            if self.sender().is_none_or(|sender| sender.in_flight() == 0) {
                self.close(None, context);
            }
        } else if self.connection.is_none() && self.backoff.retry_at() <= now {
            self.connect(context);
        }
    }

    fn connect(&mut self, context: &mut Context) {
        let id = context.last_connection.advance();
        let timeout = context.settings.link_timeout();
        context.act(Action::Connect(Dial {
            connection: id,
            address: self.endpoint.address.clone(),
            fingerprint: self.endpoint.fingerprint,
            connect_timeout: timeout.min(CONNECT_TIMEOUT),
            handshake_timeout: timeout,
        }));
        self.connection = Some(Connection {
            id,
            stage: Stage::Opening,
            welcome: None,
            traffic: Traffic::default(),
            charged: 0,
            was_acknowledged: false,
        });
    }

    pub(super) fn on_connected(&mut self, context: &Context) {
        if let Some(connection) = &mut self.connection
            && matches!(connection.stage, Stage::Opening)
        {
            let sender = Sender::new(context.settings.link_timeout(), context.now.moment);
            connection.stage = Stage::Open {
                sender: Box::new(sender),
                turn: None,
            };
        }
    }

    pub(super) fn on_news(
        &mut self,
        news: News<ShoreMessage>,
        context: &mut Context,
    ) -> Option<Report> {
        let connection = self.connection.as_mut()?;
        match news {
            News::Traffic(traffic) => {
                self.bytes += traffic.on_stream();
                connection.count(traffic, context);
                None
            }
            News::Message(message) => match connection.receive(message, context.now.moment) {
                Ok(report) => report,
                Err(error) => {
                    self.close(Some(error), context);
                    None
                }
            },
            News::Closed(error) => self.on_closed(error, context).map(Report::Closed),
        }
    }

    fn on_closed(&mut self, error: Option<LinkError>, context: &Context) -> Option<Ending> {
        let now = context.now.moment;
        let connection = self.connection.take()?;
        let was_steady = connection
            .welcome
            .is_some_and(|welcome| now.since(welcome.at) > STEADY);
        let ending = Ending {
            was_up: connection.welcome.is_some(),
            was_useful: connection.was_acknowledged || was_steady,
            error: match connection.stage {
                Stage::Closing(reason) => reason,
                _ => error,
            },
        };
        if ending.was_useful {
            self.backoff.reset();
        }
        if ending.error.is_some() {
            let was_costly = connection.traffic.read > 0 && !ending.was_up;
            let longest = if was_costly {
                LONGEST_COSTLY_RETRY
            } else {
                LONGEST_RETRY.min(context.settings.link_timeout())
            };
            self.backoff.fail(longest, now);
        }
        Some(ending)
    }
}

impl Connection {
    fn count(&mut self, traffic: Traffic, context: &mut Context) {
        self.traffic.read += traffic.read;
        self.traffic.written += traffic.written;
        let uncharged = self.traffic.on_stream().saturating_sub(self.charged);
        self.charged += uncharged;
        context.spend(uncharged + traffic.overhead);
        if let Stage::Open { sender, .. } = &mut self.stage
            && traffic.read > 0
        {
            sender.hear(context.now.moment);
        }
    }

    fn receive(&mut self, message: ShoreMessage, now: Moment) -> Result<Option<Report>, LinkError> {
        let Stage::Open { sender, .. } = &mut self.stage else {
            return Ok(None);
        };
        if message == ShoreMessage::Ack {
            self.was_acknowledged = true;
        }
        match sender.handle(message, now)? {
            None => Ok(None),
            Some(Answer::Verdict(verdict)) => Ok(Some(Report::Verdict(verdict))),
            Some(Answer::Welcome(abilities)) => {
                self.welcome = Some(Welcome { abilities, at: now });
                Ok(Some(Report::Welcomed(abilities)))
            }
        }
    }

    /// Sends every message that waits, and the chunks that the window, rate and budget allow.
    fn send(&mut self, context: &mut Context) {
        let Stage::Open { sender, turn } = &mut self.stage else {
            return;
        };
        let now = context.now.moment;
        let rate = context.settings.rate;
        while let Some(message) = sender.poll_message(now) {
            context.act(Action::Send(self.id, message));
        }
        while context.hold().is_none()
            && let Some(length) = sender.next_chunk(Pacer::chunk_bytes(rate))
        {
            let due = turn.unwrap_or_else(|| context.allowance.pacer.reserve(length, rate, now));
            if due > now {
                *turn = Some(due);
                return;
            }
            *turn = None;
            let cost = (length + CHUNK_OVERHEAD) as u64;
            self.charged += cost;
            context.spend(cost);
            if let Some(chunk) = sender.poll_chunk(length, now) {
                context.act(Action::Send(self.id, chunk));
            }
        }
        // A turn kept with nothing to send would wake the core again and again.
        *turn = None;
    }
}
