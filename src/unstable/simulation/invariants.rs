//! What must hold in every voyage. It sees the bytes themselves, and trusts no hash.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use uflink_protocol::messages::{CHUNK_BYTES, CHUNK_OVERHEAD, FileInfo, Layering, Offer};
use uflink_protocol::time::{Moment, Time};
use uflink_protocol::{ContentHash, FileName, Layer};

use super::changing_files::{ChangingFiles, is_changing};
use super::removed_files::Removals;
use super::scenario::{BULK, Scenario, URGENT};
use crate::service::status::alarm::AlarmKind;
use crate::ship::limits::billing_month::BillingDay;
use crate::shore::inbox::hook_call::HookCall;
use crate::shore::publish::publication::{Kind, Publication};

const DAY_SECONDS: i64 = 86_400;
/// Each newer file of a voyage may push an old one out of the spool once.
const MOST_TAKINGS: u32 = 60;

/// A file as a consumer knows it.
type Entry = (Kind, FileName);

/// How often things happened.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// Bytes of frames that the ship put on the link.
    pub chunk_bytes: u64,
    /// Bytes of the frames that became files.
    pub frame_bytes: u64,
    /// Everything else, by name.
    pub counts: BTreeMap<&'static str, u64>,
}

impl Counts {
    /// Zero for something that never happened.
    pub fn count(&self, name: &str) -> u64 {
        self.counts.get(name).copied().unwrap_or(0)
    }

    pub(super) fn add(&mut self, name: &'static str) {
        *self.counts.entry(name).or_default() += 1;
    }
}

#[derive(Default)]
struct Received {
    published: BTreeSet<Entry>,
    called: BTreeSet<Entry>,
    finest: BTreeMap<FileName, Layer>,
    /// Each allows its exact file to be published once more.
    requests: Vec<FileName>,
}

pub(super) struct Invariants {
    pub scenario: Scenario,
    /// Off when a peer is forged, and so need not be honest.
    pub is_on: bool,
    pub is_paused: bool,
    pub tally: Counts,
    pub removals: Removals,
    pub changing: ChangingFiles,
    /// The radar's own bytes for an exact file, and the spool's for a reduced one.
    expected: BTreeMap<Entry, Vec<u8>>,
    /// For a request, which gets the radar's own bytes in any mode.
    originals: BTreeMap<FileName, Vec<u8>>,
    takings: BTreeMap<Entry, u32>,
    shores: Vec<Received>,
    /// When everything that has been sent would have left at the rate limit.
    paced_until: Moment,
    spent_by_day: BTreeMap<i64, u64>,
    /// By day and shore.
    spent_on_spare: BTreeMap<(i64, usize), u64>,
}

impl Invariants {
    fn entry_of(&self, file: &FileInfo) -> Entry {
        (
            Kind::File(file.layer()),
            self.removals.alias(&file.name, || file.content),
        )
    }
    pub(super) fn new(scenario: Scenario) -> Self {
        Self {
            shores: (0..scenario.shores).map(|_| Received::default()).collect(),
            scenario,
            is_on: true,
            is_paused: false,
            tally: Counts::default(),
            removals: Removals::default(),
            changing: ChangingFiles::default(),
            expected: BTreeMap::new(),
            originals: BTreeMap::new(),
            takings: BTreeMap::new(),
            paced_until: Moment::BOOT,
            spent_by_day: BTreeMap::new(),
            spent_on_spare: BTreeMap::new(),
        }
    }

    #[track_caller]
    pub(super) fn check(&self, holds: bool, breach: &str) {
        assert!(holds || !self.is_on, "{breach}");
    }

    pub(super) fn written(&mut self, name: &FileName, bytes: &[u8]) {
        self.expected
            .insert((Kind::EXACT, name.clone()), bytes.to_vec());
        self.originals.insert(name.clone(), bytes.to_vec());
    }

    pub(super) fn is_whole(&self, name: &FileName, bytes: &[u8]) -> bool {
        self.originals
            .get(name)
            .is_some_and(|it| it.len() == bytes.len())
    }

    pub(super) fn deleted(&mut self, name: &FileName, now: Moment) {
        let content = ContentHash::of(&self.originals[name]);
        self.removals.add(name.clone(), name.clone(), content, now);
    }

    /// Only for a file that has no layers. What is known of it moves to an alias.
    pub(super) fn replaced(&mut self, name: &FileName, now: Moment) {
        let alias = self.removals.new_alias(name);
        let bytes = self.originals.remove(name).expect("a file");
        self.removals
            .add(alias.clone(), name.clone(), ContentHash::of(&bytes), now);
        self.written(&alias, &bytes);
        let (old, new) = ((Kind::EXACT, name.clone()), (Kind::EXACT, alias.clone()));
        if let Some(takings) = self.takings.remove(&old) {
            self.takings.insert(new.clone(), takings);
        }
        for shore in &mut self.shores {
            for entries in [&mut shore.published, &mut shore.called] {
                if entries.remove(&old) {
                    entries.insert(new.clone());
                }
            }
            if let Some(layer) = shore.finest.remove(name) {
                shore.finest.insert(alias.clone(), layer);
            }
        }
    }

