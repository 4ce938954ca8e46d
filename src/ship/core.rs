//! The ship's core: its parts, joined.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::messages::request::Reason;
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{ConnectionId, FileId, FileName, PeerName};

use super::action::{Action, StateFile, TakeJob};
use super::context::Context;
use super::event::Event;
use super::intake::take_order::Purpose;
use super::intake::tracker::StoredIntake;
use super::output::Output;
use super::peer::Peer;
use super::settings::ship_settings::ShipSettings;
use crate::service::runtime::command::{Caller, QueueCommand};
use crate::service::runtime::core::Core;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{Role, Status};
use crate::service::status::fault::Fault;
use crate::ship::encode::order::EncodingOutcome;
use crate::ship::intake::take_order::Taken;
use crate::ship::intake::tracker::Intake;
use crate::ship::limits::budget::{BUDGET_FILE, Budget, DailyCount, PathDays};
use crate::ship::limits::ship_limits::{Allowance, StopReason};
use crate::ship::schedule::queue_command;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::spool::cleanup::Cleanup;
use crate::ship::spool::disk_space::DiskSpace;
use crate::ship::spool::items::{Item, Spool};
use crate::ship::spool::unread_labels::{LabelRead, UnreadItems};
use crate::ship::transport::path::Path;

/// Cleanup looks at every item, so a spool of many is cleaned up after several changes and not each.
const CLEANUP_REST_AN_ITEM: Duration = Duration::from_micros(20);

/// What a ship starts from.
pub(crate) struct Stored {
    pub items: Vec<Item>,
    /// The other items, whose labels are damaged or cannot be read.
    pub unsound: Vec<(FileId, LabelRead)>,
    pub intake: StoredIntake,
    pub schedules: BTreeMap<PeerName, Schedule>,
    pub day: Option<DailyCount>,
    pub path_days: PathDays,
    pub is_paused: bool,
    /// Tells this boot of the machine from others.
    pub boot: String,
}

pub(crate) struct Ship {
    context: Context,
    intake: Intake,
    peers: BTreeMap<PeerName, Peer>,
    /// The spool's revision when it was last cleaned up, or `None` if that is due for another reason.
    cleaned_revision: Option<u64>,
    next_cleanup: Moment,
    /// What the undelivered files took up then, with all that is kept before them.
    protected_bytes: u64,
    disk: DiskSpace,
    unread: UnreadItems,
    /// Why it cannot be told whether the ship is paused. It counts as paused meanwhile.
    pause_fault: Option<Fault>,
    random: fastrand::Rng,
}

