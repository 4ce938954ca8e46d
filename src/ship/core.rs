//! The sender's core. It hands each event to the part that it concerns, and then lets every part
//! do what is due.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::messages::request::Reason;
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{FileId, FileName, PeerName};

use super::action::{Action, StateFile, TakeJob};
use super::encode::encode_order::EncodingOutcome;
use super::event::Event;
use super::intake::state::{Intake, StoredIntake};
use super::intake::take_order::Purpose;
use super::limits::ship_limits::ShipLimits;
use super::output::Output;
use super::peer::Peer;
use super::settings::ship_settings::ShipSettings;
use super::ship_view::ShipView;
use crate::service::runtime::command::{Caller, QueueCommand};
use crate::service::runtime::core::Core;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{Role, Status};
use crate::service::status::fault::Fault;
use crate::ship::intake::take_order::Taken;
use crate::ship::limits::budget::{BUDGET_FILE, ByteCount, PathCounts};
use crate::ship::limits::ship_limits::StopReason;
use crate::ship::schedule::queue_command;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::settings::source_settings::Priority;
use crate::ship::spool::cleanup::Cleanup;
use crate::ship::spool::disk_space::DiskSpace;
use crate::ship::spool::eviction::Protected;
use crate::ship::spool::items::{Item, Spool};
use crate::ship::spool::unread_labels::{LabelRead, UnreadItems};
use crate::ship::transport::path::Path;

/// A cleanup looks at every item, so the wait between two of them grows by this for each item.
const CLEANUP_WAIT_AN_ITEM: Duration = Duration::from_micros(20);
/// A log's next piece takes in a waiting one that is shorter than this, which is written again.
const LONGEST_OPEN_PIECE: u64 = 128 << 10;

/// What the state folder holds when the sender starts.
pub(crate) struct Stored {
    pub items: Vec<Item>,
    /// The items whose labels are damaged or cannot be read.
    pub unsound: Vec<(FileId, LabelRead)>,
    pub intake: StoredIntake,
    pub schedules: BTreeMap<PeerName, Schedule>,
    pub day: Option<ByteCount>,
    pub path_days: PathCounts,
    pub is_paused: bool,
    /// The kernel's boot id, so that a reboot can be told from a step of the clock.
    pub boot: String,
}

pub(crate) struct Ship {
    view: ShipView,
    limits: ShipLimits,
    out: Output,
    intake: Intake,
    peers: BTreeMap<PeerName, Peer>,
    /// The spool's revision at the last cleanup. It is `None` if one is due for another reason.
    cleaned_revision: Option<u64>,
    next_cleanup: Moment,
    /// As of the last cleanup.
    protected: Protected,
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
        let mut limits = ShipLimits::new(stored.day, stored.path_days, stored.boot, now);
        limits.is_paused = stored.is_paused;
        limits.volume_interval = intake.volume_interval();