    pub(super) fn requested(&mut self, shore: usize, name: &FileName) {
        self.shores[shore].requests.push(name.clone());
    }

    /// Returns whether there was one.
    fn use_request(&mut self, shore: usize, (kind, name): &Entry) -> bool {
        let requests = &mut self.shores[shore].requests;
        match requests.iter().position(|asked| asked == name) {
            Some(place) if *kind == Kind::EXACT => drop(requests.remove(place)),
            _ => return false,
        }
        self.tally.add("file published on request");
        true
    }

    pub(super) fn spooled(&mut self, file: &FileInfo, bytes: &[u8]) {
        self.tally.add("spooled file");
        if is_changing(&file.name) {
            return self.changing.spooled(&file.name, bytes);
        }
        let takings = self.takings.entry(self.entry_of(file)).or_default();
        *takings += 1;
        let is_restless = *takings > MOST_TAKINGS;
        self.check(!is_restless, "a file was taken again and again");
        if file.layer() == Layer::Exact {
            return;
        }
        self.expected.insert(self.entry_of(file), bytes.to_vec());
        if self.scenario.mode == "reduced" {
            self.expected.remove(&(Kind::EXACT, file.name.clone()));
        }
    }

    /// `drops` is what the ship's status says. The file must still arrive in the end.
    pub(super) fn removed(&mut self, file: &FileInfo, was_short_of_room: bool, drops: u64) {
        if is_changing(&file.name) {
            return;
        }
        let (_, name) = self.entry_of(file);
        let has_as_much = |shore: &Received| shore.finest.get(&name) >= Some(&file.layer());
        let is_unwanted = file.layer().is_coarse() && self.scenario.has_old_shores;
        if is_unwanted || self.shores.iter().all(has_as_much) {
            return;
        }
        self.check(
            was_short_of_room,
            &format!("{} left a spool that had room, undelivered", file.name),
        );
        self.check(drops > 0, "a file was dropped, and the status hides it");
        self.tally.add("eviction");
    }

    pub(super) fn has_arrived(&self, name: &FileName) -> bool {
        self.is_everywhere(&(Kind::EXACT, name.clone()))
    }

    /// One that is dropped or damaged is not made again, since its exact file follows.
    fn is_preliminary(&self, (kind, _): &Entry) -> bool {
        *kind != Kind::EXACT && self.scenario.mode != "reduced"
    }

    /// The finest layer of each file that the first shore has.
    pub(super) fn finest(&self) -> &BTreeMap<FileName, Layer> {
        &self.shores[0].finest
    }

    pub(super) fn offered(&mut self, offer: &Offer, is_by_spare: bool) {
        let layer = offer.file.layer();
        if self.scenario.has_old_shores {
            let is_plain = !layer.is_coarse() && offer.layering == Layering::default();
            self.check(is_plain, "a shore of version 1 was offered a layer");
        }
        let is_of = |source| offer.file.name.as_path().starts_with(source);
        self.check(
            !(is_by_spare && is_of(BULK)),
            "a path carried a source that does not name it",
        );
        if let Some(place) = offer.file.log_place().filter(|place| place.offset > 0) {
            self.check(
                !self.scenario.has_old_shores,
                "an old shore was offered a piece of a log",
            );
            self.tally.add(if place.log == offer.file.sequence {
                "piece of a log"
            } else {
                "renamed log"
            });
        }
        if is_by_spare && self.scenario.is_spare_for_sketches && !is_of(URGENT) {
            self.check(layer.is_coarse(), "a path carried more than its up-to");
        }
        if offer.layering.lower.is_some() && offer.reference.is_some() {
            self.tally.add("frame with two bases");
        }
    }

    /// A new process starts its rate limit afresh.
    pub(super) fn ship_started(&mut self) {
        self.paced_until = Moment::BOOT;
    }

    pub(super) fn ship_used_link(&self) {
        self.check(
            !self.is_paused,
            "the ship used the link while it was paused",
        );
    }

    pub(super) fn chunk_sent(&mut self, length: usize, now: Time) {
        self.tally.chunk_bytes += length as u64;
        let cost = (length + CHUNK_OVERHEAD) as u64;
        if let Some(rate) = self.scenario.rate {
            let time_for = |bytes: u64| Duration::from_secs_f64(bytes as f64 / rate as f64);
            let ahead = self.paced_until.since(now.moment);
            self.check(
                ahead < time_for(CHUNK_BYTES as u64),
                "the rate limit was passed",
            );
            self.paced_until = self.paced_until.max(now.moment) + time_for(cost);
        }
        let day = now.wall / DAY_SECONDS;
        *self.spent_by_day.entry(day).or_default() += cost;
        if let Some(budget) = self.scenario.budget {
            self.check(
                self.spent_by_day[&day] <= budget,
                "the daily budget was passed",
            );
        }
        if let Some(budget) = self.scenario.monthly_budget {
            let place = BillingDay::default().place_of(day);
            let month = self.spent_by_day.range(day - place.days_before as i64..);
            let spent: u64 = month.map(|(_, bytes)| bytes).sum();
            let today = self.spent_by_day[&day];
            let share = budget.saturating_sub(spent - today) / place.days_left;
            self.check(
                today <= share,
                "a day's share of the monthly budget was passed",
            );
        }
    }

