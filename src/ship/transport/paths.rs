//! All the ways to one shore, and which of them carries its files.

use std::net::SocketAddr;

use uflink_protocol::messages::{Capabilities, Run, ShoreMessage};
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{ConnectionEvent, ConnectionId, FileId, PeerName, Sender};

use super::connection::Connection;
use super::path::{Destination, KnownAddresses, Path, PathEvent, PathHealth};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, PathState, PathStatus, Status};
use crate::ship::limits::budget::PATH_BUDGETS_FILE;
use crate::ship::limits::path_limits::PathLimits;
use crate::ship::limits::ship_limits::ShipLimits;
use crate::ship::output::Output;
use crate::ship::reporting::log_entry::PathLogEntry;
use crate::ship::schedule::path_filter::PathFilter;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::shore_settings::Shore;
use crate::ship::settings::source_settings::Priority;

const TWIN: &str = "the shore says that another sender is using this ship's key; \
    give each ship its own key, and list a shore only once";

/// The connection that files are offered on.
pub(crate) struct ActiveConnection<'a> {
    pub sender: &'a mut Sender,
    pub capabilities: Capabilities,
    /// The lower of its speed and its rate limit, in bytes a second, if the speed is known.
    pub speed: Option<f64>,
    pub has_budget: bool,
    pub filter: PathFilter,
}

impl ActiveConnection<'_> {
    pub(crate) fn is_unfinished(&self, id: FileId) -> bool {
        let mut unfinished = self.sender.unfinished().iter();
        unfinished.any(|transfer| transfer.id == id)
    }
}

pub(crate) struct Paths {
    /// The preferred path comes first.
    paths: Vec<Path>,
    active: Option<ConnectionId>,
    is_active_healthy: bool,
    /// What the active path leaves to a preferred one, which it has only interrupted.
    active_leaves: Option<Priority>,
    /// A shore of version 1 knows no coarse layer, and takes one connection from a ship at a time.
    is_old_shore: bool,
    /// Whether the shore can take a log in pieces, as its last welcome said.
    pub takes_pieces: bool,
    /// Whether any source is progressive.
    has_layers: bool,
    always_sends_reduced: bool,
    addresses: KnownAddresses,
    run: Run,
    random: fastrand::Rng,
}

