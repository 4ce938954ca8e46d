//! What goes next on one path, in any mode.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use super::context::Context;
use super::effort::{Outlook, Pace, Work};
use super::ladder::{Ladder, room_in};
use super::paths::Carrier;
use super::prospects::Prospects;
use super::schedule::Schedule;
use super::spool::Item;
use super::terms::Terms;
use crate::link::{FileId, Layer};

/// With the exact files expected ashore this soon, the layers between them and the glance are skipped.
const SOON: Duration = Duration::from_secs(10);

pub(super) struct Chooser<'a> {
    pub prospects: &'a Prospects,
    pub pace: &'a Pace,
    /// Those that have a frame, or are getting one.
    pub encoded: BTreeSet<FileId>,
    pub context: &'a Context,
}

impl Chooser<'_> {
    /// The file that should follow those `ahead` of it.
    /// Asking again gives the same answer until something changes.
    pub(super) fn next(
        &self,
        schedule: &mut Schedule,
        carrier: &Carrier,
        ahead: &[Arc<Item>],
    ) -> Option<Arc<Item>> {
        let ready = self.ready(schedule, carrier.terms, ahead);
        let item = if carrier.terms.is_progressive {
            let mut ladder = self.ladder(schedule, carrier.terms);
            let unsent_bytes = carrier.sender.unsent_bytes();
            ladder.ration = ladder.ration.map(|ration| ration.less(unsent_bytes));
            let time = self.prospects.time_to_next_volume(self.context);
            ladder.room = carrier.speed.map(|speed| room_in(time, speed));
            ladder.is_hurried = self.is_hurried(schedule, carrier, ahead);
            ladder.next(ready.clone())?
        } else {
            schedule.pick(&ready, self.context.settings.order, ahead)?
        };
        let item = schedule.with_bases_first(item, &ready, ahead);
        self.context.spool.get(item.id).cloned()
    }

    /// Whether a path on these terms would have anything to carry.
    pub(super) fn has_work(&self, schedule: &Schedule, terms: Terms) -> bool {
        let ready = self.ready(schedule, terms, &[]);
        if terms.ration.is_none() {
            return !ready.is_empty();
        }
        self.ladder(schedule, terms).next(ready).is_some()
    }

    fn ready(&self, schedule: &Schedule, terms: Terms, ahead: &[Arc<Item>]) -> Vec<&Item> {
        let mut ready = schedule.ready(&self.context.spool, ahead, self.context.now.moment);
        ready.retain(|item| terms.cover(item));
        if terms.is_progressive {
            let is_outdone = |item: &Item| {
                let file = &item.label.file;
                ahead.iter().any(|other| file.is_below(&other.label.file))
            };
            ready.retain(|item| !is_outdone(item));
        }
        ready
    }

    fn ladder(&self, schedule: &Schedule, terms: Terms) -> Ladder<'_> {
        let mut begun = schedule.plans.started_ids();
        // Two shores that share a budget both find enough saved, and then one of them spends first.
        if terms.ration.is_some() {
            begun.extend(&self.encoded);
        }
        Ladder {
            order: self.context.settings.order,
            newest: self.prospects.newest(),
            room: None,
            is_hurried: false,
            ration: terms.ration,
            begun,
            prospects: self.prospects,
        }
    }

    /// Whether every volume that waits will soon be ashore as its exact file.
    fn is_hurried(&self, schedule: &Schedule, carrier: &Carrier, ahead: &[Arc<Item>]) -> bool {
        let Some(bytes_a_second) = carrier.speed else {
            return false;
        };
        if carrier.terms.ration.is_some() {
            return false;
        }
        let outlook = Outlook::idle(bytes_a_second);
        let waiting = schedule.ready(&self.context.spool, ahead, self.context.now.moment);
        let is_exact = |item: &&Item| item.layer() == Layer::Exact;
        let exact: Vec<&Item> = waiting.iter().copied().filter(is_exact).collect();

        let mut seconds =
            (carrier.sender.in_flight() + carrier.sender.unsent_bytes()) as f64 / bytes_a_second;
        seconds += carrier
            .sender
            .round_trip()
            .unwrap_or_default()
            .as_secs_f64();
        for item in exact.iter().filter(|item| !carrier.is_unfinished(item.id)) {
            let method = self.context.settings.method;
            seconds += self
                .pace
                .seconds_to_shore(Work::new(item, true), &outlook, method);
        }
        if seconds > SOON.as_secs_f64() || carrier.terms.up_to < Layer::Exact {
            return false;
        }

        // One whose exact file has been dropped or turned away has only its layers to offer.
        let mut between = waiting.iter().filter(|item| item.is_between());
        between.all(|item| {
            let mut finer = exact.iter().copied().chain(ahead.iter().map(Arc::as_ref));
            finer.any(|other| item.label.file.is_below(&other.label.file))
        })
    }
}
