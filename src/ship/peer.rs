//! One shore: its paths, its schedule and its pipeline joined, and what its answers mean.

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
use super::context::Context;
use super::intake::tracker::Intake;
use super::schedule::ranking::{QueueState, Rank};
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, Progress, Status};
use crate::service::status::fault::Fault;
use crate::service::status::peer_record::PeerRecord;
use crate::ship::encode::effort::Effort;
use crate::ship::encode::order::{EncodeError, Encoded, FrameSpec};
use crate::ship::encode::pipeline::Pipeline;
use crate::ship::encode::plans::Plan;
use crate::ship::reporting::exchange::Exchange;
use crate::ship::reporting::log_entry::{LogEntry, ShoreLogEntry};
use crate::ship::schedule::budget_wait;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::spool::items::{Item, Need};
use crate::ship::transport::path::PathEvent;
use crate::ship::transport::paths::Paths;

/// After an outage, only this many of the newest volumes still have alerts worth sending.
const ALERTED_VOLUMES: usize = 3;
/// The choice of a layer depends on the link's speed and the budget's savings. No event tells those.
const LAYER_REVIEW: Duration = Duration::from_secs(5);
/// A review looks at every item, so that of a large spool is rarer.
const REVIEW_AN_ITEM: Duration = Duration::from_millis(5);
/// Reading the spool again costs no bytes on the link.
const LONGEST_READ_RETRY: Duration = Duration::from_secs(15);

pub(crate) struct Peer {
    name: PeerName,
    pub paths: Paths,
    schedule: Schedule,
    /// What the state folder holds.
    saved: Schedule,
    /// Whether the schedule may differ from that. Every change leads to a choice.
    has_chosen: bool,
    pipeline: Pipeline,
    pub exchange: Exchange,
    /// When to look again at what should be on the link.
    choose_at: Option<Moment>,
    /// Volumes whose alerts have gone on the carrying connection.
    alerted: BTreeSet<FileId>,
    newest_before_outage: Option<Sequence>,
    record: PeerRecord,
    /// Why each file that has been turned away was, for as long as the shore awaits it.
    refusals: BTreeMap<FileId, Fault>,
    /// The same, for files that the ship's own disk fails to read.
    unreadable: BTreeMap<FileId, Fault>,
    /// The files that the shore's disk has failed on. Its alarm ends when none is awaited.
    unstored: BTreeSet<FileId>,
    repeats: RepeatFilter,
}

impl Peer {
    pub(crate) fn new(
        name: PeerName,
        mut schedule: Schedule,
        seed: u64,
        context: &Context,
    ) -> Self {
        let mut record = PeerRecord::new(context.now.moment);
        let delivered = context
            .spool
            .items()
            .filter(|item| !schedule.is_due(item.id) && !item.label.is_on_request);
        let newest = delivered.max_by_key(|item| item.sequence());
        record.newest_delivered = newest.map(|item| item.label.file.modified.seconds);
        for item in context.spool.items() {
            if item.label.is_on_request {
                schedule.mark_not_due(item.id);
            }
        }
        Self {
            has_chosen: false,
            pipeline: Pipeline::new(name.clone()),
            exchange: Exchange::new(name.clone()),
            name,
            paths: Paths::new(seed),
            saved: schedule.clone(),
            schedule,
            choose_at: None,
            alerted: BTreeSet::new(),
            newest_before_outage: None,
            record,
            refusals: BTreeMap::new(),
            unreadable: BTreeMap::new(),
            unstored: BTreeSet::new(),
            repeats: RepeatFilter::default(),
        }
    }

    pub(crate) fn need(&self, item: &Item) -> Need {
        let need = self.schedule.need(item);
        if item.layer().is_coarse() && !self.paths.is_progressive() {
            // It will not go, and is kept only for its alerts.
            return need.min(Need::AsReference);
        }
        need
    }

    pub(crate) fn awaits(&self, id: FileId) -> bool {
        self.schedule.is_pending(id)
    }

    pub(crate) fn mark_not_due(&mut self, id: FileId) {
        self.schedule.mark_not_due(id);
    }

