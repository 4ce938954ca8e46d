//! One way to a shore: when to connect, when to race a stalled connection, and when to hang up.

use std::net::SocketAddr;
use std::time::Duration;

use uflink_protocol::messages::report::{CloseReason, Report};
use uflink_protocol::messages::{Origin, Run, ShoreMessage};
use uflink_protocol::time::{Moment, earliest};
use uflink_protocol::{
    Answer, ConnectionEvent, ConnectionId, Fingerprint, LEAST_TIMEOUT, LinkError, PeerName, Sender,
};

use super::backoff::Backoff;
use super::connection::Connection;
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::status::daemon_status::PathState;
use crate::service::status::fault::Fault;
use crate::ship::action::{Action, ConnectOrder};
use crate::ship::context::Context;
use crate::ship::limits::path_limits::PathLimits;
use crate::ship::limits::ship_limits::StopReason;
use crate::ship::reporting::log_entry::{LogEntry, PathLogEntry};
use crate::ship::settings::path_settings::Route;

/// Two round trips of 15 s: for TCP with a lost packet, or for TLS and the hello.
const SLOWEST_STEP: Duration = Duration::from_secs(35);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// An attempt that never leaves this host costs nothing.
const LONGEST_FREE_RETRY: Duration = Duration::from_secs(4);

/// A path gets this long to connect, before a worse one takes its files.
const CONNECT_GRACE: Duration = Duration::from_secs(8);
/// A path that connects and then carries nothing leaves the files to a worse one for this long.
const PENALTY_TIME: Duration = Duration::from_secs(40);

/// What all of one shore's paths have in common.
#[derive(Clone, PartialEq)]
pub(crate) struct Destination {
    pub shore: PeerName,
    pub fingerprint: Fingerprint,
    pub run: Run,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PathHealth {
    Healthy(ConnectionId),
    /// It is likely to be sound in a moment.
    Awaited,
    Unusable,
}

/// What a path has to tell its peer.
pub(crate) enum PathEvent {
    Answer(Answer),
    Failed(Fault),
}

pub(crate) struct Path {
    destination: Destination,
    pub route: Route,
    pub limits: PathLimits,
    /// Whether any file could go this way, as of the last look.
    pub has_work: bool,
    /// In the order of dialling. Beside those that are closing, there is one and perhaps its rival.
    connections: Vec<Connection>,
    backoff: Backoff,
    is_wanted: bool,
    awaited_until: Moment,
    penalised_until: Moment,
    /// What its last connection measured.
    speed: Option<f64>,
    round_trip: Option<Duration>,
    /// Why it went down, until it is up.
    pub fault: Option<Fault>,
    repeats: RepeatFilter,
}

impl Path {
    pub(crate) fn new(
        destination: Destination,
        route: Route,
        seed: u64,
        context: &Context,
    ) -> Self {
        Self {
            limits: PathLimits::new(&destination.shore, &route, context),
            destination,
            route,
            has_work: false,
            connections: Vec::new(),
            backoff: Backoff::new(seed),
            is_wanted: false,
            awaited_until: Moment::BOOT,
            penalised_until: Moment::BOOT,
            speed: None,
            round_trip: None,
            fault: None,
            repeats: RepeatFilter::default(),
        }
    }

    /// Takes new settings, and hangs up only if they lead elsewhere.
    pub(crate) fn follow(&mut self, destination: Destination, route: Route, context: &mut Context) {
        if self.destination != destination || !self.route.goes_as(&route) {
            self.close(context);
            self.is_wanted = false;
            self.speed = None;
            self.round_trip = None;
            self.backoff.reset();
        }
        self.limits.follow(&route);
        self.destination = destination;
        self.route = route;
    }

    pub(crate) fn connection(&self, id: ConnectionId) -> Option<&Connection> {
        self.connections
            .iter()
            .find(|connection| connection.id == id)
    }