    pub(super) fn chunk_sent_by_spare(&mut self, shore: usize, length: usize, now: Time) {
        self.tally.add("chunk by the spare path");
        if let Some(budget) = self.scenario.spare_budget {
            let spent = self
                .spent_on_spare
                .entry((now.wall / DAY_SECONDS, shore))
                .or_default();
            *spent += (length + CHUNK_OVERHEAD) as u64;
            let is_within = *spent <= budget;
            self.check(is_within, "a path's daily budget was passed");
        }
    }

    /// A consumer takes each file away at once, so the inbox cannot hide a second copy.
    pub(super) fn published(&mut self, shore: usize, file: &Publication, takes_name: bool) {
        if is_changing(&file.name) {
            let outcome = self
                .changing
                .published(shore, &file.name, &file.bytes, takes_name);
            self.shores[shore]
                .published
                .insert((file.slot.kind, file.name.clone()));
            self.tally.add("changing file");
            return self.check(outcome.is_ok(), outcome.err().unwrap_or_default());
        }
        self.check(!takes_name, "a file that is to be kept was replaced");
        let name = self
            .removals
            .alias(&file.name, || ContentHash::of(&file.bytes));
        let entry = (file.slot.kind, name.clone());
        let is_new = self.shores[shore].published.insert(entry.clone());
        let (layer, what) = match file.slot.kind {
            // Volumes with one scan time have alerts of one name.
            Kind::Alerts => return self.tally.add("alert"),
            Kind::File(Layer::Glance) => (Layer::Glance, "glance"),
            Kind::File(Layer::Sketch) => (Layer::Sketch, "sketch"),
            Kind::File(Layer::Reduced) => (Layer::Reduced, "reduced file"),
            Kind::EXACT => (Layer::Exact, "exact file"),
        };
        self.tally.add(what);
        let finest = self.shores[shore]
            .finest
            .entry(name.clone())
            .or_insert(layer);
        *finest = layer.max(*finest);
        let is_owed = is_new && self.expected.contains_key(&entry);
        let is_allowed = is_owed || self.use_request(shore, &(file.slot.kind, file.name.clone()));
        self.check(is_allowed, "a file was published twice, or unasked");
        let expected = match layer {
            Layer::Exact => self.originals.get(&name),
            _ => self.expected.get(&entry),
        };
        let expected = expected.map(Vec::as_slice);
        self.check(expected == Some(&file.bytes), "a file was altered");
    }

    pub(super) fn confirmed(&self, shore: usize, file: &FileInfo) {
        let is_published = self.shores[shore].published.contains(&self.entry_of(file));
        self.check(is_published, "a file was confirmed before it was published");
    }

    pub(super) fn called(&mut self, shore: usize, call: &HookCall) {
        let names = self
            .removals
            .aliases(&call.name)
            .into_iter()
            .chain([call.name.clone()]);
        let mut entries = Vec::from_iter(names.map(|name| (call.kind, name)));
        entries.retain(|entry| self.shores[shore].published.contains(entry));
        self.check(
            !entries.is_empty(),
            "the command ran on a file that was not there",
        );
        self.shores[shore].called.extend(entries);
    }

    /// The alarm for a loss lasts a day.
    pub(super) fn allows_at_rest(&self, alarm: AlarmKind) -> bool {
        alarm == AlarmKind::RadarSilent
            || (alarm == AlarmKind::Dropped && self.may_have_lost_files())
            || (alarm == AlarmKind::Degraded && self.changing.has_ended_a_log())
    }

    pub(super) fn may_have_lost_files(&self) -> bool {
        !self.removals.is_empty() || self.changing.has_ended_a_log()
    }

    fn is_everywhere(&self, entry: &Entry) -> bool {
        self.shores
            .iter()
            .all(|shore| shore.published.contains(entry))
    }

    /// Something that is still owed to a consumer. The ship has `reported` these files as lost.
    pub(super) fn outstanding(&self, mut reported: Vec<FileName>) -> Option<String> {
        for entry in self.expected.keys() {
            if self.is_everywhere(entry) || self.is_preliminary(entry) {
                continue;
            }
            let was_spooled = self.takings.contains_key(entry);
            if !self
                .removals
                .accounts_for(&entry.1, was_spooled, &mut reported)
            {
                return Some(format!(
                    "a file was neither delivered nor reported: {entry:?}"
                ));
            }
        }
        let mut uncalled = self
            .shores
            .iter()
            .flat_map(|shore| shore.published.difference(&shore.called));
        Some(format!("the command never ran for {:?}", uncalled.next()?))
    }
}
