//! One ship: its connections, its publications and its holdings, joined.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use uflink_protocol::messages::report::CloseReason;
use uflink_protocol::messages::{ShipMessage, ShoreMessage};
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{ConnectionEvent, ConnectionId, Fingerprint, LinkError, PeerName};

use super::action::{Action, StoreJob, Talk};
use super::event::BerthEvent;
use super::log_entry::ShipLogEntry;
use super::output::Context;
use super::ship_state::{Holdings, StoredBerth};
use crate::service::runtime::command::{Caller, RequestCommand};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, PathState, PathStatus, Status};
use crate::service::status::fault::Fault;
use crate::shore::connection::connections::Muster;
use crate::shore::connection::session::{Ending, Quay, Session, Sign};
use crate::shore::publish::job::Errand;
use crate::shore::publish::ledger::Standing;
use crate::shore::publish::publisher::Publisher;
use crate::shore::reports::requests::Outcome;
use crate::shore::reports::ship_status;

/// Enough for several paths, each with a stalled connection and its rival.
const MOST_SESSIONS: usize = 16;
/// A farewell lapses by the wall clock, which gives no deadline.
const CLOSE_REASON_REVIEW: Duration = Duration::from_secs(60);
const STOPPED: &str = "the sender was stopped aboard";
const TWINS: &str = "two senders use this ship's key, and their files mix; \
    give each ship its own key, and list a shore only once on a ship";

pub(crate) struct Berth {
    holdings: Holdings,
    pub publisher: Publisher,
    sessions: BTreeMap<ConnectionId, Session>,
    muster: Muster,
    had_twins: bool,
    review_at: Option<Moment>,
}

impl Berth {
    /// Settles every publication that a crash interrupted.
    pub(crate) fn open(ship: PeerName, stored: StoredBerth, context: &mut Context) -> Self {
        let now = context.now.moment;
        let staged = stored.staged.clone();
        let holdings = Holdings::new(ship, stored, now);
        let mut publisher = Publisher::default();
        for slot in staged {
            if holdings.ledger.standing(slot.id) == Standing::Unknown {
                holdings.store(StoreJob::Discard(slot), context);
            } else {
                publisher.push(Errand::leftover(slot, now));
            }
        }
        Self {
            holdings,
            publisher,
            sessions: BTreeMap::new(),
            muster: Muster::default(),
            had_twins: false,
            review_at: None,
        }
    }

