//! What goes next on one path, in any mode.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::{FileId, Layer};

use super::forecast::Forecast;
use super::path_filter::PathFilter;
use super::ranking::Ladder;
use super::shore_schedule::Schedule;
use crate::ship::context::Context;
use crate::ship::encode::effort::{CodingSpeed, LinkLoad, Work};
use crate::ship::spool::items::Item;
use crate::ship::transport::paths::ActiveConnection;

/// With the exact files expected ashore this soon, the layers between are skipped.
const SOON: Duration = Duration::from_secs(10);

pub(crate) struct Selection<'a> {
    pub forecast: &'a Forecast,
    pub coding_speed: &'a CodingSpeed,
    /// Those that have a frame, or are getting one.
    pub encoded: BTreeSet<FileId>,
    pub context: &'a Context,
}

impl Selection<'_> {
    /// The file that should follow those `ahead` of it.
    /// Asking again gives the same answer until something changes.
    pub(crate) fn next(
        &self,
        schedule: &mut Schedule,
        active: &ActiveConnection,
        ahead: &[Arc<Item>],
    ) -> Option<Arc<Item>> {
        let ready = self.ready(schedule, active.filter, ahead);
        let item = if active.filter.is_progressive {
            let mut ladder = self.ladder(schedule, active.filter);
            let unsent_bytes = active.sender.unsent_bytes();
            ladder.headroom = ladder.headroom.map(|headroom| headroom.less(unsent_bytes));
            let time = self.forecast.time_to_next_volume(self.context);
            ladder.room = active
                .speed
                .map(|speed| (time.as_secs_f64() * speed) as u64);
            ladder.skips_middle_layers = self.skips_middle_layers(schedule, active, ahead);
            ladder.next(ready.clone())?
        } else {
            schedule.pick(&ready, self.context.settings.order, ahead)?
        };
        let item = schedule.with_bases_first(item, &ready, ahead);
        self.context.spool.get(item.id).cloned()
    }

    /// Whether a path on these terms would have anything to carry.
    pub(crate) fn has_work(&self, schedule: &Schedule, filter: PathFilter) -> bool {
        let ready = self.ready(schedule, filter, &[]);
        if filter.headroom.is_none() {
            return !ready.is_empty();
        }
        self.ladder(schedule, filter).next(ready).is_some()
    }

    fn ready(&self, schedule: &Schedule, filter: PathFilter, ahead: &[Arc<Item>]) -> Vec<&Item> {
        let mut ready = schedule.ready(&self.context.spool, ahead, self.context.now.moment);
        ready.retain(|item| filter.allows(item));
        if filter.is_progressive {
            let is_outdone = |item: &Item| {
                let file = &item.label.file;
                ahead.iter().any(|other| file.is_below(&other.label.file))
            };
            ready.retain(|item| !is_outdone(item));
        }
        ready
    }

    pub(crate) fn ladder(&self, schedule: &Schedule, filter: PathFilter) -> Ladder<'_> {
        let mut begun = schedule.plans.started_ids();
        // Enough was saved when these were ordered, though another shore may have spent it since.
        if filter.headroom.is_some() {
            begun.extend(&self.encoded);
        }
        Ladder {
            order: self.context.settings.order,
            newest: self.forecast.newest(),
            room: None,
            skips_middle_layers: false,
            headroom: filter.headroom,
            begun,
            promoted: schedule.promoted.clone(),
            forecast: self.forecast,
        }
    }

    /// Whether every volume that waits will soon be ashore as its exact file.
    fn skips_middle_layers(
        &self,
        schedule: &Schedule,
        active: &ActiveConnection,
        ahead: &[Arc<Item>],
    ) -> bool {
        if active.filter.headroom.is_some() || active.filter.up_to < Layer::Exact {
            return false;
        }
        let waiting = schedule.ready(&self.context.spool, ahead, self.context.now.moment);
        let mut exact = waiting.clone();
        exact.retain(|item| item.layer() == Layer::Exact);
        let seconds = self.seconds_to_deliver(&exact, active);
        if seconds.is_none_or(|seconds| seconds > SOON.as_secs_f64()) {
            return false;
        }

        // A volume whose exact file has been dropped or turned away has only its layers to offer.
        exact.extend(ahead.iter().map(Arc::as_ref));
        let is_followed = |item: &Item| {
            let file = &item.label.file;
            exact.iter().any(|other| file.is_below(&other.label.file))
        };
        waiting
            .iter()
            .all(|item| !item.is_middle_layer() || is_followed(item))
    }

    /// `None` until the link's speed is known.
    fn seconds_to_deliver(&self, items: &[&Item], active: &ActiveConnection) -> Option<f64> {
        let link_load = LinkLoad::idle(active.speed?);
        let sender = &active.sender;
        let under_way = (sender.in_flight() + sender.unsent_bytes()) as f64;
        let round_trip = sender.round_trip().unwrap_or_default();
        let mut seconds = round_trip.as_secs_f64() + under_way / link_load.bytes_a_second;
        let method = self.context.settings.method;
        for item in items.iter().filter(|item| !active.is_unfinished(item.id)) {
            let work = Work::new(item, true);
            seconds += self.coding_speed.seconds_to_shore(work, &link_load, method);
        }
        Some(seconds)
    }
}