    /// Every item that this shore waits for, with its rank.
    pub(crate) fn ranked_queue<'a>(&self, context: &'a Context) -> Vec<(Rank, &'a Item)> {
        let items = context.spool.items().map(Arc::as_ref);
        let waiting = Vec::from_iter(items.filter(|item| self.need(item) >= Need::Request));
        let filter = self.paths.present_filter(context);
        let mut ranking = self
            .pipeline
            .selection(&self.schedule, filter, context)
            .ranking;
        ranking.room = self.pipeline.room(self.paths.speed(context), context);
        ranking.rank(&waiting, &[])
    }

    /// For an item that this shore waits for.
    pub(crate) fn queue_state(&self, id: FileId) -> QueueState {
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

    pub(crate) fn put_first(&mut self, ids: &[FileId]) {
        let mut awaited = ids.to_vec();
        awaited.retain(|&id| self.awaits(id));
        self.schedule.promoted.put_first(&awaited);
        self.reschedule();
    }

    /// Returns whether the shore now needs other items.
    pub(crate) fn review_requests(&mut self, intake: &Intake, context: &mut Context) -> bool {
        let has_changed = self
            .exchange
            .review_requests(intake, &mut self.schedule, context);
        if has_changed {
            self.reschedule();
        }
        has_changed
    }

    pub(crate) fn is_report_due(&mut self, context: &Context) -> bool {
        self.exchange.is_report_due(&mut self.paths, context)
    }

    pub(crate) fn send_report(&mut self, intake: &Intake, status: &Status, context: &mut Context) {
        self.exchange
            .report(&mut self.paths, &self.schedule, intake, status, context);
    }

    /// Something has changed that may change what should be on the link.
    pub(crate) fn reschedule(&mut self) {
        self.choose_at = Some(Moment::BOOT);
    }

    pub(crate) fn next_deadline(&self, context: &Context) -> Option<Moment> {
        earliest([
            self.choose_at,
            self.paths.next_deadline(context.now.moment),
            self.exchange.reporter.next_deadline(),
        ])
    }

    pub(crate) fn advance(&mut self, context: &mut Context) {
        self.choose_active(context);
        loop {
            if self.is_choice_due(context) {
                self.choose(context);
                self.has_chosen = true;
            }
            self.send(context);
            // There may be work for a path on demand now, or a budget may be spent.
            self.choose_active(context);
            if !self.is_choice_due(context) {
                break;
            }
        }
    }

    /// This follows the report, which may be a connection's last.
    pub(crate) fn finish_round(&mut self, context: &mut Context) {
        for path in self.paths.iter_mut() {
            path.connect_or_hang_up(context);
        }
        self.note_state(context);

        // After the sending, which need not wait for the disk.
        let has_chosen = std::mem::take(&mut self.has_chosen);
        if has_chosen && self.schedule != self.saved {
            self.saved = self.schedule.clone();
            let file = StateFile::Schedule(self.name.clone(), self.saved.clone());
            context.out.act(Action::Save(file));
        }
    }

    fn is_choice_due(&self, context: &Context) -> bool {
        self.choose_at.is_some_and(|at| at <= context.now.moment)
    }

    fn send(&mut self, context: &mut Context) {
        let mut has_finished_frame = false;
        for path in self.paths.iter_mut() {
            has_finished_frame |= path.send(context);
        }
        if has_finished_frame {
            self.reschedule();
        }
    }

    fn choose_active(&mut self, context: &mut Context) {
        let was_healthy = self.paths.is_active_healthy();
        let is_new = self.paths.choose_active(context);
        if was_healthy && (is_new || !self.paths.is_active_healthy()) {
            self.newest_before_outage = context.spool.newest();
        }
        if !is_new {
            return;
        }
        if self.paths.sender().is_some() {
            self.schedule
                .reconnect(&context.spool, self.newest_before_outage);
            self.alerted.clear();
        }
        self.reschedule();
    }

    fn choose(&mut self, context: &mut Context) {
        let now = context.now.moment;
        self.schedule.prune(&context.spool);
        let is_awaited = |id| context.spool.get(id).is_some() && self.schedule.is_pending(id);
        self.refusals.retain(|&id, _| is_awaited(id));
        self.unreadable.retain(|&id, _| is_awaited(id));
        self.unstored.retain(|&id| is_awaited(id));
        if self.unstored.is_empty() {
            self.record.storage_fault = None;
        }
        self.send_alerts(context);
        self.pipeline.forecast.look_at_spool(&context.spool, now);

        while let Some(mut active) = self.paths.active(context)
            && let Err(unsendable) = self.pipeline.feed(&mut self.schedule, &mut active, context)
        {
            self.refuse(unsendable.id, unsendable.message, context);
            self.schedule.hold(unsendable.id, now);
            let requests = &mut self.exchange.requests;
            requests.decline_item(unsendable.id, Reason::TooLarge);
        }
        let has_work = |filter| {
            self.pipeline
                .selection(&self.schedule, filter, context)
                .has_work()
        };
        self.paths.mark_paths_with_work(has_work, context);
        self.choose_at = earliest([self.schedule.next_retry(now), self.next_review(context)]);
    }

    fn next_review(&self, context: &Context) -> Option<Moment> {
        let mut items = context.spool.items();
        if !self.paths.is_progressive() || !items.any(|item| self.awaits(item.id)) {
            return None;
        }
        let for_items = REVIEW_AN_ITEM.mul_f64(context.spool.count() as f64);
        Some(context.now.moment + LAYER_REVIEW.max(for_items))
    }

    fn send_alerts(&mut self, context: &Context) {
        let Some(active) = self.paths.active(context) else {
            return;
        };
        let mut items: Vec<_> = context
            .spool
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

    fn note_state(&mut self, context: &mut Context) {
        let state = self.paths.state(context);
        let is_new = state != self.record.link();
        self.record.set_link(state, context.now.moment);
        match state {
            LinkState::Paused if is_new => self.log(ShoreLogEntry::Paused, context),
            LinkState::BudgetSpent if is_new => self.log(ShoreLogEntry::BudgetSpent, context),
            _ => {}
        }
    }

    pub(crate) fn on_encoded(
        &mut self,
        spec: FrameSpec,
        frame: Result<Encoded, EncodeError>,
        context: &mut Context,
    ) {
        self.unreadable.remove(&spec.plan.id);
        if let Err(error) = &frame {
            self.on_encoding_failed(spec.plan, error, context);
        }
        self.pipeline.on_encoded(spec, frame.ok(), context);
        self.reschedule();
    }

    fn on_encoding_failed(&mut self, plan: Plan, error: &EncodeError, context: &mut Context) {
        let now = context.now.moment;
        // If it has left the spool, that has been reported.
        let Some(item) = context.spool.get(plan.id) else {
            return;
        };
        let name = &item.label.file.name;
        match error {
            EncodeError::Disk(error) => {
                let message = format!("cannot read {name} from the spool: {error}");
                self.unreadable.insert(plan.id, context.out.error(message));
                self.schedule.postpone(plan.id, LONGEST_READ_RETRY, now);
            }
            EncodeError::Codec(error) => {
                let message = format!("cannot encode {name}: {error}; trying another way");
                self.refuse(plan.id, message, context);
                self.schedule.plans.start(plan);
                self.schedule.fall_back(plan.id, now);
            }
        }
    }

    /// Returns whether the shore may now need less of the spool.
    pub(crate) fn on_connection_event(
        &mut self,
        id: ConnectionId,
        news: ConnectionEvent<ShoreMessage>,
        context: &mut Context,
    ) -> bool {
        if let ConnectionEvent::Traffic(traffic) = news {
            self.record.totals.link_bytes += traffic.on_stream();
        }
        let path_event = self
            .paths
            .owner(id)
            .and_then(|path| path.on_connection_event(id, news, context));
        match path_event {
            Some(PathEvent::Answer(Answer::OfferResult(verdict))) => {
                self.on_offer_result(*verdict, context);
                return true;
            }
            Some(PathEvent::Answer(Answer::Welcome(capabilities))) => {
                self.paths.on_welcome(id);
                self.on_welcome(capabilities, context);
                // It may turn out to take no layers.
                return context.settings.is_progressive();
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

    fn on_welcome(&mut self, capabilities: Capabilities, context: &mut Context) {
        let method = Effort::Best.method(context.settings.method);
        if !MethodSet(capabilities.methods).serves(method) {
            self.log(ShoreLogEntry::LacksMethod(method), context);
        }
        self.repeats.reset();
    }

    fn on_offer_result(&mut self, verdict: OfferResult, context: &mut Context) {
        let name = verdict.offer.file.name.clone();
        self.schedule
            .record(&verdict.offer.file, &verdict.outcome, context.now.moment);
        self.reschedule();
        match verdict.outcome {
            Outcome::Delivered { .. } => self.on_delivery(verdict, context),
            Outcome::Refused(Refusal::NoReference) => {
                let is_news = self.schedule.plans.lose_reference(&verdict.offer);
                if is_news {
                    self.record.totals.resyncs += 1;
                    self.log(ShoreLogEntry::Resync(name), context);
                }
            }
            Outcome::Refused(refusal @ Refusal::Storage(_)) => {
                let message = format!("{refusal}; it is tried again");
                self.unstored.insert(verdict.offer.file.id());
                self.record.storage_fault = Some(self.log_error(message, context));
            }
            Outcome::Refused(refusal) => self.refuse(
                verdict.offer.file.id(),
                format!("{name} is not delivered yet: {refusal}"),
                context,
            ),
        }
    }

    fn on_delivery(&mut self, verdict: OfferResult, context: &mut Context) {
        let OfferResult {
            offer,
            was_sent,
            took,
            ..
        } = verdict;
        self.skip_layers_below(&offer.file, context);
        self.exchange.requests.on_delivered(offer.file.id());
        self.exchange.reporter.list_again();
        self.pipeline.forget(offer.file.id());
        self.unstored.clear();
        if offer.is_newest {
            self.record.newest_delivered = Some(offer.file.modified.seconds);
        }
        if was_sent {
            self.record
                .count_delivery(offer.file.length, offer.frame_length);
            self.log(ShoreLogEntry::Delivered { offer, took }, context);
        } else {
            self.log(ShoreLogEntry::AlreadyThere(offer.file.name), context);
        }
    }

    fn skip_layers_below(&mut self, delivered: &FileInfo, context: &Context) {
        let filter = self.paths.widest_filter();
        for item in context.spool.items() {
            let is_needless = if filter.is_progressive {
                item.label.file.is_below(delivered)
            } else {
                // They were kept for their alerts, which have gone by now.
                !filter.allows(item) && item.sequence() <= delivered.sequence
            };
            if is_needless {
                self.schedule.skip(item.id);
                self.pipeline.forget(item.id);
            }
        }
    }

    fn log(&self, note: ShoreLogEntry, context: &mut Context) {
        context.out.log(LogEntry::Shore(self.name.clone(), note));
    }

    fn log_error(&mut self, message: String, context: &mut Context) -> Fault {
        let is_new = self.repeats.record(&message, context.now.moment);
        if is_new {
            self.log(ShoreLogEntry::Error(message.clone()), context);
        }
        Fault::new(message, context.now)
    }

    fn refuse(&mut self, id: FileId, message: String, context: &mut Context) {
        // A finer layer may have been delivered while this one was under way.
        if !self.awaits(id) {
            return;
        }
        let fault = self.log_error(message, context);
        self.refusals.insert(id, fault);
    }

    pub(crate) fn report(&self, status: &mut Status, context: &Context, now: Time) {
        let queue = context
            .spool
            .items()
            .filter(|item| self.need(item) >= Need::Request);
        let mut peer = self.record.report(self.name.as_str(), status, now);

        let refusals = queue.clone().filter_map(|item| self.refusals.get(&item.id));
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

        if self.paths.is_progressive() {
            let waits = budget_wait::find(&self.paths, &self.pipeline, &self.schedule, context);
            peer.budget_wait = waits.all;
            if let Some(wait) = waits.unseen {
                let message = format!(
                    "for {}, {wait}; raise daily-budget, or use `uflink queue first`",
                    self.name
                );
                // A shore is told of its own alarms, which would spend the bytes that are being saved.
                status.raise(AlarmKind::BudgetSpent, None, message);
            }
        }

        peer.queue_files = Some(queue.clone().count() as u64);
        peer.queue_bytes = Some(queue.map(|item| item.stored_bytes).sum());
        peer.transfer = self.progress(context);
        peer.paths = self.paths.report(&self.name, status, context);
        status.peers.push(peer);
    }

    fn current_transfer(&self) -> Option<&Transfer> {
        let sender = self.paths.sender()?;
        sender.unfinished().last().or(sender.sent().back())
    }

    fn progress(&self, context: &Context) -> Option<Progress> {
        let transfer = self.current_transfer()?;
        Some(Progress::new(
            transfer.offer.file.name.to_string(),
            transfer.held,
            transfer.offer.frame_length,
            self.paths.speed(context).unwrap_or(0.0),
        ))
    }
}
