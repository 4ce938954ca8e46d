//! The ship's core: its parts, joined.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::action::{Action, FolderJob};
use super::allowance::{Allowance, Hold, Pacer};
use super::budget::{Budget, Day};
use super::context::Context;
use super::encoding::{EncodingOutcome, Unreadable};
use super::event::Event;
use super::health::Health;
use super::intake::Intake;
use super::listing::Seen;
use super::note::Note;
use super::path::{Endpoint, Path};
use super::peer::Peer;
use super::schedule::Schedule;
use super::spool::{Item, Need, Spool};
use crate::link::{ConnectionId, FileName, PeerName};
use crate::service::core::Core;
use crate::service::status::{AlarmKind, Role, Status};
use crate::ship::settings::ShipSettings;
use crate::time::{Moment, Time, earliest};

/// What a ship starts from.
pub(crate) struct Stored {
    pub items: Vec<Item>,
    pub seen: BTreeMap<FileName, Seen>,
    pub schedules: BTreeMap<PeerName, Schedule>,
    pub day: Option<Day>,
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
    random: fastrand::Rng,
}

impl Ship {
    pub(crate) fn new(settings: Arc<ShipSettings>, stored: Stored, seed: u64, now: Time) -> Self {
        let mut spool = Spool::default();
        for item in stored.items {
            spool.add(item);
        }
        let mut ship = Self {
            intake: Intake::new(stored.seen, spool.newest()),
            peers: BTreeMap::new(),
            tidied: Some(spool.revision()),
            random: fastrand::Rng::with_seed(seed),
            context: Context {
                now,
                settings,
                spool,
                allowance: Allowance {
                    is_paused: stored.is_paused,
                    budget: Budget::new(stored.day, stored.boot, now),
                    pacer: Pacer::default(),
                },
                health: Health::new(now.moment),
                last_connection: ConnectionId::default(),
                actions: Vec::new(),
                notes: Vec::new(),
            },
        };
        ship.match_peers_to_settings(stored.schedules);
        ship
    }

    fn match_peers_to_settings(&mut self, mut schedules: BTreeMap<PeerName, Schedule>) {
        let context = &mut self.context;
        let mut earlier = std::mem::take(&mut self.peers);
        for shore in context.settings.clone().shores() {
            let name = shore.name.get_ref();
            let endpoint = Endpoint {
                address: shore.address.clone(),
                fingerprint: shore.fingerprint,
            };
            let mut peer = earlier.remove(name).unwrap_or_else(|| {
                let path = Path::new(endpoint.clone(), self.random.u64(..));
                Peer::new(
                    name.clone(),
                    path,
                    schedules.remove(name).unwrap_or_default(),
                    context,
                )
            });
            peer.path.lead_to(endpoint, context);
            peer.reconsider();
            self.peers.insert(name.clone(), peer);
        }
        for removed in earlier.values_mut() {
            removed.path.close(None, context);
        }
    }

    fn need(&self, item: &Item) -> Need {
        let needs = self.peers.values().map(|peer| peer.need(item));
        needs.max().unwrap_or(Need::Delivery)
    }

    fn on_encoded(&mut self, outcome: EncodingOutcome) {
        for unreadable in outcome.unreadable {
            self.set_aside(unreadable);
        }
        if let Some(peer) = self.peers.get_mut(&outcome.shore) {
            peer.on_encoded(outcome.recipe, outcome.frame, &mut self.context);
        }
    }

    /// A damaged copy leaves the spool, and is taken again if the folder still has the file.
    fn set_aside(&mut self, unreadable: Unreadable) {
        let Unreadable {
            id,
            cause,
            is_in_folder,
        } = unreadable;
        // It may simply have been removed while the encoder waited.
        let Some(item) = self.context.spool.remove(id) else {
            return;
        };
        let name = &item.label.file.name;
        if self.need(&item) == Need::Delivery && !is_in_folder {
            self.context.health.drops += 1;
        }
        self.context.complain(format!(
            "cannot encode {name}: its copy in the spool cannot be read: {cause}"
        ));
        self.intake.take_again(name, &mut self.context);
        self.context
            .act(Action::Folder(FolderJob::SetAside { id, cause }));
    }

    fn tidy(&mut self) {
        let limit = self.context.settings.spool_limit;
        let evictions = self
            .context
            .spool
            .evictions(|item| self.need(item), limit.0);
        let context = &mut self.context;
        for (need, item) in evictions {
            context.spool.remove(item.id);
            context.act(Action::RemoveItem(item.id));
            if need == Need::Delivery {
                let complaint = format!(
                    "dropped {}, the oldest undelivered file: the spool is at its limit of \
                     {limit}; raise spool-limit or restore the link",
                    item.label.file.name
                );
                context.health.drops += 1;
                context.health.last_error = Some(complaint.clone());
                // Never hushed, since each is a file that someone will miss.
                context.log(Note::Complaint(complaint));
            }
        }
        self.tidied = Some(context.spool.revision());
    }

    fn pass_time(&mut self, now: Time) {
        self.context.now = now;
        self.context.allowance.budget.pass_time(now);
    }

    fn advance(&mut self) -> Vec<Action> {
        if self.tidied != Some(self.context.spool.revision()) {
            self.tidy();
            for peer in self.peers.values_mut() {
                peer.reconsider();
            }
        }
        self.intake.advance(&mut self.context);
        for peer in self.peers.values_mut() {
            peer.advance(&mut self.context);
        }
        self.context.take_actions()
    }
}

fn owner(peers: &mut BTreeMap<PeerName, Peer>, connection: ConnectionId) -> Option<&mut Peer> {
    peers.values_mut().find(|peer| peer.path.owns(connection))
}

impl Core for Ship {
    type Event = Event;
    type Action = Action;

    fn handle(&mut self, event: Event, now: Time) -> Vec<Action> {
        self.pass_time(now);
        let context = &mut self.context;
        match event {
            Event::Folder(event) => self.intake.handle(event, context),
            Event::Encoded(outcome) => self.on_encoded(outcome),
            Event::Connected(connection) => {
                if let Some(peer) = owner(&mut self.peers, connection) {
                    peer.path.on_connected(context);
                }
            }
            Event::Link(connection, news) => {
                if let Some(peer) = owner(&mut self.peers, connection) {
                    let needs_less = peer.on_news(news, context);
                    if needs_less {
                        self.tidied = None;
                    }
                }
            }
            Event::Pause(is_paused) => context.allowance.is_paused = is_paused,
            Event::Reloaded {
                settings,
                schedules,
            } => {
                context.settings = settings;
                self.match_peers_to_settings(schedules);
            }
            Event::Stopping => {
                let exact = context.allowance.budget.save_ahead(0);
                context.act(Action::SaveBudget(exact));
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
        earliest(peers.chain([self.intake.next_deadline(), Some(midnight)]))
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
        context
            .health
            .report(&mut status, context.settings.silence_alarm.0, now.moment);
        for peer in self.peers.values() {
            peer.report(&mut status, context, now);
        }
        status
    }
}
