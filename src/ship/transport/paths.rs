//! All the ways to one shore, and which of them carries its files.

use uflink_protocol::messages::{Capabilities, Run};
use uflink_protocol::time::{Moment, earliest};
use uflink_protocol::{ConnectionId, FileId, Layer, PeerName, Sender};

use super::connection::Line;
use super::path::{Destination, Fitness, Path};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, PathState, PathStatus, Status};
use crate::ship::context::Context;
use crate::ship::limits::path_limits::Toll;
use crate::ship::reporting::log_entry::PathLogEntry;
use crate::ship::schedule::path_filter::Terms;
use crate::ship::settings::ship_settings::Shore;

const TWIN: &str = "the shore says that another sender is using this ship's key; \
    give each ship its own key, and list a shore only once";

/// The connection that files are offered on.
pub(crate) struct Carrier<'a> {
    pub sender: &'a mut Sender,
    pub capabilities: Capabilities,
    /// The lower of its speed and its rate limit, in bytes a second, if the speed is known.
    pub speed: Option<f64>,
    pub has_budget: bool,
    pub terms: Terms,
}

impl Carrier<'_> {
    pub(crate) fn is_unfinished(&self, id: FileId) -> bool {
        let mut unfinished = self.sender.unfinished().iter();
        unfinished.any(|transfer| transfer.id == id)
    }
}

pub(crate) struct Paths {
    /// In order of preference.
    paths: Vec<Path>,
    carrier: Option<ConnectionId>,
    is_carrier_sound: bool,
    /// A shore of version 1 knows no coarse layer, and takes one connection from a ship at a time.
    is_old_shore: bool,
    run: Run,
    random: fastrand::Rng,
}

