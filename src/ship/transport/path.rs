//! One way to a shore: when to connect, when to race a stalled connection, and when to hang up.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use uflink_protocol::messages::report::{CloseReason, Report};
use uflink_protocol::messages::{Origin, Run, ShoreMessage};
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{
    Answer, ConnectionEvent, ConnectionId, Fingerprint, LEAST_TIMEOUT, LinkError, PeerName, Sender,
};

use super::backoff::Backoff;
use super::connection::Connection;
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::settings::address::Address;
use crate::service::status::daemon_status::PathState;
use crate::service::status::fault::Fault;
use crate::ship::action::{Action, ConnectOrder, SLOWEST_STEP};
use crate::ship::limits::path_limits::PathLimits;
use crate::ship::limits::ship_limits::{ShipLimits, StopReason};
use crate::ship::output::Output;
use crate::ship::reporting::log_entry::{LogEntry, PathLogEntry};
use crate::ship::settings::path_settings::Route;
use crate::ship::settings::source_settings::Priority;

const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// An attempt that fails without leaving this host costs nothing, so it is repeated sooner.
const LONGEST_FREE_RETRY: Duration = Duration::from_secs(4);

/// A path gets this long to connect, before a worse one takes its files.
const CONNECT_GRACE: Duration = Duration::from_secs(8);
/// A path that connects and then carries nothing leaves the files to a worse one for this long.
const PENALTY_TIME: Duration = Duration::from_secs(40);

