//! What to send to one shore next.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::plans::Plans;
use super::spool::{Item, Need, Spool};
use crate::link::message::{FileInfo, Refusal, Sequence};
use crate::link::{FileId, Outcome};
use crate::ship::settings::Order;
use crate::time::{Moment, doubling};

const STORAGE_RETRY: Duration = Duration::from_secs(2);
const LONGEST_STORAGE_RETRY: Duration = Duration::from_secs(300);
/// After more failures than this the fault may be one file's, so the others get their turn.
const FAILURES_BEFORE_OTHERS: u32 = 3;
const REFUSED_RETRY: Duration = Duration::from_secs(3600);

/// What `shores/NAME.json` holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    done: BTreeSet<FileId>,
    #[serde(flatten)]
    pub(super) plans: Plans,
    /// The file that was newest when it started. Newer ones wait for it.
    live: Option<FileId>,
    newest_started: Option<Sequence>,
    newest_delivered: Option<Sequence>,
    /// Whether the last live file lost its place, which the next one then cannot.
    live_was_demoted: bool,
    #[serde(skip)]
    held_until: BTreeMap<FileId, Moment>,
    #[serde(skip)]
    storage_failures: u32,
    #[serde(skip)]
    resting_until: Moment,
}

impl Schedule {
    pub(super) fn is_pending(&self, id: FileId) -> bool {
        !self.done.contains(&id)
    }

    pub(super) fn need(&self, item: &Item) -> Need {
        if self.is_pending(item.id) {
            Need::Delivery
        } else if !self.plans.references().contains(item.label.file.content) {
            Need::None
        } else if self.plans.builds_on(item.label.file.content) {
            Need::ToResume
        } else {
            Need::AsReference
        }
    }

    pub(super) fn is_newest(&self, item: &Item, ahead: &[Arc<Item>]) -> bool {
        self.newest_delivered.max(newest_of(ahead)) <= Some(item.sequence())
    }