    pub(crate) fn connection_mut(&mut self, id: ConnectionId) -> Option<&mut Connection> {
        self.connections
            .iter_mut()
            .find(|connection| connection.id == id)
    }

    pub(crate) fn senders(&mut self) -> impl Iterator<Item = &mut Sender> {
        self.connections
            .iter_mut()
            .filter_map(Connection::sender_mut)
    }

    /// The one that can be offered files, even if it has stalled.
    pub(crate) fn welcomed_connection(&self) -> Option<&Connection> {
        self.connections
            .iter()
            .find(|connection| connection.capabilities().is_some())
    }

    pub(crate) fn is_awaited(&self, now: Moment) -> bool {
        self.is_wanted && now < self.awaited_until
    }

    pub(crate) fn is_penalised(&self, now: Moment) -> bool {
        now < self.penalised_until
    }

    pub(crate) fn health(&self, now: Moment) -> PathHealth {
        if !self.is_wanted || self.is_penalised(now) {
            return PathHealth::Unusable;
        }
        match self.welcomed_connection() {
            Some(connection) if !connection.is_stalled(now) => PathHealth::Healthy(connection.id),
            None if self.is_awaited(now) => PathHealth::Awaited,
            _ => PathHealth::Unusable,
        }
    }

    pub(crate) fn state(&self, context: &Context) -> PathState {
        if let Some(connection) = self
            .connections
            .iter()
            .rfind(|connection| connection.was_welcomed())
        {
            let is_stalled = connection.is_stalled(context.now.moment);
            return if is_stalled {
                PathState::Stalled
            } else {
                PathState::Up
            };
        }
        if !self.connections.is_empty() {
            return PathState::Down;
        }
        match self.limits.stop_reason(context) {
            Some(StopReason::Paused) => PathState::Paused,
            Some(StopReason::BudgetSpent) => PathState::BudgetSpent,
            None if self.is_wanted => PathState::Down,
            None => PathState::Idle,
        }
    }

    /// Whether it is on demand, may be used, and has not failed since it last connected.
    pub(crate) fn is_standing_by(&self, context: &Context) -> bool {
        self.route.on_demand && self.fault.is_none() && self.limits.stop_reason(context).is_none()
    }

    pub(crate) fn close(&mut self, context: &mut Context) {
        for connection in &mut self.connections {
            connection.close(None, context);
        }
    }

    pub(crate) fn next_deadline(&self, now: Moment) -> Option<Moment> {
        let mut moments = vec![
            self.awaited_until,
            self.penalised_until,
            self.limits.midnight(),
        ];
        if self.needs_connection(now) {
            moments.push(self.backoff.retry_at());
        }
        let own = moments.into_iter().filter(|&moment| moment > now).min();
        earliest(
            self.connections
                .iter()
                .map(|connection| connection.next_deadline(now))
                .chain([own]),
        )
    }

    /// Hangs up on whatever has been silent for too long, or has lost a race.
    pub(crate) fn check(&mut self, context: &mut Context) {
        let now = context.now.moment;
        self.limits.advance_to(context);
        for connection in &mut self.connections {
            if context.is_paused {
                connection.leave(CloseReason::Paused, context);
            }
            connection.close_if_left(context);
            if let Some(Err(error)) = connection.sender().map(|sender| sender.check(now)) {
                if matches!(error, LinkError::Congested) {
                    self.speed = None;
                }
                connection.close(Some(error), context);
            }
        }

        let mut living = self
            .connections
            .iter_mut()
            .filter(|connection| !connection.is_closing());
        let (Some(first), Some(rival)) = (living.next(), living.next()) else {
            return;
        };
        if rival.was_welcomed() {
            if first.was_never_acknowledged() {
                self.penalised_until = now + PENALTY_TIME;
            }
            first.close(Some(LinkError::Stalled), context);
        } else if !first.is_stalled(now) {
            rival.close(None, context);
        } else if rival.is_stalled(now) {
            rival.close(Some(LinkError::Stalled), context);
        }
    }

