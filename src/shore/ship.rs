//! One ship, as the shore deals with it. This joins its connections, its publisher and its stored
//! state.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use uflink_protocol::messages::report::CloseReason;
use uflink_protocol::messages::{ShipMessage, ShoreMessage};
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{ConnectionEvent, ConnectionId, Fingerprint, Lane, LinkError, PeerName};

use super::action::{Action, ConnectionJob, StoreJob};
use super::context::Context;
use super::event::ShipEvent;
use super::log_entry::ShipLogEntry;
use super::ship_state::{ShipState, StoredShip};
use crate::service::runtime::command::{Caller, RequestCommand};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, PathState, PathStatus, Status};
use crate::service::status::fault::Fault;
use crate::shore::connection::connections::Connections;
use crate::shore::connection::session::{Ending, Session, SessionContext, SessionEvent};
use crate::shore::publish::job::PublishJob;
use crate::shore::publish::ledger::LedgerState;
use crate::shore::publish::publisher::Publisher;
use crate::shore::reports::requests::Outcome;
use crate::shore::reports::ship_status;

/// This is enough for several paths, each with a stalled connection and a second one that races it.
const MOST_SESSIONS: usize = 16;
/// A ship's reason for hanging up lapses by the wall clock, which gives no deadline. So it is
/// looked at this often.
const CLOSE_REASON_REVIEW: Duration = Duration::from_secs(60);
const STOPPED: &str = "the sender was stopped aboard";
const TWINS: &str = "two senders use this ship's key, and their files mix; \
    give each ship its own key, and list a shore only once on a ship";

pub(crate) struct RemoteShip {
    state: ShipState,
    pub publisher: Publisher,
    sessions: BTreeMap<ConnectionId, Session>,
    connections: Connections,
    had_twins: bool,
    review_at: Option<Moment>,
}

impl RemoteShip {
    /// Settles every publication that a crash interrupted.
    pub(crate) fn open(ship: PeerName, stored: StoredShip, context: &mut Context) -> Self {
        let now = context.now.moment;
        let staged = stored.staged.clone();
        let state = ShipState::new(ship, stored, now);
        let mut publisher = Publisher::default();
        for slot in staged {
            if state.ledger.state_of(slot.id) == LedgerState::Unknown {
                state.store(StoreJob::Discard(slot), context);
            } else {
                publisher.push(PublishJob::leftover(slot, now));
            }
        }
        Self {
            state,
            publisher,
            sessions: BTreeMap::new(),
            connections: Connections::default(),
            had_twins: false,
            review_at: None,
        }
    }

