//! One shore, as the ship deals with it. This joins its paths, its schedule and its encoding, and
//! acts on its answers.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::messages::request::Reason;
use uflink_protocol::messages::{Capabilities, FileInfo, Refusal, Sequence, ShoreMessage};
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{
    Answer, ConnectionEvent, ConnectionId, FileId, OfferResult, Outcome, PeerName, Transfer,
};
use uflink_radar::codec::MethodSet;

use super::action::{Action, StateFile};
use super::encode::encode_order::{EncodeError, Encoded, FrameSpec};
use super::encode::method_choice::Effort;
use super::intake::state::Intake;
use super::limits::ship_limits::ShipLimits;
use super::output::Output;
use super::schedule::ranking::{QueueState, Rank};
use super::ship_view::ShipView;
use super::spool::items::Spool;
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, Progress, Status};
use crate::service::status::fault::Fault;
use crate::service::status::peer_record::PeerRecord;
use crate::ship::encode::pipeline::Pipeline;
use crate::ship::encode::plans::Plan;
use crate::ship::intake::history::file_history::History;
use crate::ship::limits::bulk_room::Usage;
use crate::ship::reporting::exchange::Exchange;
use crate::ship::reporting::log_entry::{LogEntry, ShoreLogEntry};
use crate::ship::reporting::report_content::source_loads;
use crate::ship::schedule::budget_wait;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::schedule::versions::Versions;
use crate::ship::schedule::wait_reason::Obstacles;
use crate::ship::settings::source_settings::Priority;
use crate::ship::spool::items::{Item, Need};
use crate::ship::transport::path::PathEvent;
use crate::ship::transport::paths::Paths;

/// After an outage, only this many of the newest volumes still have alerts worth sending.
const ALERTED_VOLUMES: usize = 3;
/// The choice of a layer or a bulk file depends on the link's speed and on the budget's savings. No event tells of
/// a change in those, so the choice is made again this often.
const REVIEW: Duration = Duration::from_secs(5);
/// Choosing looks at every item, so the wait grows by this for each item in the spool.
const REVIEW_AN_ITEM: Duration = Duration::from_millis(5);
/// Reading the spool again costs no bytes on the link.
const LONGEST_READ_RETRY: Duration = Duration::from_secs(15);

pub(crate) struct Peer {
    name: PeerName,
    pub paths: Paths,
    schedule: Schedule,
    /// The schedule as it was last saved.
    saved: Schedule,
    /// Whether a choice has been made since. The schedule is compared with the saved one only then.
    has_chosen: bool,
    versions: Versions,
    pipeline: Pipeline,
    /// The item whose frame has been made since the last choice.
    just_encoded: Option<FileId>,
    /// Whether a choice has found items needless that the spool still has.
    has_skipped: bool,
    pub exchange: Exchange,
    /// When to look again at what should be on the link.
    choose_at: Option<Moment>,
    /// The volumes whose alerts have gone on the active connection.
    alerted: BTreeSet<FileId>,
    newest_before_outage: Option<Sequence>,
    record: PeerRecord,
    usage: Usage,
    /// Why the shore refused each file, for as long as it still waits for that file.
    refusals: BTreeMap<FileId, Fault>,
    /// The same, for files that the ship's own disk fails to read.
    unreadable: BTreeMap<FileId, Fault>,
    /// The files that the shore's disk has failed to store. The alarm ends when it waits for none
    /// of them.
    unstored: BTreeSet<FileId>,
    repeats: RepeatFilter,
}

impl Peer {
    pub(crate) fn new(name: PeerName, mut schedule: Schedule, seed: u64, view: &ShipView) -> Self {
        let mut record = PeerRecord::new(view.now.moment);
        let delivered = view
            .spool
            .items()
            .filter(|item| item.source().is_none())
            .filter(|item| !schedule.is_due(item.id) && !item.label.is_on_request);
        let newest = delivered.max_by_key(|item| item.sequence());
        record.newest_delivered = newest.map(|item| item.label.file.modified.seconds);
        for item in view.spool.items() {
            if item.label.is_on_request {
                schedule.mark_not_due(item.id);
            }
        }
        Self {
            has_chosen: false,
            pipeline: Pipeline::new(name.clone()),
            versions: Versions::default(),
            just_encoded: None,
            has_skipped: false,
            exchange: Exchange::new(name.clone()),
            name,
            paths: Paths::new(seed),
            saved: schedule.clone(),
            schedule,
            choose_at: None,
            alerted: BTreeSet::new(),
            newest_before_outage: None,
            record,
            usage: Usage::new(view.now.moment),
            refusals: BTreeMap::new(),
            unreadable: BTreeMap::new(),
            unstored: BTreeSet::new(),
            repeats: RepeatFilter::default(),
        }
    }