    /// `is_needed` says whether the path is to be connected, if it may be.
    pub(crate) fn set_demand(&mut self, is_needed: bool, context: &Context) {
        let is_held = self.limits.stop_reason(context).is_some();
        if is_held {
            self.backoff.reset();
        }
        let is_wanted = is_needed && !is_held && !context.is_stopping;
        if is_wanted && !self.is_wanted {
            self.awaited_until = context.now.moment + CONNECT_GRACE;
        }
        self.is_wanted = is_wanted;
    }

    /// Returns whether a frame has just left whole.
    pub(crate) fn send(&mut self, context: &mut Context) -> bool {
        let mut has_finished = false;
        for connection in &mut self.connections {
            has_finished |= connection.send(&mut self.limits, context);
        }
        has_finished
    }

    pub(crate) fn connect_or_hang_up(&mut self, context: &mut Context) {
        let now = context.now.moment;
        if self.needs_connection(now) && self.backoff.retry_at() <= now {
            self.connect(context);
        }
        if self.is_wanted {
            return;
        }
        let close_reason = self.close_reason(context);
        // Chunks that are charged for may finish, so a budget's last bytes are not wasted.
        let may_finish = matches!(
            close_reason,
            CloseReason::BudgetSpent | CloseReason::PathBudgetSpent
        );
        for connection in &mut self.connections {
            if !may_finish
                || connection
                    .sender()
                    .is_none_or(|sender| sender.in_flight() == 0)
            {
                connection.leave(close_reason, context);
            }
        }
    }

    /// Why it is not wanted.
    fn close_reason(&self, context: &Context) -> CloseReason {
        match context.stop_reason() {
            Some(StopReason::Paused) => CloseReason::Paused,
            _ if context.is_stopping => CloseReason::Stopping,
            Some(StopReason::BudgetSpent) => CloseReason::BudgetSpent,
            None if self.limits.is_own_budget_spent() => CloseReason::PathBudgetSpent,
            None => CloseReason::Idle,
        }
    }

    pub(crate) fn is_wanted(&self) -> bool {
        self.is_wanted
    }

    /// Returns the report's length, or `None` if it cannot go.
    pub(crate) fn report(
        &mut self,
        id: ConnectionId,
        report: Report,
        context: &mut Context,
    ) -> Option<usize> {
        let connection = self
            .connections
            .iter_mut()
            .find(|connection| connection.id == id)?;
        connection.report(report, &mut self.limits, context)
    }

    /// After a blackout TCP waits out its doubled timer, and a new connection does not.
    fn needs_connection(&self, now: Moment) -> bool {
        match &self.connections[..] {
            [] => self.is_wanted,
            [only] => self.is_wanted && !only.is_closing() && only.is_stalled(now),
            _ => false,
        }
    }

    fn connect(&mut self, context: &mut Context) {
        if self.welcomed_connection().is_some() {
            let is_new = self.repeats.record("stalled", context.now.moment);
            if is_new {
                self.log(PathLogEntry::Stalled, context);
            }
        }
        let id = context.last_connection.advance();
        let timeout = context.settings.link_timeout();
        context.out.act(Action::Connect(ConnectOrder {
            connection: id,
            address: self.route.address.clone(),
            found: context.found.get(&self.route.address).copied(),
            bind: self.route.bind.clone(),
            fingerprint: self.destination.fingerprint,
            connect_timeout: timeout.min(SLOWEST_STEP),
            handshake_timeout: timeout,
        }));
        self.connections
            .push(Connection::new(id, context.now.moment));
    }

    pub(crate) fn on_reached(&mut self, id: ConnectionId, now: Moment) {
        // TLS and the hello take a round trip each.
        let timeout = match self.round_trip {
            Some(round_trip) => LEAST_TIMEOUT.max(4 * round_trip),
            None => SLOWEST_STEP,
        };
        if let Some(connection) = self.connection_mut(id) {
            connection.welcome_due = Some(now + timeout);
        }
    }