    pub(crate) fn owns(&self, connection: ConnectionId) -> bool {
        self.sessions.contains_key(&connection)
    }

    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        let sessions = self.sessions.values().map(Session::next_deadline).min();
        let disk_check = self.holdings.disk_check.as_ref().map(|check| check.due);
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
        self.holdings.last_activity = now;
        self.holdings.log(ShipLogEntry::Connected(address), context);
    }

    /// Hangs up wherever the settings no longer give a connection's key to this ship.
    pub(crate) fn check_keys(&mut self, context: &mut Context) {
        self.with_each_session(context, |session, quay| {
            if quay.context.settings.ship_with(session.key) != Some(&quay.holdings.ship) {
                return Err(Ending::Failed(LinkError::UnknownKey(session.key)));
            }
            Ok(())
        });
    }

    pub(crate) fn on_connection_event(
        &mut self,
        connection: ConnectionId,
        news: ConnectionEvent<ShipMessage>,
        context: &mut Context,
    ) {
        let sign = self.with_session(connection, context, |session, quay| {
            session.on_connection_event(news, quay)
        });
        let sign = sign.flatten();
        if sign.is_some() {
            self.holdings.desk.on_heard();
        }
        match sign {
            Some(Sign::Greeted) => {
                let origin = self.sessions.get(&connection).and_then(Session::origin);
                if origin.is_none() {
                    self.holdings.desk.on_old_ship();
                }
                self.muster
                    .join(connection, origin.cloned(), context.now.moment);
            }
            Some(Sign::Used) => self.muster.on_used(connection),
            Some(Sign::Present(roll)) => self.muster.on_present(connection, roll),
            None => {}
        }
    }

    pub(crate) fn handle(&mut self, event: BerthEvent, context: &mut Context) {
        match event {
            // If the connection has ended, the next one's offer finds out how far the work got.
            BerthEvent::Frame(connection, reply) => {
                self.with_session(connection, context, |session, quay| {
                    session.on_reply(reply, quay);
                    Ok(())
                });
            }
            BerthEvent::Inbox(reply) => self.publisher.on_reply(reply, &mut self.holdings, context),
            BerthEvent::Rebuilt(outcome) => {
                self.publisher
                    .on_rebuilt(outcome, &mut self.holdings, context)
            }
            BerthEvent::DiskWorks => self.holdings.end_storage_fault(),
            BerthEvent::Recorded => self.holdings.desk.is_being_recorded = false,
            BerthEvent::NewestScan(time, layer) => self.holdings.newest_scan = Some((time, layer)),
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
        let Holdings {
            ship, ledger, desk, ..
        } = &mut self.holdings;
        let outcome = desk.on_command(command, ledger.next_number(), context.now.wall);
        let response = Some(caller.answer(outcome));
        context.act(Action::SaveRequests(
            ship.clone(),
            desk.requests.clone(),
            response,
        ));
    }

    /// Saves what has changed, and tells the ship and the gallery.
    fn clear_desk(&mut self, context: &mut Context) {
        let ship = self.holdings.ship.clone();
        let ended = self.holdings.desk.requests.take_news();
        if let Some((line, to_ask)) = self.holdings.desk.take_unsent_requests(ended.is_some()) {
            self.send(line, ShoreMessage::Requests(to_ask), context);
        }
        if let Some(ended) = ended {
            let requests = self.holdings.desk.requests.clone();
            context.act(Action::SaveRequests(ship.clone(), requests, None));
            for request in ended {
                self.holdings
                    .log(ShipLogEntry::RequestEnded(request), context);
            }
        }
        if let Some(record) = self.holdings.desk.take_record() {
            context.act(Action::Record(ship, Box::new(record)));
        }
    }

    pub(crate) fn advance(&mut self, context: &mut Context) {
        self.publisher.advance(&mut self.holdings, context);
        // An answer for a connection that has ended is given again when the ship asks again.
        for (connection, answer) in std::mem::take(&mut self.publisher.answers) {
            self.send(connection, answer, context);
        }
        self.with_each_session(context, Session::advance);
        self.follow_muster(context);
        self.drop_surplus_frames(context);
        self.clear_desk(context);

        let Time { moment, wall } = context.now;
        let tidings = &self.holdings.desk.dossier.tidings;
        let link = if self.living_sessions().next().is_some() {
            LinkState::Up
        } else {
            tidings.link(wall)
        };
        self.review_at = None;
        if tidings.may_lapse(wall) {
            self.review_at = Some(moment + CLOSE_REASON_REVIEW);
        }
        self.holdings.record.set_link(link, moment);
        self.check_disk(link, context);
    }

    fn check_disk(&mut self, link: LinkState, context: &mut Context) {
        let is_in_touch = matches!(link, LinkState::Up | LinkState::Idle);
        let will_offer = is_in_touch && !self.holdings.desk.dossier.tidings.says_queue_is_empty();
        if let Some(check) = &mut self.holdings.disk_check
            && check.poll(will_offer, context.now.moment)
            && !self.publisher.has_file_to_retry()
        {
            self.holdings.store(StoreJob::CheckDisk, context);
        }
    }

    fn follow_muster(&mut self, context: &mut Context) {
        let orders = self.muster.take_orders();
        for connection in orders.close {
            self.end_session(connection, Ending::Replaced, context);
        }
        for (connection, message) in orders.send {
            self.send(connection, message, context);
        }

        let has_twins = self.muster.has_twins(context.now.moment);
        if has_twins && !self.had_twins {
            self.holdings.log_error(TWINS, context);
        }
        self.had_twins = has_twins;
    }

    fn drop_surplus_frames(&mut self, context: &mut Context) {
        let is_in_use = |frame| {
            self.publisher.uses(frame) || self.sessions.values().any(|session| session.uses(frame))
        };
        for frame in self.holdings.partials.surplus(is_in_use) {
            self.holdings.drop_frame(frame, context);
        }
    }

    /// All but those that a restart of the ship has probably left behind.
    fn living_sessions(&self) -> impl Iterator<Item = &Session> {
        self.sessions
            .values()
            .filter(|session| !self.muster.doubts(session.connection))
    }

    pub(crate) fn take_turn(&mut self, context: &mut Context) {
        self.publisher.start_next(&mut self.holdings, context);
    }

    fn send(&mut self, connection: ConnectionId, message: ShoreMessage, context: &mut Context) {
        self.with_session(connection, context, |session, quay| {
            session.send(message, quay);
            Ok(())
        });
    }

    fn with_each_session(
        &mut self,
        context: &mut Context,
        work: impl Fn(&mut Session, &mut Quay) -> Result<(), Ending>,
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
        work: impl FnOnce(&mut Session, &mut Quay) -> Result<T, Ending>,
    ) -> Option<T> {
        let session = self.sessions.get_mut(&connection)?;
        let mut quay = Quay {
            holdings: &mut self.holdings,
            publisher: &mut self.publisher,
            context,
        };
        match work(session, &mut quay) {
            Ok(outcome) => Some(outcome),
            Err(ending) => {
                self.end_session(connection, ending, context);
                None
            }
        }
    }

    fn end_session(&mut self, connection: ConnectionId, ending: Ending, context: &mut Context) {
        let was_doubted = self.muster.doubts(connection);
        self.sessions.remove(&connection);
        self.muster.leave(connection);
        self.holdings.desk.on_closed(connection);
        match ending {
            Ending::Replaced => context.act(Action::Close(connection)),
            Ending::Failed(error) => {
                context.act(Action::Close(connection));
                if !was_doubted {
                    self.note_error(&error, context);
                }
            }
            Ending::Explained(error) => {
                context.act(Action::Talk(connection, Talk::Finish));
                self.note_error(&error, context);
            }
            Ending::LimitRaised => {
                context.act(Action::Talk(connection, Talk::Finish));
                self.holdings.log(ShipLogEntry::LimitRaised, context);
            }
            Ending::Left(close_reason) => {
                context.act(Action::Close(connection));
                self.on_close_reason(close_reason, context);
            }
        }
    }

    fn on_close_reason(&mut self, close_reason: CloseReason, context: &mut Context) {
        self.holdings
            .desk
            .on_close_reason(close_reason, context.now.wall);
        self.holdings.log(ShipLogEntry::Left(close_reason), context);
        if close_reason == CloseReason::Stopping {
            self.holdings.record.link_fault = Some(Fault::new(STOPPED.to_owned(), context.now));
        }
        // The farewell on a dead path never comes.
        if close_reason.ends_every_path() && !self.muster.has_twins(context.now.moment) {
            for connection in Vec::from_iter(self.sessions.keys().copied()) {
                self.end_session(connection, Ending::Replaced, context);
            }
        }
    }

    fn note_error(&mut self, error: &LinkError, context: &mut Context) {
        let error = error.to_string();
        let has_said_why =
            self.holdings.desk.dossier.tidings.link(context.now.wall) != LinkState::Down;
        if has_said_why || self.living_sessions().next().is_some() {
            return self
                .holdings
                .log(ShipLogEntry::ConnectionEnded(error), context);
        }
        self.holdings.record.link_fault = Some(Fault::new(error.clone(), context.now));
        self.holdings.log(ShipLogEntry::LinkDown(error), context);
    }

    pub(crate) fn report(&self, status: &mut Status, context: &Context, now: Time) {
        let name = self.holdings.ship.as_str();
        let is_away = context.settings.is_away(&self.holdings.ship);
        let mut unheeded = Status::default();
        let alarms = if is_away { &mut unheeded } else { &mut *status };

        let mut peer = self.holdings.record.report(name, alarms, now);
        if self.muster.has_twins(now.moment) {
            alarms.raise(AlarmKind::Duplicate, Some(name), TWINS.to_owned());
        }
        if let Some(session) = self.living_sessions().max_by_key(|session| session.heard) {
            peer.transfer = session.progress(now.moment);
        }
        peer.paths = self.paths();
        peer.away = is_away;
        ship_status::report(&mut peer, &self.holdings, alarms, context, now);

        // That is the shore's own fault, wherever the ship is.
        if is_away && let Some(fault) = &self.holdings.record.storage_fault {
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
                let state = if self.holdings.carrier == Some(session.connection) {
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