    pub(crate) fn owns(&self, connection: ConnectionId) -> bool {
        self.sessions.contains_key(&connection)
    }

    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        let sessions = self.sessions.values().map(Session::next_deadline).min();
        let disk_check = self.state.disk_check.as_ref().map(|check| check.due);
        earliest([
            sessions,
            self.publisher.next_deadline(),
            self.review_at,
            disk_check,
        ])
    }

    pub(crate) fn connect(
        &mut self,
        connection: ConnectionId,
        key: Fingerprint,
        address: SocketAddr,
        context: &mut Context,
    ) {
        let now = context.now.moment;
        if self.sessions.len() >= MOST_SESSIONS
            && let Some(quietest) = self.sessions.values().min_by_key(|session| session.heard)
        {
            self.end_session(quietest.connection, Ending::Replaced, context);
        }
        self.sessions
            .insert(connection, Session::new(connection, key, now));
        self.state.last_activity = now;
        self.state.log(ShipLogEntry::Connected(address), context);
    }

    /// Hangs up wherever the settings no longer give a connection's key to this ship.
    pub(super) fn on_reloaded(&mut self, context: &mut Context) {
        self.state.record.on_reloaded();
        self.with_each_session(context, |session, ship| {
            if ship.context.settings.ship_with(session.key) != Some(&ship.state.ship) {
                return Err(Ending::Failed(LinkError::UnknownKey(session.key)));
            }
            Ok(())
        });
    }

    pub(crate) fn on_connection_event(
        &mut self,
        connection: ConnectionId,
        event: ConnectionEvent<ShipMessage>,
        context: &mut Context,
    ) {
        let session_event = self.with_session(connection, context, |session, ship| {
            session.on_connection_event(event, ship)
        });
        let session_event = session_event.flatten();
        if session_event.is_some() {
            self.state.exchange.on_heard();
        }
        match session_event {
            Some(SessionEvent::Greeted) => {
                let origin = self.sessions.get(&connection).and_then(Session::origin);
                if origin.is_none() {
                    self.state.exchange.on_old_ship();
                }
                self.connections
                    .join(connection, origin.cloned(), context.now.moment);
            }
            Some(SessionEvent::Used) => self.connections.on_used(connection),
            Some(SessionEvent::Present(roll)) => self.connections.on_present(connection, roll),
            None => {}
        }
    }

    pub(crate) fn handle(&mut self, event: ShipEvent, context: &mut Context) {
        match event {
            // If the connection has ended, the next one's offer finds out how far the work got.
            ShipEvent::Frame(connection, reply) => {
                self.with_session(connection, context, |session, ship| {
                    session.on_reply(reply, ship);
                    Ok(())
                });
            }
            ShipEvent::Inbox(slot, reply) => {
                self.publisher
                    .on_reply(slot, reply, &mut self.state, context)
            }
            ShipEvent::Rebuilt(slot, outcome) => {
                self.publisher
                    .on_rebuilt(slot, outcome, &mut self.state, context)
            }
            ShipEvent::DiskWorks => self.state.end_storage_fault(),
            ShipEvent::Recorded => self.state.exchange.is_being_recorded = false,
            ShipEvent::NewestScan(time, layer) => self.state.newest_scan = Some((time, layer)),
        }
    }

    pub(crate) fn on_command(
        &mut self,
        command: RequestCommand,
        caller: Caller,
        context: &mut Context,
    ) {
        let is_old = |session: &Session| session.is_greeted() && session.origin().is_none();
        if self.living_sessions().any(is_old) {
            return context.act(Action::Respond(caller.refuse(Outcome::OldShip.to_string())));
        }
        let ShipState {
            ship,
            ledger,
            exchange,
            ..
        } = &mut self.state;
        let outcome = exchange.on_command(command, ledger.next_number(), context.now.wall);
        let response = Some(caller.answer(outcome));
        context.act(Action::SaveRequests(
            ship.clone(),
            exchange.requests.clone(),
            response,
        ));
    }

    /// Saves what has changed, and tells the ship and the page worker.
    fn flush_exchange(&mut self, context: &mut Context) {
        let ship = self.state.ship.clone();
        let ended = self.state.exchange.requests.take_ended();
        if let Some((line, to_ask)) = self.state.exchange.take_unsent_requests(ended.is_some()) {
            self.send(line, ShoreMessage::Requests(to_ask), context);
        }
        if let Some(ended) = ended {
            let requests = self.state.exchange.requests.clone();
            context.act(Action::SaveRequests(ship.clone(), requests, None));
            for request in ended {
                self.state.log(ShipLogEntry::RequestEnded(request), context);
            }
        }
        if let Some(record) = self.state.exchange.take_record() {
            context.act(Action::Record(ship, Box::new(record)));
        }
    }

    pub(crate) fn advance(&mut self, context: &mut Context) {
        self.publisher.advance(&mut self.state, context);
        // An answer for a connection that has ended is given again when the ship asks again.
        for (connection, answer) in std::mem::take(&mut self.publisher.answers) {
            self.send(connection, answer, context);
        }
        self.with_each_session(context, Session::advance);
        self.apply_connection_orders(context);
        self.drop_surplus_frames(context);
        self.flush_exchange(context);

        let Time { moment, wall } = context.now;
        let last_report = &self.state.exchange.saved_report.last_report;
        let link = if self.living_sessions().next().is_some() {
            LinkState::Up
        } else {
            last_report.link(wall)
        };
        self.review_at = None;
        if last_report.may_lapse(wall) {
            self.review_at = Some(moment + CLOSE_REASON_REVIEW);
        }
        self.state.record.set_link(link, moment);
        self.check_disk(link, context);
    }

    fn check_disk(&mut self, link: LinkState, context: &mut Context) {
        let is_in_touch = matches!(link, LinkState::Up | LinkState::Idle);
        let will_offer = is_in_touch
            && !self
                .state
                .exchange
                .saved_report
                .last_report
                .says_queue_is_empty();
        if let Some(check) = &mut self.state.disk_check
            && check.poll(will_offer, context.now.moment)
            && !self.publisher.has_file_to_retry()
        {
            self.state.store(StoreJob::CheckDisk, context);
        }
    }

    fn apply_connection_orders(&mut self, context: &mut Context) {
        let orders = self.connections.take_orders();
        for connection in orders.close {
            self.end_session(connection, Ending::Replaced, context);
        }
        for (connection, message) in orders.send {
            self.send(connection, message, context);
        }

        let has_twins = self.connections.has_twins(context.now.moment);
        if has_twins && !self.had_twins {
            self.state.log_error(TWINS, context);
        }
        self.had_twins = has_twins;
    }

    fn drop_surplus_frames(&mut self, context: &mut Context) {
        let is_in_use = |frame| {
            self.publisher.uses(frame) || self.sessions.values().any(|session| session.uses(frame))
        };
        for frame in self.state.partials.surplus(is_in_use) {
            self.state.drop_frame(frame, context);
        }
    }

    /// The sessions, apart from those that a restart of the ship has probably left dead.
    fn living_sessions(&self) -> impl Iterator<Item = &Session> {
        self.sessions
            .values()
            .filter(|session| !self.connections.doubts(session.connection))
    }

    pub(super) fn take_turn(&mut self, lane: Lane, context: &mut Context) {
        self.publisher.take_turn(lane, &mut self.state, context);
    }

    fn send(&mut self, connection: ConnectionId, message: ShoreMessage, context: &mut Context) {
        self.with_session(connection, context, |session, ship| {
            session.send(message, ship);
            Ok(())
        });
    }

    fn with_each_session(
        &mut self,
        context: &mut Context,
        work: impl Fn(&mut Session, &mut SessionContext) -> Result<(), Ending>,
    ) {
        let connections: Vec<ConnectionId> = self.sessions.keys().copied().collect();
        for connection in connections {
            self.with_session(connection, context, &work);
        }
    }

    /// `None` if the connection has ended, now or earlier.
    fn with_session<T>(
        &mut self,
        connection: ConnectionId,
        context: &mut Context,
        work: impl FnOnce(&mut Session, &mut SessionContext) -> Result<T, Ending>,
    ) -> Option<T> {
        let session = self.sessions.get_mut(&connection)?;
        let mut ship = SessionContext {
            state: &mut self.state,
            publisher: &mut self.publisher,
            context,
        };
        match work(session, &mut ship) {
            Ok(outcome) => Some(outcome),
            Err(ending) => {
                self.end_session(connection, ending, context);
                None
            }
        }
    }

    fn end_session(&mut self, connection: ConnectionId, ending: Ending, context: &mut Context) {
        let was_doubted = self.connections.doubts(connection);
        self.sessions.remove(&connection);
        self.connections.leave(connection);
        self.state.exchange.on_closed(connection);
        match ending {
            Ending::Replaced => context.act(Action::Close(connection)),
            Ending::Failed(error) => {
                context.act(Action::Close(connection));
                if !was_doubted {
                    self.note_error(&error, context);
                }
            }
            Ending::Explained(error) => {
                context.act(Action::ConnectionJob(connection, ConnectionJob::Finish));
                self.note_error(&error, context);
            }
            Ending::SettingsChanged => {
                context.act(Action::ConnectionJob(connection, ConnectionJob::Finish));
                self.state.log(ShipLogEntry::SettingsChanged, context);
            }
            Ending::Left(close_reason) => {
                context.act(Action::Close(connection));
                self.on_close_reason(close_reason, context);
            }
        }
    }

    fn on_close_reason(&mut self, close_reason: CloseReason, context: &mut Context) {
        self.state
            .exchange
            .on_close_reason(close_reason, context.now.wall);
        self.state.log(ShipLogEntry::Left(close_reason), context);
        if close_reason == CloseReason::Stopping {
            self.state.record.link_fault = Some(Fault::new(STOPPED.to_owned(), context.now));
        }
        // The goodbye on a dead path would never arrive, so the other connections are closed too.
        if close_reason.ends_every_path() && !self.connections.has_twins(context.now.moment) {
            for connection in Vec::from_iter(self.sessions.keys().copied()) {
                self.end_session(connection, Ending::Replaced, context);
            }
        }
    }

    fn note_error(&mut self, error: &LinkError, context: &mut Context) {
        let error = error.to_string();
        let has_said_why = self
            .state
            .exchange
            .saved_report
            .last_report
            .link(context.now.wall)
            != LinkState::Down;
        if has_said_why || self.living_sessions().next().is_some() {
            return self
                .state
                .log(ShipLogEntry::ConnectionEnded(error), context);
        }
        self.state.record.link_fault = Some(Fault::new(error.clone(), context.now));
        self.state.log(ShipLogEntry::LinkDown(error), context);
    }

    pub(crate) fn report(&self, status: &mut Status, context: &Context, now: Time) {
        let name = self.state.ship.as_str();
        let is_away = context.settings.is_away(&self.state.ship);
        let mut unheeded = Status::default();
        let alarms = if is_away { &mut unheeded } else { &mut *status };

        let mut peer = self.state.record.report(name, alarms, now);
        if self.connections.has_twins(now.moment) {
            alarms.raise(AlarmKind::Duplicate, Some(name), TWINS.to_owned());
        }
        if let Some(session) = self.living_sessions().max_by_key(|session| session.heard) {
            peer.transfer = session.progress(now.moment);
        }
        peer.paths = self.paths();
        peer.away = is_away;
        ship_status::report(&mut peer, &self.state, alarms, context, now);

        // A storage fault is the shore's own, so it is raised even for a ship that is away.
        if is_away && let Some(fault) = &self.state.record.storage_fault {
            status.raise_fault(AlarmKind::Storage, None, fault);
        }
        if let Some(fault) = self.publisher.name_fault() {
            status.raise_fault(AlarmKind::Refused, Some(name), &fault);
        }
        status.peers.push(peer);
    }

    /// A shore knows a path only while it is connected.
    fn paths(&self) -> Vec<PathStatus> {
        let mut paths = BTreeMap::new();
        for session in self.living_sessions() {
            if let Some(origin) = session.origin() {
                let state = if self.state.active_connection == Some(session.connection) {
                    PathState::Carrying
                } else {
                    PathState::Up
                };
                let path = PathStatus {
                    name: origin.path.to_string(),
                    state,
                    ..PathStatus::default()
                };
                paths.insert(&origin.path, path);
            }
        }
        paths.into_values().collect()
    }
}