    /// The files that may follow those `ahead` now.
    pub(super) fn ready<'a>(
        &self,
        spool: &'a Spool,
        ahead: &[Arc<Item>],
        now: Moment,
    ) -> Vec<&'a Item> {
        let passed: BTreeSet<FileId> = ahead.iter().map(|item| item.id).collect();
        let is_held = |id: FileId| {
            now < self.resting_until || self.held_until.get(&id).is_some_and(|&until| now < until)
        };
        let is_ready = |id: FileId| self.is_pending(id) && !is_held(id) && !passed.contains(&id);
        let items = spool.items().map(Arc::as_ref);
        items.filter(|item| is_ready(item.id)).collect()
    }

    /// A layer that a finer one has made needless.
    pub(super) fn pass_over(&mut self, id: FileId) {
        self.done.insert(id);
        self.plans.abandon(id);
    }

    /// Forgets whatever has left the spool.
    pub(super) fn prune(&mut self, spool: &Spool) {
        let is_spooled = |id: FileId| spool.get(id).is_some();
        self.done.retain(|&id| is_spooled(id));
        self.held_until.retain(|&id, _| is_spooled(id));
        self.plans.prune(spool);
        if !self.live.is_some_and(is_spooled) {
            self.live = None;
        }
        // Sequence numbers start again when a spool is wiped.
        self.newest_started = self.newest_started.min(spool.newest());
        self.newest_delivered = self.newest_delivered.min(spool.newest());
    }

    /// After an outage in which newer files came, the newest goes first. That never
    /// happens twice running, so that volumes complete on a link that keeps dropping.
    pub(super) fn reconnect(&mut self, spool: &Spool, newest_before_outage: Option<Sequence>) {
        self.held_until.clear();
        let newer_came = spool.newest() > newest_before_outage.max(self.newest_started);
        if newer_came && self.live.is_some() && !self.live_was_demoted {
            self.live = None;
            self.live_was_demoted = true;
        }
    }

    /// Which of the files that are `ready` should follow those `ahead`, unless they go by layers.
    pub(super) fn pick<'a>(
        &mut self,
        ready: &[&'a Item],
        order: Order,
        ahead: &[Arc<Item>],
    ) -> Option<&'a Item> {
        if let Some(live) = ready.iter().find(|item| Some(item.id) == self.live) {
            return Some(live);
        }
        if order == Order::NewestFirst
            && let Some(fresh) = self.freshest(ready, ahead)
        {
            // A live file keeps its place until it is confirmed, since a cut may lose its end.
            if !ahead.iter().any(|item| Some(item.id) == self.live) {
                self.live = Some(fresh.id);
                self.newest_started = Some(fresh.sequence());
            }
            return Some(fresh);
        }
        self.next_backfill(ready, order)
    }

    /// This file, or one that has to be finished before it.
    pub(super) fn with_bases_first<'a>(
        &self,
        mut item: &'a Item,
        ready: &[&'a Item],
        ahead: &[Arc<Item>],
    ) -> &'a Item {
        // Each step is to a started file, which bounds the chain even if it has a circle.
        for _ in self.plans.started_ids() {
            match self.unconfirmed_reference(item, ready, ahead) {
                Some(reference) => item = reference,
                None => break,
            }
        }
        item
    }

    /// A started file may be coded against one whose end a cut has lost. That one must go first.
    fn unconfirmed_reference<'a>(
        &self,
        item: &Item,
        ready: &[&'a Item],
        ahead: &[Arc<Item>],
    ) -> Option<&'a Item> {
        let plan = self.plans.started(item.id)?;
        if self.plans.can_use(&plan, ahead) {
            return None;
        }
        ready.iter().copied().find(|other| {
            plan.bases().any(|base| base == other.label.file.content)
                && other.id != item.id
                && self.plans.started(other.id).is_some()
        })
    }

    /// The newest file, if it is newer than any that has been started.
    fn freshest<'a>(&self, ready: &[&'a Item], ahead: &[Arc<Item>]) -> Option<&'a Item> {
        let newest_started = self.newest_started.max(newest_of(ahead));
        let is_fresh =
            |item: &&Item| !item.label.follows_preview && Some(item.sequence()) > newest_started;
        ready
            .iter()
            .copied()
            .filter(is_fresh)
            .max_by_key(|item| item.sequence())
    }

    /// Previews go before exact files that have one, and then whatever is part-way.
    fn next_backfill<'a>(&self, ready: &[&'a Item], order: Order) -> Option<&'a Item> {
        let started = self.plans.started_ids();
        ready.iter().copied().min_by_key(|item| {
            let is_started = started.contains(&item.id);
            (
                item.label.follows_preview,
                !is_started,
                order.place_of(item.sequence()),
            )
        })
    }

    /// Retreats to a plainer coding for this file, or if there is none, sets it aside for a while.
    pub(super) fn fall_back(&mut self, id: FileId, now: Moment) {
        let has_retreated = self.plans.fall_back(id);
        if !has_retreated {
            self.hold(id, now);
        }
    }

    /// Lets the rest of the queue pass a file that cannot go now.
    pub(super) fn hold(&mut self, id: FileId, now: Moment) {
        self.held_until.insert(id, now + REFUSED_RETRY);
        if self.live == Some(id) {
            self.live = None;
        }
    }

    pub(super) fn record(&mut self, file: &FileInfo, outcome: &Outcome, now: Moment) {
        match outcome {
            Outcome::Delivered { is_reference } => self.record_delivery(file, *is_reference),
            // That is for `Plans::lose_reference`.
            Outcome::Refused(Refusal::NoReference) => {}
            Outcome::Refused(Refusal::Undecodable(_)) => self.fall_back(file.id(), now),
            Outcome::Refused(Refusal::TooLarge) => self.hold(file.id(), now),
            Outcome::Refused(Refusal::Storage(_) | Refusal::Garbled) => self.rest(file.id(), now),
        }
    }

    fn record_delivery(&mut self, file: &FileInfo, is_reference: bool) {
        let id = file.id();
        self.done.insert(id);
        self.plans.finish(file, is_reference);
        if self.live == Some(id) {
            self.live = None;
            // A live file got through, so the next outage may displace one again.
            self.live_was_demoted = false;
        }
        self.newest_delivered = self.newest_delivered.max(Some(file.sequence));
        self.newest_started = self.newest_started.max(self.newest_delivered);
        self.storage_failures = 0;
    }

    /// Gives a shore whose disk is failing a growing rest.
    fn rest(&mut self, id: FileId, now: Moment) {
        // The files that were under way together fail together, and count as one.
        if now < self.resting_until {
            return;
        }
        self.resting_until =
            now + doubling(STORAGE_RETRY, self.storage_failures, LONGEST_STORAGE_RETRY);
        self.storage_failures = self.storage_failures.saturating_add(1);
        if self.storage_failures > FAILURES_BEFORE_OTHERS {
            self.held_until
                .insert(id, self.resting_until + STORAGE_RETRY);
        }
    }

    /// When a file that is set aside may next go.
    pub(super) fn next_retry(&self, now: Moment) -> Option<Moment> {
        let ends = self
            .held_until
            .values()
            .copied()
            .chain([self.resting_until]);
        ends.filter(|&until| until > now).min()
    }
}