    pub(crate) fn on_connected(
        &mut self,
        id: ConnectionId,
        found: SocketAddr,
        context: &mut Context,
    ) {
        let origin = Origin {
            run: self.destination.run,
            path: self.route.name().clone(),
        };
        let sender = Sender::new(
            context.settings.link_timeout(),
            origin,
            self.speed,
            context.now.moment,
        );

        if let Some(connection) = self
            .connections
            .iter_mut()
            .find(|connection| connection.id == id && !connection.is_closing())
        {
            connection.open(sender);
            context.found.insert(self.route.address.clone(), found);
        }
    }

    pub(crate) fn on_connection_event(
        &mut self,
        id: ConnectionId,
        news: ConnectionEvent<ShoreMessage>,
        context: &mut Context,
    ) -> Option<PathEvent> {
        let index = self
            .connections
            .iter()
            .position(|connection| connection.id == id)?;
        match news {
            ConnectionEvent::Traffic(traffic) => {
                self.connections[index].count(traffic, &mut self.limits, context);
                None
            }
            ConnectionEvent::Message(message) => self
                .on_message(index, message, context)
                .map(PathEvent::Answer),
            ConnectionEvent::Closed(error) => {
                let connection = self.connections.remove(index);
                self.on_closed(connection, error, context)
                    .map(PathEvent::Failed)
            }
        }
    }

    fn on_message(
        &mut self,
        index: usize,
        message: ShoreMessage,
        context: &mut Context,
    ) -> Option<Answer> {
        let connection = &mut self.connections[index];
        let answer = connection.receive(message, context);
        let sender = connection.sender_mut()?;
        self.speed = sender.speed();
        self.round_trip = sender.round_trip();

        if matches!(answer, Some(Answer::Welcome(_))) {
            // Under a budget the speed decides nothing that is worth a probe's bytes.
            if !self.limits.has_budget(context) {
                sender.probe(context.now.moment);
            }
            self.awaited_until = Moment::BOOT;
            self.fault = None;
            self.log(PathLogEntry::Connected, context);
        }
        answer
    }

    /// Returns what has brought the path down, if anything has.
    fn on_closed(
        &mut self,
        connection: Connection,
        reported: Option<LinkError>,
        context: &mut Context,
    ) -> Option<Fault> {
        let now = context.now.moment;
        let was_useful = connection.was_useful(now);
        let was_rejected = connection.was_rejected();
        let was_never_acknowledged = connection.was_never_acknowledged();
        // An attempt that was never answered has done its waiting already.
        let waits_from = if connection.was_welcomed() {
            now
        } else {
            connection.began
        };
        if was_useful {
            self.backoff.reset();
            self.repeats.reset();
        }
        let error = connection.into_error(reported)?;

        if was_rejected {
            // Someone else may have that address now.
            context.found.remove(&self.route.address);
            self.backoff.fail_handshake(now);
        } else {
            let longest = if error.is_local() {
                LONGEST_FREE_RETRY
            } else {
                LONGEST_RETRY
            };
            self.backoff
                .fail(longest.min(context.settings.link_timeout()), waits_from);
        }
        if was_never_acknowledged {
            self.penalised_until = now + PENALTY_TIME;
        } else if was_useful && self.connections.is_empty() {
            self.awaited_until = now + CONNECT_GRACE;
        }
        if self.welcomed_connection().is_some() {
            return None;
        }

        let error = error.to_string();
        self.fault = Some(Fault::new(error.clone(), context.now));
        let is_new = self.repeats.record(&error, now);
        if is_new {
            let address = self.route.address.clone();
            self.log(PathLogEntry::Down { address, error }, context);
        }
        self.fault.clone()
    }

    pub(crate) fn log(&self, note: PathLogEntry, context: &mut Context) {
        let shore = self.destination.shore.clone();
        context.out.log(LogEntry::Path {
            shore,
            path: self.route.name().clone(),
            note,
        });
    }
}
