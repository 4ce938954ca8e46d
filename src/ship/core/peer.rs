//! One shore: what to offer it next, and what its answers mean.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::action::Action;
use super::context::Context;
use super::encoding::{EncodeOrder, Encoded, Recipe};
use super::frames::Frames;
use super::note::{Note, ShoreNote};
use super::path::{Ending, Path, Report};
use super::schedule::{Plan, Schedule};
use super::spool::{Item, Need, Spool};
use crate::codec::{FRAME_VERSION, MethodSet};
use crate::link::message::{Abilities, Offer, Refusal, Sequence, ShoreMessage};
use crate::link::{FileId, News, Outcome, PeerName, Verdict};
use crate::service::fault::Fault;
use crate::service::hush::Hush;
use crate::service::peer_record::PeerRecord;
use crate::service::status::{AlarmKind, LinkState, Progress, Status};
use crate::time::{Moment, Time, earliest};

/// After an outage, only this many of the newest volumes still have alerts worth sending.
const ALERTED_VOLUMES: usize = 3;

pub(super) struct Peer {
    name: PeerName,
    pub path: Path,
    schedule: Schedule,
    frames: Frames,
    /// When to look again at what should be on the link.
    choose_at: Option<Moment>,
    /// Volumes whose alerts have gone on this connection.
    alerted: BTreeSet<FileId>,
    newest_before_outage: Option<Sequence>,
    record: PeerRecord,
    /// Why each file that has been turned away was, until it is delivered or leaves the spool.
    refusals: BTreeMap<FileId, Fault>,
    link_hush: Hush,
    file_hush: Hush,
}

impl Peer {
    pub(super) fn new(name: PeerName, path: Path, schedule: Schedule, context: &Context) -> Self {
        let mut record = PeerRecord::new(context.now.moment);
        let delivered = context
            .spool
            .items()
            .filter(|item| !schedule.is_pending(item.id));
        let newest = delivered.max_by_key(|item| item.sequence());
        record.newest_delivered = newest.map(|item| item.label.file.modified.seconds);
        Self {
            name,
            path,
            schedule,
            frames: Frames::default(),
            choose_at: None,
            alerted: BTreeSet::new(),
            newest_before_outage: None,
            record,
            refusals: BTreeMap::new(),
            link_hush: Hush::default(),
            file_hush: Hush::default(),
        }
    }

    pub(super) fn need(&self, item: &Item) -> Need {
        self.schedule.need(item)
    }

    pub(super) fn awaits(&self, id: FileId) -> bool {
        self.schedule.is_pending(id)
    }

    /// Something has changed that may change what should be on the link.
    pub(super) fn reconsider(&mut self) {
        self.choose_at = Some(Moment::BOOT);
    }

    pub(super) fn next_deadline(&self, context: &Context) -> Option<Moment> {
        earliest([self.choose_at, self.path.next_deadline(context.hold())])
    }

    pub(super) fn advance(&mut self, context: &mut Context) {
        let now = context.now.moment;
        if self.choose_at.is_some_and(|at| at <= now) {
            self.choose_at = None;
            // Otherwise the next welcome brings another look.
            if let Some(abilities) = self.path.abilities() {
                self.send_alerts(&context.spool);
                self.choose(abilities, context);
                self.choose_at = self.schedule.next_retry(now);
            }
        }
        self.path.advance(context);

        let state = self.path.state(context.hold());
        if state != self.record.link() {
            self.record.set_link(state, now);
            match state {
                LinkState::Paused => self.log(ShoreNote::Paused, context),
                LinkState::BudgetSpent => self.log(ShoreNote::BudgetSpent, context),
                LinkState::Up | LinkState::Down | LinkState::Idle => {}
            }
        }
    }