fn newest_of(items: &[Arc<Item>]) -> Option<Sequence> {
    items.iter().map(|item| item.sequence()).max()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::References;
    use crate::link::message::Fidelity;
    use crate::ship::core::plans::{Fallback, Plan};

    const NOW: Moment = Moment::BOOT;

    /// A schedule and its spool. Files are told by their place in the order of arrival.
    struct Story {
        schedule: Schedule,
        spool: Spool,
        files: Vec<FileInfo>,
        order: Order,
        /// The files that have left whole, and have had no verdict.
        ahead: Vec<Arc<Item>>,
    }

    #[derive(Debug, PartialEq)]
    enum Sent {
        Intra(usize),
        Delta { file: usize, against: usize },
    }

    impl Sent {
        fn file(&self) -> usize {
            let (Self::Intra(file) | Self::Delta { file, .. }) = self;
            *file
        }
    }

    fn delta(file: usize, against: usize) -> Sent {
        Sent::Delta { file, against }
    }

    impl Story {
        fn new(order: Order) -> Self {
            Self {
                schedule: Schedule::default(),
                spool: Spool::default(),
                files: Vec::new(),
                order,
                ahead: Vec::new(),
            }
        }

        fn add(&mut self, item: Item) {
            self.files.push(item.label.file.clone());
            self.spool.add(item);
        }

        fn scan(&mut self, volumes: usize) {
            for _ in 0..volumes {
                self.add(Item::sample(self.files.len() as u64, 0, Fidelity::Exact));
            }
        }

        fn scan_with_preview(&mut self) {
            let sequence = self.files.len() as u64;
            self.add(Item::sample(sequence, 1, Fidelity::Preview));
            let mut exact = Item::sample(sequence, 0, Fidelity::Exact);
            exact.label.follows_preview = true;
            self.add(exact);
        }

        fn plan(&mut self) -> Plan {
            let Self {
                schedule, ahead, ..
            } = self;
            let ready = schedule.ready(&self.spool, ahead, NOW);
            let item = schedule.pick(&ready, self.order, ahead).unwrap();
            let item = schedule.with_bases_first(item, &ready, ahead);
            let plan = match schedule.plans.started(item.id) {
                Some(plan) if schedule.plans.can_use(&plan, ahead) => plan,
                _ => schedule.plans.plan(item, ahead, false),
            };
            schedule.plans.start(plan);
            plan
        }

        fn start(&mut self) -> Sent {
            let plan = self.plan();
            let file = self
                .files
                .iter()
                .position(|file| file.id() == plan.id)
                .unwrap();
            match self
                .files
                .iter()
                .position(|file| Some(file.content) == plan.reference)
            {
                Some(against) => delta(file, against),
                None => Sent::Intra(file),
            }
        }

        fn send_whole(&mut self) -> Sent {
            let sent = self.start();
            let id = self.files[sent.file()].id();
            self.ahead.extend(self.spool.get(id).cloned());
            sent
        }

        fn deliver(&mut self) -> Sent {
            let sent = self.start();
            let outcome = Outcome::Delivered { is_reference: true };
            self.schedule
                .record(&self.files[sent.file()], &outcome, NOW);
            sent
        }

        fn deliver_many(&mut self, count: usize) -> Vec<Sent> {
            (0..count).map(|_| self.deliver()).collect()
        }

        fn scan_during_an_outage(&mut self) {
            let newest_before = self.spool.newest();
            self.scan(1);
            self.schedule.reconnect(&self.spool, newest_before);
        }
    }

    #[test]
    fn a_backlog_goes_in_either_order_as_deltas() {
        let mut story = Story::new(Order::NewestFirst);
        story.scan(3);
        assert_eq!(
            story.deliver_many(3),
            [Sent::Intra(2), delta(1, 2), delta(0, 1)]
        );

        let mut story = Story::new(Order::OldestFirst);
        story.scan(3);
        assert_eq!(
            story.deliver_many(3),
            [Sent::Intra(0), delta(1, 0), delta(2, 1)]
        );
    }

    #[test]
    fn a_new_volume_interrupts_backfill_but_not_a_live_transfer() {
        let mut story = Story::new(Order::NewestFirst);
        story.scan(3);
        story.deliver();
        assert_eq!(story.start().file(), 1);
        story.scan(1);
        assert_eq!(story.start().file(), 3);
        story.scan(2);
        let order: Vec<usize> = story.deliver_many(5).iter().map(Sent::file).collect();
        assert_eq!(order, [3, 5, 1, 4, 0]);
    }

    #[test]
    fn after_an_outage_the_latest_goes_first_but_not_twice_running() {
        let mut story = Story::new(Order::NewestFirst);
        story.scan(1);
        story.start();
        story.scan_during_an_outage();
        assert_eq!(story.start().file(), 1);
        story.scan_during_an_outage();
        assert_eq!(story.start().file(), 1);
    }

    #[test]
    fn a_file_is_coded_against_one_that_is_still_on_its_way() {
        let mut story = Story::new(Order::NewestFirst);
        story.scan(3);

        let sent = [story.send_whole(), story.send_whole(), story.send_whole()];

        assert_eq!(sent, [Sent::Intra(2), delta(1, 2), delta(0, 1)]);
    }

    #[test]
    fn after_a_cut_an_unconfirmed_reference_goes_before_the_live_file_that_needs_it() {
        let mut story = Story::new(Order::NewestFirst);
        story.scan(2);
        story.deliver();
        story.send_whole();
        story.scan(1);
        let against_backfill =
            story
                .schedule
                .plans
                .plan(&Item::sample(0, 0, Fidelity::Exact), &story.ahead, false);
        story.start();
        story.schedule.plans.start(Plan {
            id: story.files[2].id(),
            ..against_backfill
        });

        story.ahead.clear();

        assert_eq!(story.deliver_many(2), [delta(0, 1), delta(2, 0)]);
    }

    #[test]
    fn interleaved_radars_each_find_their_own_reference() {
        let mut story = Story::new(Order::NewestFirst);
        let mut sent = Vec::new();
        for (sequence, radar) in (0..).zip([0, 1, 0, 1]) {
            story.add(Item::sample(sequence, radar, Fidelity::Exact));
            sent.push(story.deliver());
        }
        assert_eq!(sent[2..], [delta(2, 0), delta(3, 1)]);
    }

    #[test]
    fn a_long_backfill_does_not_evict_the_newest_reference() {
        let mut story = Story::new(Order::NewestFirst);
        story.scan(40);
        story.deliver_many(40);
        story.scan(1);
        assert_eq!(story.start(), delta(40, 39));
        assert!(story.schedule.plans.references().iter().count() <= References::SHIP_ROOM + 1);
    }

    #[test]
    fn previews_go_first_and_serve_as_their_exact_files_references() {
        let mut story = Story::new(Order::NewestFirst);
        story.scan_with_preview();
        assert_eq!(story.deliver(), Sent::Intra(0));
        assert_eq!(story.start(), delta(1, 0));
        story.scan_with_preview();
        assert_eq!(
            story.deliver_many(3),
            [delta(2, 0), delta(1, 0), delta(3, 2)]
        );
    }

    #[test]
    fn an_undecodable_file_retreats_to_intra_then_bzip2_then_lets_others_pass() {
        let mut story = Story::new(Order::OldestFirst);
        story.scan(3);
        story.deliver();
        let undecodable = Outcome::Refused(Refusal::Undecodable(String::new()));
        for expected in [Fallback::None, Fallback::Intra, Fallback::Bzip2] {
            let plan = story.plan();
            assert_eq!(plan.id, story.files[1].id());
            assert_eq!(plan.fallback, expected);
            story.schedule.record(&story.files[1], &undecodable, NOW);
        }
        assert_eq!(story.start().file(), 2);
    }
}