impl Ship {
    pub(crate) fn new(settings: Arc<ShipSettings>, stored: Stored, seed: u64, now: Time) -> Self {
        let mut spool = Spool::default();
        for item in stored.items {
            spool.add(item);
        }
        let intake = Intake::new(
            settings.clone(),
            stored.intake,
            &spool,
            stored.boot.clone(),
            now,
        );
        let volume_interval = intake.volume_interval();
        let mut ship = Self {
            intake,
            next_cleanup: Moment::BOOT,
            protected_bytes: 0,
            disk: DiskSpace::default(),
            unread: UnreadItems::default(),
            pause_fault: None,
            peers: BTreeMap::new(),
            cleaned_revision: None,
            random: fastrand::Rng::with_seed(seed),
            context: Context {
                now,
                volume_interval,
                settings,
                spool,
                is_more_coming: false,
                is_paused: stored.is_paused,
                is_stopping: false,
                allowance: Allowance::new(Budget::new(stored.day, stored.boot.clone(), now)),
                path_days: stored.path_days,
                boot: stored.boot,
                found: BTreeMap::new(),
                last_connection: ConnectionId::default(),
                out: Output::new(now),
            },
        };
        ship.match_peers_to_settings(stored.schedules);
        ship.on_labels_read(stored.unsound);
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
            peer.reschedule();
            peer.exchange.reporter.list_again();
            self.peers.insert(name.clone(), peer);
        }
        for removed in all_paths(&mut earlier) {
            removed.close(context);
        }
    }

    fn cleanup(&mut self) -> Cleanup<'_> {
        Cleanup {
            peers: &self.peers,
            intake: &mut self.intake,
            disk: &mut self.disk,
            spool: &mut self.context.spool,
            settings: &self.context.settings,
            now: self.context.now,
            out: &mut self.context.out,
        }
    }

    fn on_labels_read(&mut self, labels: Vec<(FileId, LabelRead)>) {
        for (id, label) in labels {
            self.unread.remove(id);
            match label {
                _ if self.context.spool.get(id).is_some() => {}
                LabelRead::Sound(item) => self.add_to_spool(*item),
                LabelRead::Absent => self.cleanup().set_aside_unknown(id, None),
                LabelRead::Damaged(cause) => self.cleanup().set_aside_unknown(id, Some(cause)),
                LabelRead::Failed(error) => {
                    let message = format!("cannot read a file in the spool: {error}");
                    self.unread.add(id, Some(self.context.out.error(message)));
                }
            }
        }
    }

    /// Every item joins the spool here, once it is safely on the disk.
    fn add_to_spool(&mut self, item: Item) {
        if item.label.is_on_request {
            for peer in self.peers.values_mut() {
                peer.mark_not_due(item.id);
            }
        }
        self.context.spool.add(item);
        self.reconsider_requests();
    }

    fn on_taken(&mut self, taken: Taken) {
        let Some((purpose, name)) = self.intake.being_taken() else {
            return;
        };
        for item in taken.items {
            self.disk.on_stored();
            self.add_to_spool(item);
        }
        let spool = &self.context.spool;
        let id = taken.outcome.as_ref().ok().and_then(|record| record.item);
        // The item was on the disk already, as after a removal that failed.
        if let Some(id) = id.filter(|&id| spool.get(id).is_none()) {
            self.unread.add(id, None);
        }
        if purpose == Purpose::Requested {
            let outcome = match &taken.outcome {
                Ok(_) => id
                    .and_then(|id| spool.get(id))
                    .map(Arc::as_ref)
                    .ok_or(Reason::Unreadable),
                Err(error) => Err(error.reason()),
            };
            for peer in self.peers.values_mut() {
                peer.exchange.requests.on_fetched(&name, outcome);
            }
        }

        let shortage = self.intake.on_taken(
            taken.outcome,
            taken.content_info,
            self.context.now,
            &mut self.context.out,
        );
        if matches!(purpose, Purpose::New | Purpose::Dropped) {
            self.context.is_more_coming = self.intake.has_complete_files();
            self.context.volume_interval = self.intake.volume_interval();
        }
        self.reconsider_requests();
        if let Some(shortage) = shortage {
            // The requests come first, or a copy that a shore has asked for might be removed.
            self.review_requests();
            self.cleanup().make_room(shortage);
        }
    }

    fn on_encoded(&mut self, outcome: EncodingOutcome) {
        for unreadable in outcome.unreadable {
            self.cleanup().set_aside(unreadable);
        }
        if let Some(peer) = self.peers.get_mut(&outcome.shore) {
            peer.on_encoded(outcome.spec, outcome.frame, &mut self.context);
        }
    }

    /// Returns once the change is in the actions, so that the caller hears of it when it is saved.
    fn on_command(&mut self, command: QueueCommand, caller: Caller) -> Vec<Action> {
        let history = self.intake.history();
        let response = match command {
            QueueCommand::List => {
                let files = queue_command::list(&self.peers, history, &self.context);
                return vec![Action::Respond(caller.answer(Ok(files)))];
            }
            QueueCommand::First(name) => {
                let outcome =
                    queue_command::put_first(&name, &mut self.peers, history, &mut self.context);
                Action::Respond(caller.answer(outcome))
            }
            QueueCommand::Drop(name) => {
                let outcome = self.discard(&name);
                Action::Take(TakeJob::Respond(caller.answer(outcome)))
            }
        };
        let mut actions = self.advance();
        actions.push(response);
        actions
    }

    fn discard(&mut self, name: &FileName) -> Result<(), String> {
        let names = queue_command::discard(name, &mut self.cleanup())?;
        for peer in self.peers.values_mut() {
            for name in &names {
                peer.exchange.requests.decline_name(name, Reason::Withdrawn);
            }
            peer.reschedule();
        }
        Ok(())
    }

    /// Where a requested file is to be had may have changed.
    fn reconsider_requests(&mut self) {
        for peer in self.peers.values_mut() {
            peer.exchange.requests.is_stale = true;
        }
    }

    fn review_requests(&mut self) {
        for peer in self.peers.values_mut() {
            let has_changed = peer.review_requests(&self.intake, &mut self.context);
            if has_changed {
                self.cleaned_revision = None;
            }
        }
    }

    fn send_reports(&mut self) {
        let mut due = Vec::new();
        for (name, peer) in &mut self.peers {
            if peer.is_report_due(&self.context) {
                due.push(name.clone());
            }
        }
        if due.is_empty() {
            return;
        }
        let status = self.status(self.context.now);
        for (name, peer) in &mut self.peers {
            if due.contains(name) {
                peer.send_report(&self.intake, &status, &mut self.context);
            }
        }
    }

    /// `None` if nothing has changed.
    fn cleanup_at(&self) -> Option<Moment> {
        let spool = &self.context.spool;
        if self.cleaned_revision == Some(spool.revision()) {
            None
        } else if spool.bytes() > self.context.settings.spool_limit.0 {
            Some(Moment::BOOT)
        } else {
            Some(self.next_cleanup)
        }
    }

    fn clean_spool(&mut self) {
        self.protected_bytes = self.cleanup().keep_within_limit();
        let spool = &self.context.spool;
        self.cleaned_revision = Some(spool.revision());
        self.next_cleanup =
            self.context.now.moment + CLEANUP_REST_AN_ITEM.mul_f64(spool.count() as f64);
        for peer in self.peers.values_mut() {
            peer.reschedule();
        }
    }

    /// How many bytes a dropped file may take up without pushing another undelivered one out.
    fn room(&self) -> Option<u64> {
        if self.cleanup_at().is_some() {
            return None;
        }
        let mut limit = self.context.settings.spool_limit.0;
        // A file that is over the limit by itself can still go alone.
        if self.protected_bytes == 0 {
            limit = u64::MAX;
        }
        let limit = limit.min(self.disk.capacity(self.context.now.moment)?);
        Some(limit.saturating_sub(self.protected_bytes))
    }

    fn advance_to(&mut self, now: Time) {
        self.context.now = now;
        self.context.out.advance_to(now);
        self.context.allowance.budget.advance_to(now);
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
        self.send_reports();
        for peer in self.peers.values_mut() {
            peer.finish_round(&mut self.context);
        }
    }

    fn advance(&mut self) -> Vec<Action> {
        let settings = &self.context.settings;
        let spread = settings.daily_budget.filter(|_| settings.is_progressive());
        self.context.allowance.budget.spread(spread);
        // Before the cleanup, which would remove a copy that nobody is known to want.
        self.review_requests();
        if self
            .cleanup_at()
            .is_some_and(|at| at <= self.context.now.moment)
        {
            self.clean_spool();
        }
        if let Some(ids) = self.unread.begin_reading(self.context.now.moment) {
            self.context.out.act(Action::Take(TakeJob::ReadLabels(ids)));
        }
        let mut peers = self.peers.values();
        let requested = peers.find_map(|peer| peer.exchange.requests.to_fetch());
        let room = self.room();
        let (now, out) = (self.context.now, &mut self.context.out);
        self.intake.report_vanished_files(now, out);
        self.intake.save(now, out);
        self.intake.scan_if_due(now, out);
        self.intake.take_next(requested, room, now, out);
        self.advance_peers();
        self.context.out.take_actions()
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
        self.advance_to(now);
        let context = &mut self.context;
        match event {
            Event::Folder(event) => {
                self.intake.on_folder_event(event, now, &mut context.out);
                self.reconsider_requests();
            }
            Event::Spooled(item) => self.add_to_spool(*item),
            Event::Taken(taken) => self.on_taken(*taken),
            Event::LabelsRead(labels) => {
                self.unread.end_reading(now.moment);
                self.on_labels_read(labels);
            }
            Event::Command(command, caller) => return self.on_command(command, caller),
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
                    let needs_less = peer.on_connection_event(connection, news, context);
                    if needs_less {
                        self.cleaned_revision = None;
                    }
                }
            }
            Event::Pause(outcome) => {
                context.is_paused = outcome != Ok(false);
                self.pause_fault = outcome.err().map(|error| {
                    context.out.error(format!(
                        "nothing is sent, since it cannot be told whether the ship is paused: {error}"
                    ))
                });
            }
            Event::Reloaded {
                settings,
                schedules,
            } => {
                context.settings = settings.clone();
                self.intake.on_reloaded(settings);
                self.cleaned_revision = None;
                self.match_peers_to_settings(schedules);
            }
            Event::Stopping => {
                context.is_stopping = true;
                let exact = context.allowance.budget.save_ahead(0);
                context.out.act(Action::Save(StateFile::Budget(exact)));
                for path in all_paths(&mut self.peers) {
                    path.limits.save_exactly(context);
                }
            }
        }
        self.advance()
    }

    fn wake(&mut self, now: Time) -> Vec<Action> {
        self.advance_to(now);
        self.advance()
    }

    fn next_deadline(&self) -> Option<Moment> {
        let peers = self
            .peers
            .values()
            .map(|peer| peer.next_deadline(&self.context));
        let midnight = self.context.allowance.budget.midnight();
        earliest(peers.chain([
            self.intake.next_deadline(),
            self.unread.next_deadline(),
            self.cleanup_at(),
            Some(midnight),
        ]))
    }

    fn status(&self, now: Time) -> Status {
        let context = &self.context;
        let mut status = Status::new(Role::Ship);
        status.bytes_today = Some(context.allowance.budget.spent());
        status.daily_budget_bytes = context.settings.daily_budget.map(|budget| budget.0);
        status.spool_bytes = Some(context.spool.bytes());
        for fault in self.pause_fault.iter().chain(&self.unread.fault()) {
            status.raise_fault(AlarmKind::Storage, None, fault);
        }
        match context.stop_reason() {
            Some(StopReason::Paused) if self.pause_fault.is_some() => {}
            Some(StopReason::Paused) => {
                let message = "sending is paused; `uflink resume` ends that";
                status.raise(AlarmKind::Paused, None, message.to_owned());
            }
            Some(StopReason::BudgetSpent) => {
                let why = context.allowance.budget.why_spent(BUDGET_FILE);
                status.raise(
                    AlarmKind::BudgetSpent,
                    None,
                    format!("the daily budget {why}"),
                );
            }
            None => {}
        }
        if let Some(message) = context.settings.shore_listed_twice() {
            status.raise(AlarmKind::Duplicate, None, message);
        }
        self.intake.report(&mut status, now.moment);
        for peer in self.peers.values() {
            peer.report(&mut status, context, now);
        }
        status
    }
}
