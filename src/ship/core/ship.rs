//! The ship's core: its parts, joined.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use super::action::Action;
use super::allowance::{Allowance, Hold};
use super::budget::{Budget, Day, PathDays};
use super::context::Context;
use super::encoding::{EncodingOutcome, Unreadable};
use super::event::{Event, FolderEvent};
use super::habits::Habits;
use super::health::Health;
use super::intake::Intake;
use super::keeper::Keeper;
use super::path::Path;
use super::peer::Peer;
use super::register::{Register, Seen};
use super::room::DiskRoom;
use super::schedule::Schedule;
use super::spool::{Item, Spool};
use crate::link::message::Modified;
use crate::link::{ConnectionId, FileName, PeerName};
use crate::service::core::Core;
use crate::service::hush::{Hush, Throttle};
use crate::service::status::{AlarmKind, Role, Status};
use crate::ship::settings::ShipSettings;
use crate::time::{Moment, Time, earliest};

/// Tidying looks at every item, so a spool of many is tidied after several changes and not each.
const TIDY_REST_AN_ITEM: Duration = Duration::from_micros(20);

/// What a ship starts from.
pub(crate) struct Stored {
    pub items: Vec<Item>,
    /// Items whose labels cannot be read.
    pub damaged: Vec<Unreadable>,
    pub seen: BTreeMap<FileName, Seen>,
    pub habits: Habits,
    /// The files that were open for writing when the sender last stopped, in this boot.
    pub were_open: BTreeSet<FileName>,
    pub first_start: Option<Modified>,
    pub schedules: BTreeMap<PeerName, Schedule>,
    pub day: Option<Day>,
    pub path_days: PathDays,
    pub is_paused: bool,
    /// Tells this boot of the machine from others.
    pub boot: String,
}

pub(crate) struct Ship {
    context: Context,
    intake: Intake,
    peers: BTreeMap<PeerName, Peer>,
    /// The spool's revision when it was last tidied, or `None` if that is due for another reason.
    tidied: Option<u64>,
    next_tidy: Moment,
    /// What the undelivered files took up then.
    pending_bytes: u64,
    disk: DiskRoom,
    random: fastrand::Rng,
}

impl Ship {
    pub(crate) fn new(settings: Arc<ShipSettings>, stored: Stored, seed: u64, now: Time) -> Self {
        let mut spool = Spool::default();
        for item in stored.items {
            spool.add(item);
        }
        let newest = spool.newest().max(stored.habits.newest());
        let register = Register::new(stored.seen, newest, stored.first_start);
        let mut ship = Self {
            intake: Intake::new(register, stored.were_open),
            next_tidy: Moment::BOOT,
            pending_bytes: 0,
            disk: DiskRoom::default(),
            peers: BTreeMap::new(),
            tidied: None,
            random: fastrand::Rng::with_seed(seed),
            context: Context {
                now,
                settings,
                spool,
                is_more_coming: false,
                is_paused: stored.is_paused,
                allowance: Allowance::new(Budget::new(stored.day, stored.boot.clone(), now)),
                path_days: stored.path_days,
                boot: stored.boot,
                found: BTreeMap::new(),
                health: Health::new(now.moment),
                habits: Arc::new(stored.habits),
                hush: Hush::default(),
                losses: Throttle::default(),
                last_connection: ConnectionId::default(),
                actions: Vec::new(),
                notes: Vec::new(),
            },
        };
        ship.match_peers_to_settings(stored.schedules);
        for unreadable in stored.damaged {
            ship.keeper().set_aside_unknown(unreadable);
        }
        ship
    }

    fn match_peers_to_settings(&mut self, mut schedules: BTreeMap<PeerName, Schedule>) {
        let context = &mut self.context;
        let mut earlier = std::mem::take(&mut self.peers);
        for shore in context.settings.clone().shores() {
            let name = shore.name.get_ref();
            let mut peer = earlier.remove(name).unwrap_or_else(|| {
                let schedule = schedules.remove(name).unwrap_or_default();
                Peer::new(name.clone(), schedule, self.random.u64(..), context)
            });
            peer.paths.follow(shore, context);
            peer.reconsider();
            self.peers.insert(name.clone(), peer);
        }
        for removed in all_paths(&mut earlier) {
            removed.close(context);
        }
    }