    fn send_alerts(&mut self, spool: &Spool) {
        let Some(sender) = self.path.sender_mut() else {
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
                sender.alert(item.id, &item.label.alerts);
            }
        }
        self.alerted = items.iter().map(|item| item.id).collect();
    }

    /// Offers the file that the schedule wants, or has it encoded first.
    fn choose(&mut self, abilities: Abilities, context: &mut Context) {
        let before = self.schedule.clone();
        self.schedule.prune(&context.spool);
        self.refusals
            .retain(|&id, _| context.spool.get(id).is_some());
        let next = self.next_acceptable(abilities, context);
        if self.schedule != before {
            self.save(context);
        }
        let Some((plan, item)) = next else {
            return;
        };
        let recipe = Recipe {
            plan,
            decoder: MethodSet(abilities.methods),
        };
        let Some(sender) = self.path.sender_mut() else {
            return;
        };
        if sender
            .current()
            .is_some_and(|offer| offer.file == item.label.file)
        {
            return;
        }
        if let Some(frame) = self.frames.get(recipe) {
            let offer = Offer {
                file: item.label.file.clone(),
                is_newest: self.schedule.is_newest(&item.label.file),
                reference: frame.reference,
                frame: frame.id,
                frame_length: frame.bytes.len() as u64,
            };
            sender.offer(offer, frame.bytes.clone(), context.now.moment);
        } else if self.frames.making.is_none() {
            self.encode(recipe, item, context);
        }
    }

    /// Sets aside each file that the shore has said it cannot take.
    fn next_acceptable(
        &mut self,
        abilities: Abilities,
        context: &mut Context,
    ) -> Option<(Plan, Arc<Item>)> {
        let now = context.now.moment;
        loop {
            let plan = self
                .schedule
                .next(&context.spool, context.settings.order, now)?;
            let item = context.spool.get(plan.id)?.clone();
            let obstacle = if abilities.frame_version < FRAME_VERSION {
                let version = abilities.frame_version;
                format!("the shore reads frames only up to version {version}; upgrade it")
            } else if item.label.file.length > abilities.max_file_size {
                Refusal::TooLarge.to_string()
            } else {
                return Some((plan, item));
            };
            self.refuse(
                plan.id,
                format!("{} waits: {obstacle}", item.label.file.name),
                context,
            );
            self.schedule.hold(plan.id, now);
        }
    }

    fn encode(&mut self, recipe: Recipe, item: Arc<Item>, context: &mut Context) {
        let reference = recipe
            .plan
            .reference
            .and_then(|content| context.spool.with_content(content));
        let order = EncodeOrder {
            shore: self.name.clone(),
            recipe,
            item,
            reference: reference.cloned(),
            chosen_method: context.settings.method,
        };
        self.frames.making = Some(recipe);
        context.act(Action::Encode(order));
    }

    pub(super) fn on_encoded(
        &mut self,
        recipe: Recipe,
        frame: Result<Encoded, String>,
        context: &mut Context,
    ) {
        if self.frames.making == Some(recipe) {
            self.frames.making = None;
        }
        self.reconsider();
        match (frame, context.spool.get(recipe.plan.id)) {
            (Ok(frame), _) => self.frames.keep(recipe, frame),
            (Err(error), Some(item)) => {
                let complaint = format!(
                    "cannot encode {}: {error}; trying another way",
                    item.label.file.name
                );
                self.refuse(recipe.plan.id, complaint, context);
                self.schedule.fall_back(recipe.plan.id, context.now.moment);
            }
            // It has left the spool, and that has been reported.
            (Err(_), None) => {}
        }
    }

    /// Returns whether the shore may now need less of the spool.
    pub(super) fn on_news(&mut self, news: News<ShoreMessage>, context: &mut Context) -> bool {
        match self.path.on_news(news, context) {
            Some(Report::Verdict(verdict)) => {
                self.on_verdict(verdict, context);
                return true;
            }
            Some(Report::Welcomed(abilities)) => self.on_welcome(abilities, context),
            Some(Report::Closed(ending)) => self.on_closed(ending, context),
            None => {}
        }
        false
    }

    fn on_welcome(&mut self, abilities: Abilities, context: &mut Context) {
        self.log(ShoreNote::Connected, context);
        let method = context.settings.method;
        if !MethodSet(abilities.methods).serves(method) {
            self.log(ShoreNote::LacksMethod(method), context);
        }
        self.schedule
            .reconnect(&context.spool, self.newest_before_outage);
        self.alerted.clear();
        self.file_hush.reset();
        self.reconsider();
    }

    fn on_closed(&mut self, ending: Ending, context: &mut Context) {
        if ending.was_up {
            self.newest_before_outage = context.spool.newest();
        }
        if ending.was_useful {
            self.link_hush.reset();
        }
        let Some(error) = ending.error.map(|error| error.to_string()) else {
            return;
        };
        self.record.link_fault = Some(Fault::new(error.clone(), context.now));
        let is_new = self.link_hush.record(&error, context.now.moment);
        if is_new {
            let address = self.path.address().clone();
            self.log(ShoreNote::LinkDown { address, error }, context);
        }
    }

    fn on_verdict(&mut self, verdict: Verdict, context: &mut Context) {
        let name = verdict.offer.file.name.clone();
        self.schedule
            .record(&verdict.offer.file, &verdict.outcome, context.now.moment);
        self.save(context);
        self.reconsider();
        match verdict.outcome {
            Outcome::Delivered { .. } => self.on_delivery(verdict, context),
            Outcome::Refused(Refusal::NoReference) => {
                self.record.totals.resyncs += 1;
                self.log(ShoreNote::Resync(name), context);
            }
            Outcome::Refused(refusal @ Refusal::Storage(_)) => {
                let complaint = format!("{refusal}; free some space ashore");
                self.record.storage_fault = Some(self.complain(complaint, context));
            }
            Outcome::Refused(refusal) => self.refuse(
                verdict.offer.file.id(),
                format!("{name} is not delivered yet: {refusal}"),
                context,
            ),
        }
    }

    fn on_delivery(&mut self, verdict: Verdict, context: &mut Context) {
        let Verdict {
            offer,
            was_sent,
            took,
            ..
        } = verdict;
        self.frames.forget(offer.file.id());
        self.refusals.remove(&offer.file.id());
        self.record.storage_fault = None;
        if offer.is_newest {
            self.record.newest_delivered = Some(offer.file.modified.seconds);
        }
        if was_sent {
            self.record
                .count_delivery(offer.file.length, offer.frame_length);
            self.log(ShoreNote::Delivered { offer, took }, context);
        } else {
            self.log(ShoreNote::AlreadyThere(offer.file.name), context);
        }
    }

    fn save(&self, context: &mut Context) {
        context.act(Action::SaveSchedule(
            self.name.clone(),
            self.schedule.clone(),
        ));
    }

    fn log(&self, note: ShoreNote, context: &mut Context) {
        context.log(Note::Shore(self.name.clone(), note));
    }

    fn complain(&mut self, complaint: String, context: &mut Context) -> Fault {
        let is_new = self.file_hush.record(&complaint, context.now.moment);
        if is_new {
            self.log(ShoreNote::Complaint(complaint.clone()), context);
        }
        Fault::new(complaint, context.now)
    }

    fn refuse(&mut self, id: FileId, complaint: String, context: &mut Context) {
        let fault = self.complain(complaint, context);
        self.refusals.insert(id, fault);
    }

    pub(super) fn report(&self, status: &mut Status, context: &Context, now: Time) {
        let queue = context
            .spool
            .items()
            .filter(|item| self.schedule.is_pending(item.id));
        let mut peer = self.record.report(self.name.as_str(), status, now);
        let refusals = self
            .refusals
            .iter()
            .filter(|&(&id, _)| context.spool.get(id).is_some());
        if let Some((_, newest)) = refusals.clone().max_by_key(|(_, fault)| fault.wall) {
            let fault = newest.among(refusals.count());
            status.raise_fault(AlarmKind::Refused, Some(self.name.as_str()), &fault);
            peer.error.consider(&fault);
        }
        peer.queue_files = Some(queue.clone().count() as u64);
        peer.queue_bytes = Some(queue.map(|item| item.stored_bytes).sum());
        peer.transfer = self.progress(context);
        peer.totals.link_bytes = self.path.bytes();
        status.peers.push(peer);
    }

    fn progress(&self, context: &Context) -> Option<Progress> {
        let sender = self.path.sender()?;
        let offer = sender.current()?;
        let measured = sender.bytes_a_second();
        let rate = match context.settings.rate {
            Some(limit) if measured == 0.0 || measured > limit.0 => limit.0,
            _ => measured,
        };
        Some(Progress::new(
            offer.file.name.to_string(),
            sender.confirmed_bytes(),
            offer.frame_length,
            rate,
        ))
    }
}