        let mut ship = Self {
            view: ShipView {
                now,
                settings,
                spool,
                volume_interval: limits.volume_interval,
                is_more_coming: false,
            },
            limits,
            out: Output::new(now),
            intake,
            peers: BTreeMap::new(),
            cleaned_revision: None,
            next_cleanup: Moment::BOOT,
            protected: Protected::default(),
            disk: DiskSpace::default(),
            unread: UnreadItems::default(),
            pause_fault: None,
            random: fastrand::Rng::with_seed(seed),
        };
        ship.follow_settings(stored.schedules);
        ship.on_labels_read(stored.unsound);
        ship
    }

    /// `schedules` is what the state folder holds for each shore, which only a new shore needs.
    fn follow_settings(&mut self, mut schedules: BTreeMap<PeerName, Schedule>) {
        let Self {
            view, limits, out, ..
        } = self;
        limits.follow(&view.settings, view.now);
        view.spool.follow(&view.settings);

        let mut earlier = std::mem::take(&mut self.peers);
        for shore in view.settings.shores() {
            let name = shore.name.get_ref();
            let mut peer = earlier.remove(name).unwrap_or_else(|| {
                let schedule = schedules.remove(name).unwrap_or_default();
                Peer::new(name.clone(), schedule, self.random.u64(..), view)
            });
            peer.paths
                .follow(shore, &view.settings, limits, view.now, out);
            peer.on_reloaded();
            self.peers.insert(name.clone(), peer);
        }
        for removed in all_paths(&mut earlier) {
            removed.close(out);
        }
    }

    fn cleanup(&mut self) -> Cleanup<'_> {
        Cleanup {
            spool: &mut self.view.spool,
            disk: &mut self.disk,
            peers: &self.peers,
            intake: &mut self.intake,
            settings: &self.view.settings,
            now: self.view.now,
            out: &mut self.out,
        }
    }

    /// Every item joins the spool here, once it is safely on the disk.
    fn add_to_spool(&mut self, mut item: Item) {
        item.follow(&self.view.settings);
        if item.label.is_on_request {
            for peer in self.peers.values_mut() {
                peer.mark_not_due(item.id);
            }
        }
        self.view.spool.add(item);
        self.mark_requests_stale();
    }

    fn on_labels_read(&mut self, labels: Vec<(FileId, LabelRead)>) {
        for (id, label) in labels {
            self.unread.remove(id);
            match label {
                _ if self.view.spool.get(id).is_some() => {}
                LabelRead::Sound(item) => self.add_to_spool(*item),
                LabelRead::Absent => self.cleanup().set_aside_unknown(id, None),
                LabelRead::Damaged(cause) => self.cleanup().set_aside_unknown(id, Some(cause)),
                LabelRead::Failed(error) => {
                    let message = format!("cannot read a file in the spool: {error}");
                    self.unread.add(id, Some(self.out.error(message)));
                }
            }
        }
    }

    fn on_taken(&mut self, taken: Taken) {
        let Taken {
            name,
            content_info,
            items,
            outcome,
        } = taken;
        let Some(purpose) = self.intake.purpose_of(&name) else {
            return;
        };
        for item in items {
            self.disk.on_stored();
            self.add_to_spool(item);
        }
        let id = outcome.as_ref().ok().and_then(|record| record.item);
        let item = id.and_then(|id| self.view.spool.get(id));
        // The item was on the disk already, as after a removal that failed.
        if let (Some(id), None) = (id, item) {
            self.unread.add(id, None);
        }
        if purpose == Purpose::Requested {
            let fetched = match &outcome {
                Ok(_) => item.map(Arc::as_ref).ok_or(Reason::Unreadable),
                Err(error) => Err(error.reason()),
            };
            for peer in self.peers.values_mut() {
                peer.exchange.requests.on_fetched(&name, fetched);
            }
        }

        let shortage =
            self.intake
                .on_taken(&name, outcome, content_info, self.view.now, &mut self.out);
        if matches!(purpose, Purpose::New | Purpose::Dropped) {
            self.view.is_more_coming = self.intake.has_complete_files();
            self.view.volume_interval = self.intake.volume_interval();
            self.limits.volume_interval = self.view.volume_interval;
        }
        self.mark_requests_stale();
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
            peer.on_encoded(outcome.spec, outcome.frame, &self.view, &mut self.out);
        }
    }

    /// The response is the last action, so that the caller hears of a change once it is saved.
    fn on_command(&mut self, command: QueueCommand, caller: Caller) -> Vec<Action> {
        let history = self.intake.history();
        let response = match command {
            QueueCommand::List => {
                let files = queue_command::list(&self.peers, history, &self.view, &self.limits);
                return vec![Action::Respond(caller.answer(Ok(files)))];
            }
            QueueCommand::First(name) => {
                let spool = &self.view.spool;
                let outcome =
                    queue_command::put_first(&name, &mut self.peers, history, spool, &mut self.out);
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

    fn on_pause(&mut self, is_paused: Result<bool, String>) {
        self.limits.is_paused = is_paused != Ok(false);
        self.pause_fault = is_paused.err().map(|error| {
            let why = "it cannot be told whether the ship is paused";
            self.out
                .error(format!("nothing is sent, since {why}: {error}"))
        });
    }

    fn on_stopping(&mut self) {
        self.limits.is_stopping = true;
        self.out
            .save(StateFile::Budget(self.limits.limit.budget.save_ahead(0)));
        for path in all_paths(&mut self.peers) {
            path.limits.save_exactly(&mut self.limits, &mut self.out);
        }
    }

    /// A requested file may now be found in another place.
    fn mark_requests_stale(&mut self) {
        for peer in self.peers.values_mut() {
            peer.exchange.requests.is_stale = true;
        }
    }

    fn review_requests(&mut self) {
        for peer in self.peers.values_mut() {
            let has_changed = peer.review_requests(&self.intake, &self.view.spool, &mut self.out);
            if has_changed {
                self.cleaned_revision = None;
            }
        }
    }

    fn send_reports(&mut self) {
        let mut due = Vec::new();
        for (name, peer) in &mut self.peers {
            if peer.is_report_due(self.view.now) {
                due.push(name.clone());
            }
        }
        if due.is_empty() {
            return;
        }
        let status = self.status_for_shores(self.view.now);
        for (name, peer) in &mut self.peers {
            if due.contains(name) {
                peer.send_report(
                    &self.intake,
                    &status,
                    &self.view,
                    &mut self.limits,
                    &mut self.out,
                );
            }
        }
    }

    /// The part of the status from which the reports to the shores are made.
    fn status_for_shores(&self, now: Time) -> Status {
        let settings = &self.view.settings;
        let mut status = Status::new(Role::Ship);
        status.limits = self.limits.limit.status();
        status.spool_bytes = Some(self.view.spool.bytes());

        for fault in self.pause_fault.iter().chain(&self.unread.fault()) {
            status.raise_fault(AlarmKind::Storage, None, fault);
        }
        match self.limits.stop_reason() {
            Some(StopReason::Paused) if self.pause_fault.is_some() => {}
            Some(StopReason::Paused) => {
                let message = "sending is paused; `uflink resume` ends that";
                status.raise(AlarmKind::Paused, None, message.to_owned());
            }
            Some(StopReason::BudgetSpent) => {
                let message = self.limits.limit.why_spent(BUDGET_FILE);
                status.raise(AlarmKind::BudgetSpent, None, message);
            }
            None => {}
        }
        if let Some(message) = settings.shore_listed_twice() {
            status.raise(AlarmKind::Duplicate, None, message);
        }
        self.intake.report(&mut status, now.moment);
        for peer in self.peers.values() {
            peer.report(
                &mut status,
                now,
                self.intake.history(),
                &self.view,
                &self.limits,
            );
        }
        status
    }

    /// When the next cleanup is due. It is `None` if nothing has changed since the last.
    fn cleanup_at(&self) -> Option<Moment> {
        let spool = &self.view.spool;
        if self.cleaned_revision == Some(spool.revision()) {
            None
        } else if spool.bytes() > self.view.settings.spool_limit.0 {
            Some(Moment::BOOT)
        } else {
            Some(self.next_cleanup)
        }
    }

    fn clean_spool(&mut self) {
        // No file may be dropped for the room that a superseded one takes.
        if self.view.spool.bytes() > self.view.settings.spool_limit.0 {
            for peer in self.peers.values_mut() {
                peer.review_versions(&self.view);
            }
        }
        self.protected = self.cleanup().keep_within_limit();
        let spool = &self.view.spool;
        self.cleaned_revision = Some(spool.revision());
        self.next_cleanup =
            self.view.now.moment + CLEANUP_WAIT_AN_ITEM.mul_f64(spool.count() as f64);
        for peer in self.peers.values_mut() {
            peer.reschedule();
        }
    }

    /// How many bytes a dropped file may take up without pushing another undelivered one out.
    fn room(&self, priority: Priority) -> Option<u64> {
        if self.cleanup_at().is_some() {
            return None;
        }
        let protected_bytes = self.protected.bytes_from(priority);
        let mut limit = self.view.settings.spool_limit.0;
        // A file that is over the limit by itself can still go alone.
        if protected_bytes == 0 {
            limit = u64::MAX;
        }
        let limit = limit.min(self.disk.capacity(self.view.now.moment)?);
        Some(limit.saturating_sub(protected_bytes))
    }

    fn advance_to(&mut self, now: Time) {
        self.view.now = now;
        self.out.advance_to(now);
        self.limits.advance_to(now);
    }

    fn advance_intake(&mut self) {
        let mut peers = self.peers.values();
        let requested = peers.find_map(|peer| peer.exchange.requests.to_fetch());
        let [usual, bulk] = [Priority::Normal, Priority::Bulk].map(|priority| self.room(priority));
        let room = |priority| {
            if priority == Priority::Bulk {
                bulk
            } else {
                usual
            }
        };
        let now = self.view.now;

        self.intake.report_vanished_files(now, &mut self.out);
        self.intake.save(now, &mut self.out);
        self.intake.scan_if_due(now, &mut self.out);
        let open_piece = |id| {
            let item = self.view.spool.get(id)?;
            let is_small = item.label.file.piece_length() < LONGEST_OPEN_PIECE;
            let is_open = is_small && self.peers.values().all(|peer| peer.has_yet_to_touch(id));
            item.label.file.log_place().filter(|_| is_open)
        };
        self.intake
            .take_next(requested, &room, &open_piece, now, &mut self.out);
    }

    fn advance_peers(&mut self) {
        // The shores share one link, so each must know how much the others have in flight.
        let mut in_flight: usize = self.peers.values().map(|peer| peer.paths.in_flight()).sum();
        for peer in self.peers.values_mut() {
            let others = in_flight - peer.paths.in_flight();
            for sender in peer.paths.senders() {
                sender.share_link(others);
            }
            let needs_less = peer.advance(&self.view, &mut self.limits, &mut self.out);
            if needs_less {
                self.cleaned_revision = None;
            }
            in_flight = others + peer.paths.in_flight();
        }
        self.send_reports();
        for peer in self.peers.values_mut() {
            peer.finish_round(&self.limits, self.view.now, &mut self.out);
        }
    }

    fn is_cleanup_due(&self) -> bool {
        self.cleanup_at()
            .is_some_and(|at| at <= self.view.now.moment)
    }

    fn advance(&mut self) -> Vec<Action> {
        loop {
            // The requests come first, or the cleanup might remove a copy that a shore has asked for.
            self.review_requests();
            if self.is_cleanup_due() {
                self.clean_spool();
            }
            if let Some(ids) = self.unread.begin_reading(self.view.now.moment) {
                self.out.act(Action::Take(TakeJob::ReadLabels(ids)));
            }
            self.advance_intake();
            self.advance_peers();
            // A shore may have turned out to need less, since a newer version has come.
            if !self.is_cleanup_due() {
                return self.out.take_actions();
            }
        }
    }
}

fn all_paths(peers: &mut BTreeMap<PeerName, Peer>) -> impl Iterator<Item = &mut Path> {
    peers.values_mut().flat_map(|peer| peer.paths.iter_mut())
}

impl Core for Ship {
    type Event = Event;
    type Action = Action;

    fn handle(&mut self, event: Event, now: Time) -> Vec<Action> {
        self.advance_to(now);
        match event {
            Event::Folder(source, event) => {
                self.intake
                    .on_folder_event(source.as_ref(), event, now, &mut self.out);
                self.mark_requests_stale();
            }
            Event::Spooled(item) => self.add_to_spool(*item),
            Event::Taken(taken) => self.on_taken(*taken),
            Event::LabelsRead(labels) => {
                self.unread.end_reading(now.moment);
                self.on_labels_read(labels);
            }
            Event::Command(command, caller) => return self.on_command(command, caller),
            Event::Encoded(outcome) => self.on_encoded(*outcome),
            Event::Reached(id) => {
                for path in all_paths(&mut self.peers) {
                    path.on_reached(id, now.moment);
                }
            }
            Event::Connected(id, address) => {
                for peer in self.peers.values_mut() {
                    peer.paths.on_connected(id, address, now);
                }
            }
            Event::Link(id, event) => {
                if let Some(peer) = self.peers.values_mut().find(|peer| peer.paths.owns(id)) {
                    let needs_less = peer.on_connection_event(
                        id,
                        event,
                        &self.view,
                        &mut self.limits,
                        &mut self.out,
                    );
                    if needs_less {
                        self.cleaned_revision = None;
                    }
                }
            }
            Event::Pause(is_paused) => self.on_pause(is_paused),
            Event::Reloaded {
                settings,
                schedules,
                sources,
            } => {
                self.view.settings = settings.clone();
                self.intake.on_reloaded(settings, sources, now.moment);
                self.cleaned_revision = None;
                self.follow_settings(schedules);
            }
            Event::Stopping => self.on_stopping(),
        }
        self.advance()
    }

    fn wake(&mut self, now: Time) -> Vec<Action> {
        self.advance_to(now);
        self.advance()
    }

    fn next_deadline(&self) -> Option<Moment> {
        let peers = self.peers.values();
        let peers = peers.map(|peer| peer.next_deadline(self.view.now));
        earliest(peers.chain([
            self.intake.next_deadline(),
            self.unread.next_deadline(),
            self.cleanup_at(),
            Some(self.limits.limit.budget.midnight()),
        ]))
    }

    fn status(&self, now: Time) -> Status {
        let mut status = self.status_for_shores(now);
        for peer in self.peers.values() {
            peer.report_budget_wait(&mut status, &self.view, &self.limits);
        }
        status
    }
}