    fn keeper(&mut self) -> Keeper<'_> {
        Keeper {
            peers: &self.peers,
            intake: &mut self.intake,
            disk: &mut self.disk,
            context: &mut self.context,
        }
    }

    fn on_encoded(&mut self, outcome: EncodingOutcome) {
        for unreadable in outcome.unreadable {
            self.keeper().set_aside(unreadable);
        }
        if let Some(peer) = self.peers.get_mut(&outcome.shore) {
            peer.on_encoded(outcome.recipe, outcome.frame, &mut self.context);
        }
    }

    /// `None` if nothing has changed.
    fn tidy_at(&self) -> Option<Moment> {
        let spool = &self.context.spool;
        if self.tidied == Some(spool.revision()) {
            None
        } else if spool.bytes() > self.context.settings.spool_limit.0 {
            Some(Moment::BOOT)
        } else {
            Some(self.next_tidy)
        }
    }

    fn tidy(&mut self) {
        self.pending_bytes = self.keeper().tidy();
        let spool = &self.context.spool;
        self.tidied = Some(spool.revision());
        self.next_tidy = self.context.now.moment + TIDY_REST_AN_ITEM.mul_f64(spool.count() as f64);
        for peer in self.peers.values_mut() {
            peer.reconsider();
        }
    }

    /// How many bytes a dropped file may take up without pushing another undelivered one out.
    fn room(&self) -> Option<u64> {
        if self.tidy_at().is_some() {
            return None;
        }
        let mut limit = self.context.settings.spool_limit.0;
        // A file that is over the limit by itself can still go alone.
        if self.pending_bytes == 0 {
            limit = u64::MAX;
        }
        let limit = limit.min(self.disk.capacity(self.context.now.moment)?);
        Some(limit.saturating_sub(self.pending_bytes))
    }

    fn pass_time(&mut self, now: Time) {
        self.context.now = now;
        self.context.allowance.budget.pass_time(now);
    }

    fn advance_peers(&mut self) {
        let mut in_flight: usize = self.peers.values().map(|peer| peer.paths.in_flight()).sum();
        for peer in self.peers.values_mut() {
            let others = in_flight - peer.paths.in_flight();
            for sender in peer.paths.senders() {
                sender.share_link(others);
            }
            peer.advance(&mut self.context);
            in_flight = others + peer.paths.in_flight();
        }
    }

    fn advance(&mut self) -> Vec<Action> {
        if let Some(shortage) = self.intake.taker.shortage.take() {
            self.keeper().make_room(shortage);
        }
        if self
            .tidy_at()
            .is_some_and(|at| at <= self.context.now.moment)
        {
            self.tidy();
        }
        self.intake.advance(self.room(), &mut self.context);
        self.advance_peers();
        self.context.take_actions()
    }
}

fn all_paths(peers: &mut BTreeMap<PeerName, Peer>) -> impl Iterator<Item = &mut Path> {
    peers.values_mut().flat_map(|peer| peer.paths.iter_mut())
}

fn owner(peers: &mut BTreeMap<PeerName, Peer>, connection: ConnectionId) -> Option<&mut Peer> {
    peers.values_mut().find(|peer| peer.paths.owns(connection))
}

fn path_of(peers: &mut BTreeMap<PeerName, Peer>, connection: ConnectionId) -> Option<&mut Path> {
    owner(peers, connection)?.paths.owner(connection)
}

impl Core for Ship {
    type Event = Event;
    type Action = Action;

    fn handle(&mut self, event: Event, now: Time) -> Vec<Action> {
        self.pass_time(now);
        let context = &mut self.context;
        match event {
            Event::Folder(event) => {
                if matches!(&event, FolderEvent::Taken(taken) if !taken.items.is_empty()) {
                    self.disk.on_stored();
                }
                self.intake.handle(event, context);
            }
            Event::Encoded(outcome) => self.on_encoded(outcome),
            Event::Reached(connection) => {
                if let Some(path) = path_of(&mut self.peers, connection) {
                    path.on_reached(connection, now.moment);
                }
            }
            Event::Connected(connection, found) => {
                if let Some(path) = path_of(&mut self.peers, connection) {
                    path.on_connected(connection, found, context);
                }
            }
            Event::Link(connection, news) => {
                if let Some(peer) = owner(&mut self.peers, connection) {
                    let needs_less = peer.on_news(connection, news, context);
                    if needs_less {
                        self.tidied = None;
                    }
                }
            }
            Event::Pause(is_paused) => context.is_paused = is_paused,
            Event::Reloaded {
                settings,
                schedules,
            } => {
                context.settings = settings;
                context.health.acknowledge_losses();
                self.intake.reconsider();
                self.tidied = None;
                self.match_peers_to_settings(schedules);
            }
            Event::Stopping => {
                let exact = context.allowance.budget.save_ahead(0);
                context.act(Action::SaveBudget(exact));
                for path in all_paths(&mut self.peers) {
                    path.toll.save_exactly(context);
                }
            }
        }
        self.advance()
    }

    fn wake(&mut self, now: Time) -> Vec<Action> {
        self.pass_time(now);
        self.advance()
    }

    fn next_deadline(&self) -> Option<Moment> {
        let peers = self
            .peers
            .values()
            .map(|peer| peer.next_deadline(&self.context));
        let midnight = self.context.allowance.budget.midnight();
        earliest(peers.chain([self.intake.next_deadline(), self.tidy_at(), Some(midnight)]))
    }

    fn status(&self, now: Time) -> Status {
        let context = &self.context;
        let mut status = Status::new(Role::Ship);
        status.bytes_today = Some(context.allowance.budget.spent());
        status.daily_budget_bytes = context.settings.daily_budget.map(|budget| budget.0);
        status.spool_bytes = Some(context.spool.bytes());
        match context.hold() {
            Some(Hold::Paused) => {
                let message = "sending is paused; `uflink resume` ends that";
                status.raise(AlarmKind::Paused, None, message.to_owned());
            }
            Some(Hold::BudgetSpent) => {
                let message = "the daily budget is spent";
                status.raise(AlarmKind::BudgetSpent, None, message.to_owned());
            }
            None => {}
        }
        if let Some(message) = context.settings.shore_listed_twice() {
            status.raise(AlarmKind::Duplicate, None, message);
        }
        self.intake.report(&mut status, context, now.moment);
        for peer in self.peers.values() {
            peer.report(&mut status, context, now);
        }
        status
    }
}