impl Paths {
    pub(crate) fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            paths: Vec::new(),
            active: None,
            is_active_healthy: false,
            active_leaves: None,
            is_old_shore: false,
            takes_pieces: true,
            has_layers: false,
            always_sends_reduced: false,
            addresses: KnownAddresses::new(),
            run: Run(random.u32(..)),
            random,
        }
    }

    /// Applies new settings. A path that keeps its name, address and interface keeps its
    /// connection.
    pub(crate) fn follow(
        &mut self,
        shore: &Shore,
        settings: &ShipSettings,
        ship: &ShipLimits,
        now: Time,
        out: &mut Output,
    ) {
        self.has_layers = settings.is_progressive();
        self.always_sends_reduced = settings.always_sends_reduced();
        let destination = Destination {
            shore: shore.name.get_ref().clone(),
            fingerprint: shore.fingerprint,
            run: self.run,
        };
        let mut earlier = std::mem::take(&mut self.paths);
        for route in shore.routes() {
            let mut path = match earlier
                .iter()
                .position(|path| path.route.name() == route.name())
            {
                Some(index) => {
                    let mut path = earlier.remove(index);
                    path.follow(destination.clone(), route, now, out);
                    path
                }
                None => Path::new(destination.clone(), route, self.random.u64(..), ship, now),
            };
            path.timeout = settings.link_timeout();
            self.paths.push(path);
        }
        for removed in &mut earlier {
            removed.close(out);
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Path> {
        self.paths.iter_mut()
    }

    pub(crate) fn senders(&mut self) -> impl Iterator<Item = &mut Sender> {
        self.paths.iter_mut().flat_map(Path::senders)
    }

    pub(crate) fn in_flight(&self) -> usize {
        self.sender().map_or(0, Sender::in_flight)
    }

    pub(crate) fn owns(&self, id: ConnectionId) -> bool {
        self.connection(id).is_some()
    }

    pub(crate) fn owner(&mut self, id: ConnectionId) -> Option<&mut Path> {
        self.paths
            .iter_mut()
            .find(|path| path.connection(id).is_some())
    }

    fn connection(&self, id: ConnectionId) -> Option<(&Connection, &PathLimits)> {
        self.paths
            .iter()
            .find_map(|path| Some((path.connection(id)?, &path.limits)))
    }

    pub(crate) fn next_deadline(&self, now: Moment) -> Option<Moment> {
        earliest(self.paths.iter().map(|path| path.next_deadline(now)))
    }

    pub(crate) fn connect_or_hang_up(&mut self, ship: &ShipLimits, now: Time, out: &mut Output) {
        for path in &mut self.paths {
            path.connect_or_hang_up(&self.addresses, ship, now, out);
        }
    }

    pub(crate) fn on_connected(&mut self, id: ConnectionId, found: SocketAddr, now: Time) {
        for path in &mut self.paths {
            let is_opened = path.open(id, now);
            if is_opened {
                self.addresses.insert(path.route.first_hop().clone(), found);
            }
        }
    }

    pub(crate) fn on_connection_event(
        &mut self,
        id: ConnectionId,
        event: ConnectionEvent<ShoreMessage>,
        ship: &mut ShipLimits,
        now: Time,
        out: &mut Output,
    ) -> Option<PathEvent> {
        let path = self
            .paths
            .iter_mut()
            .find(|path| path.connection(id).is_some())?;
        path.on_connection_event(id, event, &mut self.addresses, ship, now, out)
    }

    /// A welcome shows which release the shore is of.
    pub(crate) fn on_welcome(&mut self, id: ConnectionId, capabilities: Capabilities) {
        if let Some(sender) = self.sender_mut(id) {
            self.is_old_shore = !sender.is_pipelined();
        }
        self.takes_pieces = capabilities.takes_pieces() && !self.is_old_shore;
    }

    pub(crate) fn is_active_healthy(&self) -> bool {
        self.is_active_healthy
    }

    pub(crate) fn is_progressive(&self) -> bool {
        self.has_layers && !self.is_old_shore
    }

    /// The filter of a path that has no limits of its own.
    pub(crate) fn widest_filter(&self) -> PathFilter {
        PathFilter {
            always_sends_reduced: self.always_sends_reduced,
            ..PathFilter::open(self.is_progressive(), self.is_old_shore)
        }
    }

    pub(crate) fn filter(&self, path: &Path, ship: &ShipLimits) -> PathFilter {
        let mut filter = self.widest_filter();
        filter.name = Some(path.route.name().clone());
        filter.up_to = path.route.up_to;
        filter.bulk_room = path.limits.bulk_room(ship);
        if filter.is_progressive {
            filter.headroom = path.limits.headroom(ship);
        }
        filter
    }

    /// The filter of the path that carries the files, or of the preferred path while none does.
    pub(crate) fn present_filter(&self, ship: &ShipLimits) -> PathFilter {
        let active = self.paths.iter().find(|path| self.is_active(path));
        match active.or(self.paths.first()) {
            Some(path) => self.filter(path, ship),
            None => self.widest_filter(),
        }
    }

    /// Tells each path how pressing the waiting items are that pass its filter.
    pub(crate) fn mark_work(
        &mut self,
        work: impl Fn(PathFilter) -> Option<Priority>,
        ship: &ShipLimits,
    ) {
        for index in 0..self.paths.len() {
            self.paths[index].work = work(self.filter(&self.paths[index], ship));
        }
    }

    /// Gives the files to the first healthy path that may carry the most pressing of them. Returns
    /// whether the active connection has changed.
    pub(crate) fn choose_active(&mut self, ship: &ShipLimits, now: Time, out: &mut Output) -> bool {
        let mut turns = Vec::from_iter(0..self.paths.len());
        turns.sort_by_key(|&index| (self.paths[index].work.is_none(), self.paths[index].work));
        let mut best = PathHealth::Unusable;
        let mut chosen = 0;
        self.active_leaves = None;
        for index in turns {
            let path = &mut self.paths[index];
            path.check(ship, now, out);

            let is_its_turn = best == PathHealth::Unusable;
            let is_needed = if path.route.on_demand {
                is_its_turn && path.work.is_some()
            } else {
                is_its_turn || !self.is_old_shore
            };
            path.set_demand(is_needed, ship, now);
            if is_its_turn {
                best = path.health(now.moment);
                chosen = index;
            } else if index < chosen && path.health(now.moment) != PathHealth::Unusable {
                self.active_leaves = self.active_leaves.or(path.work);
            }
        }
        self.is_active_healthy = matches!(best, PathHealth::Healthy(_));
        let active = match best {
            PathHealth::Healthy(id) => Some(id),
            PathHealth::Awaited => None,
            PathHealth::Unusable => self.last_resort(ship),
        };
        if active == self.active {
            return false;
        }

        if let Some(earlier) = self.active.and_then(|id| self.sender_mut(id)) {
            earlier.stop_carrying();
        }
        self.active = active;
        if self.paths.len() > 1
            && let Some(path) = active.and_then(|id| self.owner(id))
        {
            path.log(PathLogEntry::Carries, out);
        }
        true
    }

    /// A stalled connection may only be slow, so it keeps its files while there is none better.
    fn last_resort(&self, ship: &ShipLimits) -> Option<ConnectionId> {
        let free = self
            .paths
            .iter()
            .filter(|path| path.limits.stop_reason(ship).is_none());
        let mut usable = free
            .filter_map(Path::welcomed_connection)
            .map(|connection| connection.id);
        if usable.clone().any(|id| Some(id) == self.active) {
            self.active
        } else {
            usable.next()
        }
    }

    fn sender_mut(&mut self, id: ConnectionId) -> Option<&mut Sender> {
        self.owner(id)?.connection_mut(id)?.sender_mut()
    }

    pub(crate) fn active(&mut self, ship: &ShipLimits) -> Option<ActiveConnection<'_>> {
        let id = self.active?;
        let path = self
            .paths
            .iter()
            .find(|path| path.connection(id).is_some())?;
        Some(ActiveConnection {
            capabilities: path.connection(id)?.capabilities()?,
            speed: self.speed(ship),
            has_budget: path.limits.has_budget(ship),
            filter: PathFilter {
                leaves: self.active_leaves,
                ..self.filter(path, ship)
            },
            sender: self.sender_mut(id)?,
        })
    }

    pub(crate) fn sender(&self) -> Option<&Sender> {
        let (connection, _) = self.connection(self.active?)?;
        connection.sender()
    }

    /// The connection for reports: the active connection, or else the `last` one while that is
    /// open.
    pub(crate) fn reporting_connection(&self, last: Option<ConnectionId>) -> Option<ConnectionId> {
        let (connection, _) = self.connection(self.active.or(last)?)?;
        if connection.can_report() {
            Some(connection.id)
        } else {
            None
        }
    }

    /// The active connection's speed, in bytes a second.
    pub(crate) fn speed(&self, ship: &ShipLimits) -> Option<f64> {
        self.speed_of(self.active?, ship)
    }

    /// In bytes a second. Until it is measured, the rate limit is the best guess.
    pub(crate) fn speed_of(&self, id: ConnectionId, ship: &ShipLimits) -> Option<f64> {
        let (connection, limits) = self.connection(id)?;
        let limit = limits.rate(ship).map(|rate| rate.0);
        [connection.sender()?.speed(), limit]
            .into_iter()
            .flatten()
            .reduce(f64::min)
    }

    /// The state of the link as a whole is that of its best path.
    pub(crate) fn state(&self, ship: &ShipLimits, now: Time) -> LinkState {
        let any = |state| self.paths.iter().any(|path| path.state(ship, now) == state);
        if any(PathState::Up) || any(PathState::Stalled) {
            LinkState::Up
        } else if self.paths.iter().any(|path| path.is_standing_by(ship)) {
            LinkState::Idle
        } else if any(PathState::Down) {
            LinkState::Down
        } else if any(PathState::Idle) {
            LinkState::Idle
        } else if any(PathState::Paused) {
            LinkState::Paused
        } else {
            LinkState::BudgetSpent
        }
    }

    /// Raises the paths' alarms in `status`.
    pub(crate) fn report(
        &self,
        shore: &PeerName,
        status: &mut Status,
        ship: &ShipLimits,
        now: Time,
    ) -> Vec<PathStatus> {
        let mut connections = self.paths.iter().filter_map(Path::welcomed_connection);
        if connections.any(|connection| connection.sender().is_some_and(Sender::has_twin)) {
            status.raise(AlarmKind::Duplicate, Some(shore.as_str()), TWIN.to_owned());
        }

        let mut reports = Vec::new();
        for path in &self.paths {
            let report = self.describe(path, ship, now);
            if let Some((kind, message)) = self.alarm_of(path, ship, now) {
                let message = format!("the path {} {message}", report.name);
                status.raise(kind, Some(shore.as_str()), message);
            }
            reports.push(report);
        }
        reports
    }

    fn is_active(&self, path: &Path) -> bool {
        self.active.is_some_and(|id| path.connection(id).is_some())
    }

    fn describe(&self, path: &Path, ship: &ShipLimits, now: Time) -> PathStatus {
        let mut report = PathStatus {
            name: path.route.name().to_string(),
            state: path.state(ship, now),
            limits: path.limits.own.status(),
            ..PathStatus::default()
        };
        if report.state == PathState::Up && self.is_active(path) {
            report.state = PathState::Carrying;
        }
        if let Some(fault) = &path.fault {
            report.error.consider(fault);
        }
        report
    }

    fn alarm_of(&self, path: &Path, ship: &ShipLimits, now: Time) -> Option<(AlarmKind, String)> {
        if path.limits.own.is_spent() {
            return Some((
                AlarmKind::BudgetSpent,
                format!(
                    "waits, since {}",
                    path.limits.own.why_spent(PATH_BUDGETS_FILE)
                ),
            ));
        }
        let is_news = match self.state(ship, now) {
            LinkState::Up => !path.is_awaited(now.moment),
            LinkState::Idle => !path.is_standing_by(ship),
            // The link's own alarm says it all.
            LinkState::Down | LinkState::Paused | LinkState::BudgetSpent => false,
        };
        if !is_news {
            return None;
        }
        let is_passed_over = path.is_penalised(now.moment) && !self.is_active(path);
        let message = match (path.state(ship, now), &path.fault) {
            (PathState::Up, _) if is_passed_over => {
                "connects and carries nothing; check its MTU".to_owned()
            }
            (PathState::Stalled, _) => "has stalled; a new connection is being tried".to_owned(),
            (PathState::Down, Some(fault)) => format!("is down: {}", fault.message),
            (PathState::Down, None) => "is down".to_owned(),
            _ => return None,
        };
        Some((AlarmKind::PathDown, message))
    }
}