/// Where each host name last led. The resolver may be out of reach just when another path is
/// needed.
pub(crate) type KnownAddresses = BTreeMap<Address, SocketAddr>;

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
    /// The path is connecting, and is likely to be healthy in a moment.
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
    /// The `link-timeout` setting.
    pub timeout: Duration,
    pub limits: PathLimits,
    /// The priority of the most pressing item that it can carry now, if there is any.
    pub work: Option<Priority>,
    /// The oldest comes first. Apart from those that are closing, there is one, and perhaps a
    /// second that races it because it has stalled.
    connections: Vec<Connection>,
    backoff: Backoff,
    is_wanted: bool,
    awaited_until: Moment,
    penalised_until: Moment,
    /// The speed that the path's last connection measured, in bytes a second.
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
        ship: &ShipLimits,
        now: Time,
    ) -> Self {
        Self {
            limits: PathLimits::new(&destination.shore, &route, ship, now),
            destination,
            route,
            timeout: Duration::ZERO,
            work: None,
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
    pub(crate) fn follow(
        &mut self,
        destination: Destination,
        route: Route,
        now: Time,
        out: &mut Output,
    ) {
        if self.destination != destination || !self.route.goes_as(&route) {
            self.close(out);
            self.is_wanted = false;
            self.speed = None;
            self.round_trip = None;
            self.backoff.reset();
        }
        self.limits.follow(&route, now);
        self.destination = destination;
        self.route = route;
    }

    pub(crate) fn connection(&self, id: ConnectionId) -> Option<&Connection> {
        self.connections
            .iter()
            .find(|connection| connection.id == id)
    }

    pub(super) fn connection_mut(&mut self, id: ConnectionId) -> Option<&mut Connection> {
        self.connections
            .iter_mut()
            .find(|connection| connection.id == id)
    }

    pub(crate) fn senders(&mut self) -> impl Iterator<Item = &mut Sender> {
        self.connections
            .iter_mut()
            .filter_map(Connection::sender_mut)
    }

    /// The connection on which files can be offered, even if it has stalled.
    pub(super) fn welcomed_connection(&self) -> Option<&Connection> {
        self.connections
            .iter()
            .find(|connection| connection.capabilities().is_some())
    }

    pub(crate) fn is_awaited(&self, now: Moment) -> bool {
        self.is_wanted && now < self.awaited_until
    }

    pub(super) fn is_penalised(&self, now: Moment) -> bool {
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

    pub(crate) fn state(&self, ship: &ShipLimits, now: Time) -> PathState {
        if let Some(connection) = self
            .connections
            .iter()
            .rfind(|connection| connection.was_welcomed())
        {
            let is_stalled = connection.is_stalled(now.moment);
            return if is_stalled {
                PathState::Stalled
            } else {
                PathState::Up
            };
        }
        if !self.connections.is_empty() {
            return PathState::Down;
        }
        match self.limits.stop_reason(ship) {
            Some(StopReason::Paused) => PathState::Paused,
            Some(StopReason::BudgetSpent) => PathState::BudgetSpent,
            None if self.is_wanted => PathState::Down,
            None => PathState::Idle,
        }
    }

    /// Whether it is on demand, may be used, and has not failed since it last connected.
    pub(crate) fn is_standing_by(&self, ship: &ShipLimits) -> bool {
        self.route.on_demand && self.fault.is_none() && self.limits.stop_reason(ship).is_none()
    }

    pub(crate) fn close(&mut self, out: &mut Output) {
        for connection in &mut self.connections {
            connection.close(None, out);
        }
    }

    pub(crate) fn next_deadline(&self, now: Moment) -> Option<Moment> {
        let mut moments = vec![
            self.awaited_until,
            self.penalised_until,
            self.limits.own.budget.midnight(),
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
    pub(crate) fn check(&mut self, ship: &ShipLimits, now: Time, out: &mut Output) {
        self.limits.advance_to(ship, now);
        for connection in &mut self.connections {
            if ship.is_paused {
                connection.leave(CloseReason::Paused, now, out);
            }
            connection.close_if_left(now, out);
            if let Some(Err(error)) = connection.sender().map(|sender| sender.check(now.moment)) {
                if matches!(error, LinkError::Congested) {
                    self.speed = None;
                }
                connection.close(Some(error), out);
            }
        }

        let mut living = self
            .connections
            .iter_mut()
            .filter(|connection| !connection.is_closing());
        let (Some(first), Some(second)) = (living.next(), living.next()) else {
            return;
        };
        if second.was_welcomed() {
            if first.was_never_acknowledged() {
                self.penalised_until = now.moment + PENALTY_TIME;
            }
            first.close(Some(LinkError::Stalled), out);
        } else if !first.is_stalled(now.moment) {
            second.close(None, out);
        } else if second.is_stalled(now.moment) {
            second.close(Some(LinkError::Stalled), out);
        }
    }

    /// `is_needed` says whether the path is to be connected, if it may be.
    pub(super) fn set_demand(&mut self, is_needed: bool, ship: &ShipLimits, now: Time) {
        let is_held = self.limits.stop_reason(ship).is_some();
        if is_held {
            self.backoff.reset();
        }
        let is_wanted = is_needed && !is_held && !ship.is_stopping;
        if is_wanted && !self.is_wanted {
            self.awaited_until = now.moment + CONNECT_GRACE;
        }
        self.is_wanted = is_wanted;
    }

    /// Sends what may go. Returns whether the last chunk of a frame has just left.
    pub(crate) fn send(&mut self, ship: &mut ShipLimits, now: Time, out: &mut Output) -> bool {
        let mut has_finished = false;
        for connection in &mut self.connections {
            has_finished |= connection.send(&mut self.limits, ship, now, out);
        }
        has_finished
    }

    pub(crate) fn connect_or_hang_up(
        &mut self,
        addresses: &KnownAddresses,
        ship: &ShipLimits,
        now: Time,
        out: &mut Output,
    ) {
        if self.needs_connection(now.moment) && self.backoff.retry_at() <= now.moment {
            self.connect(addresses, now, out);
        }
        if self.is_wanted {
            return;
        }
        let close_reason = self.close_reason(ship);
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
                connection.leave(close_reason, now, out);
            }
        }
    }

    /// The reason to give the shore for hanging up.
    fn close_reason(&self, ship: &ShipLimits) -> CloseReason {
        match ship.stop_reason() {
            Some(StopReason::Paused) => CloseReason::Paused,
            _ if ship.is_stopping => CloseReason::Stopping,
            Some(StopReason::BudgetSpent) => CloseReason::BudgetSpent,
            None if self.limits.own.is_spent() => CloseReason::PathBudgetSpent,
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
        ship: &mut ShipLimits,
        now: Time,
        out: &mut Output,
    ) -> Option<usize> {
        let connection = self
            .connections
            .iter_mut()
            .find(|connection| connection.id == id)?;
        connection.report(report, &mut self.limits, ship, now, out)
    }

    /// A stalled connection gets a second one beside it. After a blackout TCP waits out its doubled
    /// timer, and a new connection does not.
    fn needs_connection(&self, now: Moment) -> bool {
        match &self.connections[..] {
            [] => self.is_wanted,
            [only] => self.is_wanted && !only.is_closing() && only.is_stalled(now),
            _ => false,
        }
    }

    fn connect(&mut self, addresses: &KnownAddresses, now: Time, out: &mut Output) {
        if self.welcomed_connection().is_some() {
            let is_new = self.repeats.record("stalled", now.moment);
            if is_new {
                self.log(PathLogEntry::Stalled, out);
            }
        }
        let id = out.new_connection_id();
        out.act(Action::Connect(Box::new(ConnectOrder {
            connection: id,
            route: self.route.clone(),
            found: addresses.get(self.route.first_hop()).copied(),
            fingerprint: self.destination.fingerprint,
            timeout: self.timeout,
        })));
        self.connections.push(Connection::new(id, now.moment));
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

    /// TLS has been set up on a connection. Returns whether it is this path's, and is still wanted.
    pub(crate) fn open(&mut self, id: ConnectionId, now: Time) -> bool {
        let origin = Origin {
            run: self.destination.run,
            path: self.route.name().clone(),
        };
        let sender = Sender::new(self.timeout, origin, self.speed, now.moment);
        let Some(connection) = self.connection_mut(id).filter(|it| !it.is_closing()) else {
            return false;
        };
        connection.open(sender);
        true
    }

    pub(crate) fn on_connection_event(
        &mut self,
        id: ConnectionId,
        event: ConnectionEvent<ShoreMessage>,
        addresses: &mut KnownAddresses,
        ship: &mut ShipLimits,
        now: Time,
        out: &mut Output,
    ) -> Option<PathEvent> {
        let index = self
            .connections
            .iter()
            .position(|connection| connection.id == id)?;
        match event {
            ConnectionEvent::Traffic(traffic) => {
                self.connections[index].count(traffic, &mut self.limits, ship, now, out);
                None
            }
            ConnectionEvent::Message(message) => self
                .on_message(index, message, ship, now, out)
                .map(PathEvent::Answer),
            ConnectionEvent::Closed(error) => {
                let connection = self.connections.remove(index);
                self.on_closed(connection, error, addresses, ship, now, out)
                    .map(PathEvent::Failed)
            }
        }
    }

    fn on_message(
        &mut self,
        index: usize,
        message: ShoreMessage,
        ship: &ShipLimits,
        now: Time,
        out: &mut Output,
    ) -> Option<Answer> {
        let connection = &mut self.connections[index];
        let answer = connection.receive(message, now, out);
        let sender = connection.sender_mut()?;
        self.speed = sender.speed();
        self.round_trip = sender.round_trip();

        if matches!(answer, Some(Answer::Welcome(_))) {
            // Under a budget the link's speed decides nothing that is worth the bytes of a probe.
            if !self.limits.has_budget(ship) {
                sender.probe(now.moment);
            }
            self.awaited_until = Moment::BOOT;
            self.fault = None;
            self.log(PathLogEntry::Connected, out);
        }
        answer
    }

    /// Returns what has brought the path down, if anything has.
    fn on_closed(
        &mut self,
        connection: Connection,
        reported: Option<LinkError>,
        addresses: &mut KnownAddresses,
        ship: &ShipLimits,
        now: Time,
        out: &mut Output,
    ) -> Option<Fault> {
        let was_useful = connection.was_useful(now.moment);
        let was_rejected = connection.was_rejected();
        let was_never_acknowledged = connection.was_never_acknowledged();
        // The wait counts from the start of an attempt that was never answered, since that has
        // waited already.
        let waits_from = if connection.was_welcomed() {
            now.moment
        } else {
            connection.began
        };
        if was_useful {
            self.backoff.reset();
            self.repeats.reset();
        }
        let error = connection.into_error(reported)?;

        // Asking a proxy costs about as much as a handshake, which matters only under a budget.
        let is_outage = matches!(
            error,
            LinkError::Proxy {
                is_outage: true,
                ..
            }
        );
        if was_rejected && (!is_outage || self.limits.has_budget(ship)) {
            // Someone else may have that address now.
            addresses.remove(self.route.first_hop());
            self.backoff.fail_handshake(now.moment);
        } else {
            let longest = if error.is_local() {
                LONGEST_FREE_RETRY
            } else {
                LONGEST_RETRY
            };
            self.backoff.fail(longest.min(self.timeout), waits_from);
        }
        if was_never_acknowledged {
            self.penalised_until = now.moment + PENALTY_TIME;
        } else if was_useful && self.connections.is_empty() {
            self.awaited_until = now.moment + CONNECT_GRACE;
        }
        if self.welcomed_connection().is_some() {
            return None;
        }

        let error = error.to_string();
        self.fault = Some(Fault::new(error.clone(), now));
        let is_new = self.repeats.record(&error, now.moment);
        if is_new {
            let address = self.route.address.clone();
            self.log(PathLogEntry::Down { address, error }, out);
        }
        self.fault.clone()
    }

    pub(crate) fn log(&self, entry: PathLogEntry, out: &mut Output) {
        let shore = self.destination.shore.clone();
        out.log(LogEntry::Path {
            shore,
            path: self.route.name().clone(),
            entry,
        });
    }
}