impl Paths {
    pub(crate) fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            paths: Vec::new(),
            carrier: None,
            is_carrier_sound: false,
            is_old_shore: false,
            run: Run(random.u32(..)),
            random,
        }
    }

    /// A path that keeps its name and its way keeps its connection.
    pub(crate) fn follow(&mut self, shore: &Shore, context: &mut Context) {
        let destination = Destination {
            shore: shore.name.get_ref().clone(),
            fingerprint: shore.fingerprint,
            run: self.run,
        };
        let mut earlier = std::mem::take(&mut self.paths);
        for route in shore.routes() {
            let path = match earlier
                .iter()
                .position(|path| path.route.name() == route.name())
            {
                Some(index) => {
                    let mut path = earlier.remove(index);
                    path.follow(destination.clone(), route, context);
                    path
                }
                None => Path::new(destination.clone(), route, self.random.u64(..), context),
            };
            self.paths.push(path);
        }
        for removed in &mut earlier {
            removed.close(context);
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
        self.line(id).is_some()
    }

    pub(crate) fn owner(&mut self, id: ConnectionId) -> Option<&mut Path> {
        self.paths.iter_mut().find(|path| path.line(id).is_some())
    }

    fn line(&self, id: ConnectionId) -> Option<(&Line, &Toll)> {
        self.paths
            .iter()
            .find_map(|path| Some((path.line(id)?, &path.toll)))
    }

    pub(crate) fn next_deadline(&self, now: Moment) -> Option<Moment> {
        earliest(self.paths.iter().map(|path| path.next_deadline(now)))
    }

    /// A welcome shows which release the shore is of.
    pub(crate) fn on_welcome(&mut self, id: ConnectionId) {
        if let Some(sender) = self.sender_mut(id) {
            self.is_old_shore = !sender.is_pipelined();
        }
    }

    pub(crate) fn is_carrier_sound(&self) -> bool {
        self.is_carrier_sound
    }

    pub(crate) fn is_progressive(&self, context: &Context) -> bool {
        context.settings.is_progressive() && !self.is_old_shore
    }

    /// Those of a path with no limits of its own.
    pub(crate) fn widest_terms(&self, context: &Context) -> Terms {
        Terms {
            up_to: Layer::Exact,
            is_progressive: self.is_progressive(context),
            is_old_shore: self.is_old_shore,
            ration: None,
        }
    }

    pub(crate) fn terms(&self, path: &Path, context: &Context) -> Terms {
        let mut terms = self.widest_terms(context);
        terms.up_to = path.route.up_to;
        if terms.is_progressive {
            terms.ration = path.toll.ration(context);
        }
        terms
    }

    /// Tells each path whether there is any work on its terms.
    pub(crate) fn share_out(&mut self, has_work: impl Fn(Terms) -> bool, context: &Context) {
        for index in 0..self.paths.len() {
            self.paths[index].has_work = has_work(self.terms(&self.paths[index], context));
        }
    }

    /// Gives the files to the first sound path that may carry them. Returns whether another
    /// connection now has them.
    pub(crate) fn choose_carrier(&mut self, context: &mut Context) -> bool {
        let last_with_work = self.paths.iter().rposition(|path| path.has_work);
        let mut best = Fitness::Unfit;
        for (index, path) in self.paths.iter_mut().enumerate() {
            path.check(context);

            let leaves_it_to_another = !path.has_work && last_with_work > Some(index);
            let is_its_turn = best == Fitness::Unfit && !leaves_it_to_another;
            let is_needed = if path.route.on_demand {
                is_its_turn && path.has_work
            } else {
                is_its_turn || !self.is_old_shore
            };
            path.set_demand(is_needed, context);
            if is_its_turn {
                best = path.fitness(context.now.moment);
            }
        }
        self.is_carrier_sound = matches!(best, Fitness::Sound(_));
        let carrier = match best {
            Fitness::Sound(id) => Some(id),
            Fitness::Awaited => None,
            Fitness::Unfit => self.last_resort(context),
        };
        if carrier == self.carrier {
            return false;
        }

        if let Some(earlier) = self.carrier.and_then(|id| self.sender_mut(id)) {
            earlier.stop_carrying();
        }
        self.carrier = carrier;
        if self.paths.len() > 1
            && let Some(path) = carrier.and_then(|id| self.owner(id))
        {
            path.log(PathLogEntry::Carries, context);
        }
        true
    }

    /// A stalled connection may only be slow, so it keeps its files while there is none better.
    fn last_resort(&self, context: &Context) -> Option<ConnectionId> {
        let free = self
            .paths
            .iter()
            .filter(|path| path.toll.hold(context).is_none());
        let mut usable = free.filter_map(Path::welcomed_line).map(|line| line.id);
        if usable.clone().any(|id| Some(id) == self.carrier) {
            self.carrier
        } else {
            usable.next()
        }
    }

    fn sender_mut(&mut self, id: ConnectionId) -> Option<&mut Sender> {
        self.owner(id)?.line_mut(id)?.sender_mut()
    }

    pub(crate) fn carrier(&mut self, context: &Context) -> Option<Carrier<'_>> {
        let id = self.carrier?;
        let path = self.paths.iter().find(|path| path.line(id).is_some())?;
        Some(Carrier {
            capabilities: path.line(id)?.capabilities()?,
            speed: self.speed(context),
            has_budget: path.toll.has_budget(context),
            terms: self.terms(path, context),
            sender: self.sender_mut(id)?,
        })
    }

    pub(crate) fn sender(&self) -> Option<&Sender> {
        let (line, _) = self.line(self.carrier?)?;
        line.sender()
    }

    /// The connection for reports: the carrier, or else the `last` one while that is open.
    pub(crate) fn reporting_line(&self, last: Option<ConnectionId>) -> Option<ConnectionId> {
        let (line, _) = self.line(self.carrier.or(last)?)?;
        if line.can_report() {
            Some(line.id)
        } else {
            None
        }
    }

    /// The carrier's.
    pub(crate) fn speed(&self, context: &Context) -> Option<f64> {
        self.speed_of(self.carrier?, context)
    }

    /// In bytes a second. Until it is measured, the rate limit is the best guess.
    pub(crate) fn speed_of(&self, id: ConnectionId, context: &Context) -> Option<f64> {
        let (line, toll) = self.line(id)?;
        let limit = toll.rate(context).map(|rate| rate.0);
        [line.sender()?.speed(), limit]
            .into_iter()
            .flatten()
            .reduce(f64::min)
    }

    /// The state of the link as a whole is that of its best path.
    pub(crate) fn state(&self, context: &Context) -> LinkState {
        let any = |state| self.paths.iter().any(|path| path.state(context) == state);
        if any(PathState::Up) || any(PathState::Stalled) {
            LinkState::Up
        } else if self.paths.iter().any(|path| path.is_standing_by(context)) {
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
        context: &Context,
    ) -> Vec<PathStatus> {
        let mut lines = self.paths.iter().filter_map(Path::welcomed_line);
        if lines.any(|line| line.sender().is_some_and(Sender::has_twin)) {
            status.raise(AlarmKind::Duplicate, Some(shore.as_str()), TWIN.to_owned());
        }

        let mut reports = Vec::new();
        for path in &self.paths {
            let report = self.describe(path, context);
            if let Some((kind, message)) = self.alarm_of(path, context) {
                let message = format!("the path {} {message}", report.name);
                status.raise(kind, Some(shore.as_str()), message);
            }
            reports.push(report);
        }
        reports
    }

    fn is_carrier(&self, path: &Path) -> bool {
        self.carrier.is_some_and(|id| path.line(id).is_some())
    }

    fn describe(&self, path: &Path, context: &Context) -> PathStatus {
        let mut report = PathStatus {
            name: path.route.name().to_string(),
            state: path.state(context),
            bytes_today: Some(path.toll.spent()),
            daily_budget_bytes: path.route.daily_budget.map(|budget| budget.0),
            ..PathStatus::default()
        };
        if report.state == PathState::Up && self.is_carrier(path) {
            report.state = PathState::Carrying;
        }
        if let Some(fault) = &path.fault {
            report.error.consider(fault);
        }
        report
    }

    fn alarm_of(&self, path: &Path, context: &Context) -> Option<(AlarmKind, String)> {
        if path.toll.is_own_budget_spent() {
            return Some((
                AlarmKind::BudgetSpent,
                format!("has a daily budget that {}", path.toll.why_spent()),
            ));
        }
        let is_news = match self.state(context) {
            LinkState::Up => !path.is_awaited(context.now.moment),
            LinkState::Idle => !path.is_standing_by(context),
            // The link's own alarm says it all.
            LinkState::Down | LinkState::Paused | LinkState::BudgetSpent => false,
        };
        if !is_news {
            return None;
        }
        let is_passed_over = path.is_distrusted(context.now.moment) && !self.is_carrier(path);
        let message = match (path.state(context), &path.fault) {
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