    pub(super) fn need(&self, item: &Item) -> Need {
        let need = self.schedule.need(item);
        if item.layer().is_coarse() && !self.paths.is_progressive() {
            // This shore takes no layers, so the item is kept only for its alerts.
            return need.min(Need::AsReference);
        }
        need
    }

    /// Whether the item is to go to this shore, because it is due or has been requested.
    pub(crate) fn is_queued(&self, item: &Item) -> bool {
        self.awaits(item.id) && (self.paths.is_progressive() || !item.layer().is_coarse())
    }

    pub(super) fn awaits(&self, id: FileId) -> bool {
        self.schedule.is_pending(id)
    }

    pub(super) fn has_yet_to_touch(&self, id: FileId) -> bool {
        self.schedule.is_untouched(id) && self.pipeline.being_encoded().all(|other| other != id)
    }

    pub(super) fn mark_not_due(&mut self, id: FileId) {
        self.schedule.mark_not_due(id);
    }

    /// Every item that this shore waits for, with its rank.
    pub(super) fn ranked_queue<'a>(
        &self,
        view: &'a ShipView,
        limits: &ShipLimits,
    ) -> Vec<(Rank, &'a Item)> {
        let items = view.spool.items().map(Arc::as_ref);
        let waiting = Vec::from_iter(items.filter(|item| self.is_queued(item)));
        let filter = self.paths.present_filter(limits);
        let mut ranking = self
            .pipeline
            .selection(&self.schedule, filter, view)
            .ranking;
        ranking.room = self.pipeline.room(self.paths.speed(limits), view);
        ranking.rank(&waiting, &[])
    }

    pub(super) fn obstacles<'a>(
        &'a self,
        view: &'a ShipView,
        limits: &ShipLimits,
    ) -> Obstacles<'a> {
        Obstacles::new(&self.paths, &self.pipeline, &self.schedule, view, limits)
    }

    /// For an item that this shore waits for.
    pub(super) fn queue_state(&self, id: FileId) -> QueueState {
        let promoted = &self.schedule.promoted;
        if self
            .current_transfer()
            .is_some_and(|transfer| transfer.id == id)
        {
            QueueState::Sending
        } else if self.refusals.contains_key(&id) {
            QueueState::Refused
        } else if promoted.first.contains(&id) {
            QueueState::First
        } else if promoted.requested.contains(&id) {
            QueueState::Requested
        } else {
            QueueState::Waiting
        }
    }

    pub(super) fn put_first(&mut self, ids: &[FileId]) {
        let mut awaited = ids.to_vec();
        awaited.retain(|&id| self.awaits(id));
        self.schedule.promoted.put_first(&awaited);
        self.reschedule();
    }

    /// Returns whether the shore now needs other items.
    pub(super) fn review_requests(
        &mut self,
        intake: &Intake,
        spool: &Spool,
        out: &mut Output,
    ) -> bool {
        let has_changed = self
            .exchange
            .review_requests(intake, &mut self.schedule, spool, out);
        if has_changed {
            self.reschedule();
        }
        has_changed
    }

    pub(super) fn is_report_due(&mut self, now: Time) -> bool {
        self.exchange.is_report_due(&mut self.paths, now)
    }

    pub(super) fn send_report(
        &mut self,
        intake: &Intake,
        status: &Status,
        view: &ShipView,
        limits: &mut ShipLimits,
        out: &mut Output,
    ) {
        self.exchange.report(
            &mut self.paths,
            &self.schedule,
            intake,
            status,
            view,
            limits,
            out,
        );
    }

    pub(super) fn on_reloaded(&mut self) {
        self.record.on_reloaded();
        self.reschedule();
        self.exchange.reporter.list_again();
    }

    /// Something has changed that may change what should be on the link.
    pub(super) fn reschedule(&mut self) {
        self.choose_at = Some(Moment::BOOT);
    }

    pub(crate) fn next_deadline(&self, now: Time) -> Option<Moment> {
        earliest([
            self.choose_at,
            self.paths.next_deadline(now.moment),
            self.exchange.reporter.next_deadline(),
        ])
    }

    /// Returns whether the shore now needs less of the spool.
    pub(crate) fn advance(
        &mut self,
        view: &ShipView,
        limits: &mut ShipLimits,
        out: &mut Output,
    ) -> bool {
        self.choose_active(view, limits, out);
        loop {
            if self.is_choice_due(view.now) {
                self.choose(view, limits, out);
                self.has_chosen = true;
            }
            self.send(limits, view.now, out);
            // There may be work for a path on demand now, or a budget may be spent.
            self.choose_active(view, limits, out);
            if !self.is_choice_due(view.now) {
                return std::mem::take(&mut self.has_skipped);
            }
        }
    }

    /// Connects or hangs up, and saves the schedule. This comes after the report, which may be the
    /// last message on a connection.
    pub(super) fn finish_round(&mut self, limits: &ShipLimits, now: Time, out: &mut Output) {
        self.paths.connect_or_hang_up(limits, now, out);
        self.note_state(limits, now, out);

        // Saving comes after sending, so that sending does not wait for the disk.
        let has_chosen = std::mem::take(&mut self.has_chosen);
        if has_chosen && self.schedule != self.saved {
            self.saved = self.schedule.clone();
            let file = StateFile::Schedule(self.name.clone(), Box::new(self.saved.clone()));
            out.act(Action::Save(file));
        }
    }

    fn is_choice_due(&self, now: Time) -> bool {
        self.choose_at.is_some_and(|at| at <= now.moment)
    }

    fn send(&mut self, limits: &mut ShipLimits, now: Time, out: &mut Output) {
        let mut has_finished_frame = false;
        for path in self.paths.iter_mut() {
            has_finished_frame |= path.send(limits, now, out);
        }
        if has_finished_frame {
            self.reschedule();
        }
    }

    fn choose_active(&mut self, view: &ShipView, limits: &ShipLimits, out: &mut Output) {
        let was_healthy = self.paths.is_active_healthy();
        let is_new = self.paths.choose_active(limits, view.now, out);
        if was_healthy && (is_new || !self.paths.is_active_healthy()) {
            self.newest_before_outage = view.spool.newest();
        }
        if !is_new {
            return;
        }
        if self.paths.sender().is_some() {
            self.schedule
                .reconnect(&view.spool, self.newest_before_outage);
            self.alerted.clear();
            self.versions.on_reconnected();
        }
        self.reschedule();
    }

    fn choose(&mut self, view: &ShipView, limits: &ShipLimits, out: &mut Output) {
        let now = view.now.moment;
        self.schedule.prune(&view.spool);
        self.review_versions(view);
        self.just_encoded = None;
        let is_awaited = |id| view.spool.get(id).is_some() && self.schedule.is_pending(id);
        self.refusals.retain(|&id, _| is_awaited(id));
        self.unreadable.retain(|&id, _| is_awaited(id));
        self.unstored.retain(|&id| is_awaited(id));
        if self.unstored.is_empty() {
            self.record.storage_fault = None;
        }
        self.send_alerts(&view.spool, limits);
        self.pipeline.forecast.look_at_spool(&view.spool, now);
        self.keep_budget_from_bulk(view);

        while let Some(mut active) = self.paths.active(limits)
            && let Err(unsendable) = self
                .pipeline
                .feed(&mut self.schedule, &mut active, view, out)
        {
            self.refuse(unsendable.id, unsendable.message, view.now, out);
            self.schedule.hold(unsendable.id, now);
            let requests = &mut self.exchange.requests;
            requests.decline_item(unsendable.id, Reason::TooLarge);
        }
        let work = |filter| self.pipeline.selection(&self.schedule, filter, view).work();
        self.paths.mark_work(work, limits);
        self.choose_at = earliest([
            self.schedule.next_retry(now),
            self.versions.next_deadline(now),
            self.next_review(view, limits),
        ]);
    }

    pub(super) fn review_versions(&mut self, view: &ShipView) {
        let mut under_way = BTreeSet::from_iter(self.just_encoded);
        if let Some(sender) = self.paths.sender() {
            let transfers = sender.unfinished().iter().chain(sender.sent());
            under_way.extend(transfers.map(|transfer| transfer.id));
            under_way.extend(self.pipeline.being_encoded());
        }
        let takes_pieces = self.paths.takes_pieces;
        self.has_skipped |=
            self.versions
                .review(&mut self.schedule, &under_way, takes_pieces, view);
    }

    fn keep_budget_from_bulk(&mut self, view: &ShipView) {
        let waiting = view.spool.items().filter(|item| self.is_queued(item));
        let others = waiting.filter(|item| self.schedule.priority_of(item) != Priority::Bulk);
        let bytes = others.map(|item| self.pipeline.forecast.cost(item)).sum();
        let need = self
            .usage
            .expected(bytes, view.volume_interval, view.now.moment);
        for path in self.paths.iter_mut() {
            path.limits.others_need = need;
        }
    }

    fn next_review(&self, view: &ShipView, limits: &ShipLimits) -> Option<Moment> {
        let has_budget = self.paths.iter().any(|path| path.limits.has_budget(limits));
        let needs_review = |item: &Item| {
            self.paths.is_progressive() || (has_budget && item.priority() == Priority::Bulk)
        };
        let mut items = view.spool.items();
        if !items.any(|item| self.awaits(item.id) && needs_review(item)) {
            return None;
        }
        let for_items = REVIEW_AN_ITEM.mul_f64(view.spool.count() as f64);
        Some(view.now.moment + REVIEW.max(for_items))
    }

    fn send_alerts(&mut self, spool: &Spool, limits: &ShipLimits) {
        let Some(active) = self.paths.active(limits) else {
            return;
        };
        let mut items: Vec<_> = spool
            .items()
            .filter(|item| !item.label.alerts.is_empty())
            .collect();
        items.sort_by_key(|item| Reverse(item.sequence()));
        items.truncate(ALERTED_VOLUMES);
        for item in &items {
            if self.schedule.is_pending(item.id) && !self.alerted.contains(&item.id) {
                active.sender.alert(item.id, &item.label.alerts);
            }
        }
        self.alerted = items.iter().map(|item| item.id).collect();
    }

    fn note_state(&mut self, limits: &ShipLimits, now: Time, out: &mut Output) {
        let state = self.paths.state(limits, now);
        let is_new = state != self.record.link();
        self.record.set_link(state, now.moment);
        match state {
            LinkState::Paused if is_new => self.log(ShoreLogEntry::Paused, out),
            LinkState::BudgetSpent if is_new => self.log(ShoreLogEntry::BudgetSpent, out),
            _ => {}
        }
    }

    pub(super) fn on_encoded(
        &mut self,
        spec: FrameSpec,
        frame: Result<Encoded, EncodeError>,
        view: &ShipView,
        out: &mut Output,
    ) {
        self.unreadable.remove(&spec.plan.id);
        if let Err(error) = &frame {
            self.on_encoding_failed(spec.plan, error, view, out);
        }
        if let Ok(Encoded {
            given_up: Some(why),
            ..
        }) = &frame
            && let Some(item) = view.spool.get(spec.plan.id)
        {
            self.give_up(format!("{} {why}", item.label.file.name), view.now, out);
        }
        self.just_encoded = frame.is_ok().then_some(spec.plan.id);
        self.pipeline.on_encoded(spec, frame.ok(), view);
        self.reschedule();
    }

    fn on_encoding_failed(
        &mut self,
        plan: Plan,
        error: &EncodeError,
        view: &ShipView,
        out: &mut Output,
    ) {
        let now = view.now.moment;
        // If the item has left the spool, that has been reported already.
        let Some(item) = view.spool.get(plan.id) else {
            return;
        };
        let name = &item.label.file.name;
        match error {
            EncodeError::Disk(error) => {
                let message = format!("cannot read {name} from the spool: {error}");
                self.unreadable.insert(plan.id, out.error(message));
                self.schedule.postpone(plan.id, LONGEST_READ_RETRY, now);
            }
            EncodeError::Codec(error) => {
                let message = format!("cannot encode {name}: {error}; trying another way");
                self.refuse(plan.id, message, view.now, out);
                self.schedule.plans.start(plan);
                self.schedule.fall_back(plan.id, now);
            }
        }
    }

    /// Returns whether the shore may now need less of the spool.
    pub(crate) fn on_connection_event(
        &mut self,
        id: ConnectionId,
        event: ConnectionEvent<ShoreMessage>,
        view: &ShipView,
        limits: &mut ShipLimits,
        out: &mut Output,
    ) -> bool {
        match &event {
            ConnectionEvent::Traffic(traffic) => {
                self.record.totals.link_bytes += traffic.on_stream()
            }
            ConnectionEvent::Message(ShoreMessage::Welcome { ship, .. }) => {
                self.schedule.ship_name.clone_from(ship);
            }
            _ => {}
        }
        let path_event = self
            .paths
            .on_connection_event(id, event, limits, view.now, out);
        match path_event {
            Some(PathEvent::Answer(Answer::OfferResult(result))) => {
                self.on_offer_result(*result, view, out);
                return true;
            }
            Some(PathEvent::Answer(Answer::Welcome(capabilities))) => {
                self.paths.on_welcome(id, capabilities);
                self.on_welcome(capabilities, view, out);
                // The shore may have turned out to be one that takes no layers.
                return view.settings.is_progressive();
            }
            Some(PathEvent::Answer(Answer::Measured)) => self.reschedule(),
            Some(PathEvent::Answer(Answer::Noted(pages))) => {
                self.exchange.reporter.on_noted(id, pages)
            }
            Some(PathEvent::Answer(Answer::Requests(requests))) => {
                self.exchange.on_requests(id, requests)
            }
            Some(PathEvent::Failed(fault)) => self.record.link_fault = Some(fault),
            None => {}
        }
        false
    }

    fn on_welcome(&mut self, capabilities: Capabilities, view: &ShipView, out: &mut Output) {
        let method = Effort::Best.method(view.settings.method);
        if !MethodSet(capabilities.methods).serves(method) {
            self.log(ShoreLogEntry::LacksMethod(method), out);
        }
        self.repeats.reset();
    }

    fn on_offer_result(&mut self, result: OfferResult, view: &ShipView, out: &mut Output) {
        let name = result.offer.file.name.clone();
        let item = view.spool.get(result.id);
        let file = item.map_or(&result.offer.file, |item| &item.label.file);
        let source = result.offer.source();
        self.schedule
            .record(file, source.as_ref(), &result.outcome, view.now.moment);
        self.reschedule();
        match result.outcome {
            Outcome::Delivered { .. } => self.on_delivery(result, view, out),
            Outcome::Refused(Refusal::NoReference) => {
                let mut is_news = self.schedule.plans.lose_reference(&result.offer);
                if file.offset() > 0 {
                    is_news = self.schedule.whole_logs.insert(file.sequence);
                }
                if is_news {
                    self.record.totals.resyncs += 1;
                    self.log(ShoreLogEntry::Resync(name), out);
                }
            }
            Outcome::Refused(refusal @ Refusal::Storage(_)) => {
                let message = format!("{refusal}; it is tried again");
                self.unstored.insert(result.id);
                self.record.storage_fault = Some(self.log_error(message, view.now, out));
            }
            Outcome::Refused(refusal @ Refusal::NoMemory(_)) => {
                let id = result.id;
                self.refuse(
                    id,
                    format!("{name} is not delivered yet: {refusal}"),
                    view.now,
                    out,
                );
                let message = format!("{name} has to go by a simpler method: {refusal}");
                self.record.give_up(message, view.now);
            }
            Outcome::Refused(refusal) => self.refuse(
                result.id,
                format!("{name} is not delivered yet: {refusal}"),
                view.now,
                out,
            ),
        }
    }

    fn on_delivery(&mut self, result: OfferResult, view: &ShipView, out: &mut Output) {
        let OfferResult {
            id,
            offer,
            was_sent,
            took,
            ..
        } = result;
        self.skip_layers_below(&offer.file, &view.spool);
        if offer
            .file
            .log_place()
            .is_some_and(|place| place.offset == 0)
        {
            self.schedule
                .on_whole_log_delivered(&offer.file, &view.spool);
        } else if let Some(log) = view
            .spool
            .get(id)
            .filter(|item| item.is_log() && offer.file.log_place().is_none())
        {
            let message = format!(
                "part of {} has gone as {}, since the log was cut or moved before the shore could be sent all of it",
                log.label.file.name, offer.file.name
            );
            self.give_up(message, view.now, out);
        }
        self.exchange.requests.on_delivered(id);
        self.exchange.reporter.list_again();
        self.pipeline.forget(id);
        self.unstored.clear();
        if offer.is_newest {
            self.record.newest_delivered = Some(offer.file.modified.seconds);
        }
        if was_sent {
            self.record.count_delivery(&offer);
            if !offer.sourcing.is_bulk {
                self.usage.add(offer.frame_length, view.now.moment);
            }
            self.log(
                ShoreLogEntry::Delivered {
                    offer: Box::new(offer),
                    took,
                },
                out,
            );
        } else {
            self.log(ShoreLogEntry::AlreadyThere(offer.file.name), out);
        }
    }

    fn skip_layers_below(&mut self, delivered: &FileInfo, spool: &Spool) {
        let filter = self.paths.widest_filter();
        for item in spool.items() {
            let is_needless = if filter.is_progressive {
                item.label.file.is_below(delivered) && filter.may_skip(item)
            } else {
                // This shore takes no such layers. They were kept for their alerts, which have gone
                // by now.
                !filter.allows(item) && item.sequence() <= delivered.sequence
            };
            if is_needless {
                self.schedule.skip(item.id);
                self.pipeline.forget(item.id);
            }
        }
    }

    fn log(&self, entry: ShoreLogEntry, out: &mut Output) {
        out.log(LogEntry::Shore(self.name.clone(), entry));
    }

    fn log_error(&mut self, message: String, now: Time, out: &mut Output) -> Fault {
        let is_new = self.repeats.record(&message, now.moment);
        if is_new {
            self.log(ShoreLogEntry::Error(message.clone()), out);
        }
        Fault::new(message, now)
    }

    fn give_up(&mut self, message: String, now: Time, out: &mut Output) {
        self.log_error(message.clone(), now, out);
        self.record.give_up(message, now);
    }

    fn refuse(&mut self, id: FileId, message: String, now: Time, out: &mut Output) {
        // A finer layer may have been delivered while this one was under way.
        if !self.awaits(id) {
            return;
        }
        let fault = self.log_error(message, now, out);
        self.refusals.insert(id, fault);
    }

    pub(crate) fn report(
        &self,
        status: &mut Status,
        now: Time,
        history: &History,
        view: &ShipView,
        limits: &ShipLimits,
    ) {
        let queue = Vec::from_iter(view.spool.items().filter(|item| self.is_queued(item)));
        let mut peer = self.record.report(self.name.as_str(), status, now);

        let refusals = queue.iter().filter_map(|item| self.refusals.get(&item.id));
        if let Some(newest) = refusals.clone().max_by_key(|fault| fault.wall) {
            let fault = newest.among(refusals.count());
            status.raise_fault(AlarmKind::Refused, Some(self.name.as_str()), &fault);
            peer.error.consider(&fault);
        }

        if let Some(fault) = self.unreadable.values().next() {
            status.raise_fault(
                AlarmKind::Storage,
                None,
                &fault.among(self.unreadable.len()),
            );
        }

        let mut files = BTreeSet::from_iter(queue.iter().map(|item| item.sequence()));
        files.extend(history.dropped().map(|(_, record)| record.sequence));
        if status.name.is_none() {
            status.name = self.schedule.ship_name.as_ref().map(PeerName::to_string);
        }
        peer.files_waiting = Some(files.len() as u64);
        peer.queue_files = Some(queue.len() as u64);
        peer.queue_bytes = Some(queue.iter().map(|item| item.stored_bytes).sum());
        peer.sources = self.record.sources(source_loads(&queue, &view.settings));
        peer.transfer = self.progress(limits);
        peer.paths = self.paths.report(&self.name, status, limits, view.now);
        status.peers.push(peer);
    }

    /// Adds to the status what waits for the budget to be saved up. No shore is told of this, since
    /// telling would spend the bytes that are being saved.
    pub(super) fn report_budget_wait(
        &self,
        status: &mut Status,
        view: &ShipView,
        limits: &ShipLimits,
    ) {
        if !self.paths.is_progressive() {
            return;
        }
        let waits = budget_wait::find(&self.paths, &self.pipeline, &self.schedule, view, limits);
        if let Some(peer) = status
            .peers
            .iter_mut()
            .find(|peer| peer.name == self.name.as_str())
        {
            peer.budget_wait = waits.all;
        }
        if let Some(wait) = waits.unseen {
            let fix = "raise the budget, or use `uflink queue first`";
            status.raise(
                AlarmKind::BudgetSpent,
                None,
                format!("for {}, {wait}; {fix}", self.name),
            );
        }
    }

    fn current_transfer(&self) -> Option<&Transfer> {
        let sender = self.paths.sender()?;
        sender.unfinished().last().or(sender.sent().back())
    }

    fn progress(&self, limits: &ShipLimits) -> Option<Progress> {
        let transfer = self.current_transfer()?;
        Some(Progress::new(
            transfer.offer.file.name.to_string(),
            transfer.held,
            transfer.offer.frame_length,
            self.paths.speed(limits).unwrap_or(0.0),
        ))
    }
}
