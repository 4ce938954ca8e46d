use uflink_protocol::messages::Fidelity;
use uflink_protocol::{Layer, References};

use super::*;
use crate::ship::encode::plans::{Fallback, Plan};
use crate::ship::schedule::forecast::Forecast;
use crate::ship::schedule::path_filter::PathFilter;
use crate::ship::schedule::ranking::Ranking;
use crate::ship::schedule::selection::Selection;
use crate::ship::settings::ship_settings::Order;

const FILTER: PathFilter = PathFilter {
    name: None,
    up_to: Layer::Exact,
    is_progressive: false,
    is_old_shore: false,
    always_sends_reduced: false,
    headroom: None,
    bulk_room: None,
    leaves: None,
};

const NOW: Moment = Moment::BOOT;

/// A schedule and its spool. Files are told by their place in the order of arrival.
struct Story {
    schedule: Schedule,
    spool: Spool,
    files: Vec<FileInfo>,
    order: Order,
    /// The files that have left whole, and have had no result.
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
        let ranking = Ranking {
            schedule,
            forecast: &Forecast::default(),
            order: self.order,
            is_progressive: false,
            has_budget: false,
            room: None,
            begun: schedule.plans.started_ids(),
        };
        let selected = Selection::new(ranking, FILTER, &self.spool, NOW)
            .next(ahead)
            .unwrap();
        if let Some(newest) = &selected.newest_file {
            schedule.make_live(newest, ahead);
        }
        let item = &selected.item;
        let plan = match schedule.plans.started(item.id) {
            Some(plan) if schedule.plans.can_use(&plan, ahead) => plan,
            _ => schedule.plans.plan(item, ahead, &FILTER),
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
            .record(&self.files[sent.file()], None, &outcome, NOW);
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
fn a_request_passes_backfill_and_the_operators_choice_passes_even_the_newest() {
    let mut story = Story::new(Order::NewestFirst);
    story.scan(5);
    story.schedule.promoted.requested = vec![story.files[1].id()];
    story.schedule.promoted.put_first(&[story.files[0].id()]);

    let order: Vec<usize> = story.deliver_many(5).iter().map(Sent::file).collect();

    assert_eq!(order, [0, 4, 1, 3, 2]);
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
            .plan(&Item::sample(0, 0, Fidelity::Exact), &story.ahead, &FILTER);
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
        story
            .schedule
            .record(&story.files[1], None, &undecodable, NOW);
    }
    assert_eq!(story.start().file(), 2);
}

#[test]
fn many_series_of_small_files_each_keep_a_reference_that_the_shore_has_too() {
    let series = |strategy: u32, length: u64| {
        let mut file = Item::sample(strategy.into(), strategy, Fidelity::Exact)
            .label
            .file;
        file.length = length;
        file
    };
    for (length, kept) in [(100_000, 100), (4 << 20, 32), (100 << 20, 8)] {
        let mut aboard = References::default();
        let mut ashore = References::default();

        for strategy in 0..100 {
            aboard.add_aboard(&series(strategy, length));
            ashore.add_ashore(&series(strategy, length));
        }

        assert_eq!(aboard.iter().count(), kept);
        assert!(aboard.iter().all(|held| ashore.contains(held.content)));
        aboard.narrow_for_old_shore();
        assert_eq!(aboard.iter().count(), References::SHIP_ROOM);
    }
}
