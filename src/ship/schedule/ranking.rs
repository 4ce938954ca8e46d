//! The order in which the waiting items go to a shore.
//!
//! This one ranking serves every mode, the shore's requests, `uflink queue first` and the listing
//! of `uflink queue`. `docs/development/link.md` gives the rules for layers, with examples.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use strum::Display;
use uflink_protocol::messages::Sequence;
use uflink_protocol::{FileId, Lane, Layer, PeerName};

use super::forecast::Forecast;
use super::shore_schedule::Schedule;
use crate::ship::settings::ship_settings::Order;
use crate::ship::settings::source_settings::Priority;
use crate::ship::spool::items::Item;

/// An item's place in the order. The least goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    NewestGlance,
    Other(Priority, Standing),
}

/// An item's place among those of its priority. Each source has a newest file or volume of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    /// By `uflink queue first`, with its place in the operator's list.
    PutFirst(usize),
    NewestSketch,
    /// A little that has been added to a log. The oldest log is first.
    LogPiece(Sequence),
    /// The newest file, in the modes that do not go layer by layer. Of several sources' newest, the
    /// one that came first goes first, so that a busy source cannot starve another.
    NewestFile(Sequence),
    /// By the shore, with its place in the shore's list.
    Requested(usize),
    /// The newest volume's reduced layer or exact file.
    NewestFineLayer,
    Backlog {
        /// Every volume gets a layer before any volume gets the next finer one.
        layer: Layer,
        /// A frame that is partly sent is finished before another is started.
        is_untouched: bool,
        /// By the `order` setting.
        place: u64,
    },
}

/// Why a file stands where it does in `uflink queue`. The nearest to being ashore is least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum QueueState {
    Sending,
    First,
    Requested,
    Waiting,
    /// A shore has refused it, and it will be tried again.
    Refused,
    /// It waits in the watched folder for room in the spool.
    Dropped,
}

pub(crate) struct Ranking<'a> {
    pub schedule: &'a Schedule,
    pub forecast: &'a Forecast,
    pub order: Order,
    /// Whether any source is, and the shore understands layers.
    pub is_progressive: bool,
    /// A budget is shared evenly among the volumes, so the newest does not get ahead of the others.
    pub has_budget: bool,
    /// How many bytes the link can carry before the next volume is due, if its speed is known.
    pub room: Option<u64>,
    /// The items that are partly sent.
    pub begun: BTreeSet<FileId>,
}

impl Ranking<'_> {
    /// Ranks the `waiting` items. Those `ahead` have been sent whole, and are not yet confirmed.
    pub(crate) fn rank<'i>(
        &self,
        waiting: &[&'i Item],
        ahead: &[Arc<Item>],
    ) -> Vec<(Rank, &'i Item)> {
        let mut by_source: BTreeMap<_, Vec<&Item>> = BTreeMap::new();
        for &item in waiting {
            by_source.entry(item.source()).or_default().push(item);
        }
        let ranked = by_source
            .iter()
            .map(|(&source, own)| self.rank_within(source, own, ahead));
        ranked.flatten().collect()
    }

    fn rank_within<'i>(
        &self,
        source: Option<&PeerName>,
        waiting: &[&'i Item],
        ahead: &[Arc<Item>],
    ) -> Vec<(Rank, &'i Item)> {
        let goes_in_layers = waiting.iter().any(|item| self.goes_in_layers(item));
        let newest_glance = self.newest_glance(source, waiting).map(|item| item.id);
        let newest = if goes_in_layers {
            self.next_layer_of_newest_volume(source, waiting)
        } else {
            self.newest_file(source, waiting, ahead)
        };
        let newest = newest.map(|item| item.id);
        let promoted = &self.schedule.promoted;

        let standing_of = |item: &Item| {
            let is_newest = Some(item.id) == newest;
            let place_in = |list: &[FileId]| list.iter().position(|&id| id == item.id);
            if let Some(place) = place_in(&promoted.first) {
                Standing::PutFirst(place)
            } else if self.is_small_piece(item) {
                Standing::LogPiece(item.sequence())
            } else if is_newest && !goes_in_layers {
                Standing::NewestFile(item.sequence())
            } else if is_newest && item.layer().is_coarse() {
                Standing::NewestSketch
            } else if let Some(place) = place_in(&promoted.requested) {
                Standing::Requested(place)
            } else if is_newest {
                Standing::NewestFineLayer
            } else {
                self.standing_in_backlog(item)
            }
        };
        let rank_of = |item: &Item| match self.schedule.priority_of(item) {
            Priority::Urgent | Priority::Normal if Some(item.id) == newest_glance => {
                Rank::NewestGlance
            }
            priority => Rank::Other(priority, standing_of(item)),
        };
        waiting.iter().map(|&item| (rank_of(item), item)).collect()
    }

    fn is_small_piece(&self, item: &Item) -> bool {
        let is_whole = self.schedule.whole_logs.contains(&item.sequence());
        item.label.file.offset() > 0 && item.label.file.lane() == Lane::Quick && !is_whole
    }

    fn goes_in_layers(&self, item: &Item) -> bool {
        self.is_progressive && !item.goes_whole
    }

    pub(super) fn is_begun(&self, item: &Item) -> bool {
        self.begun.contains(&item.id)
    }

    fn standing_in_backlog(&self, item: &Item) -> Standing {
        let layer = if item.label.follows_preview {
            Layer::Exact
        } else if self.goes_in_layers(item) && item.is_preliminary() {
            item.layer()
        } else {
            // It is the first that the shore sees of its file, which may matter as much as a
            // volume.
            Layer::Sketch
        };
        Standing::Backlog {
            layer,
            is_untouched: !self.is_begun(item),
            place: self.order.place_of(item.sequence()),
        }
    }

    fn newest_glance<'i>(
        &self,
        source: Option<&PeerName>,
        waiting: &[&'i Item],
    ) -> Option<&'i Item> {
        let glances = waiting.iter().filter(|item| item.layer() == Layer::Glance);
        let newest = glances.max_by_key(|item| item.sequence())?;
        if Some(newest.sequence()) < self.forecast.newest_lowest_tilt(source) {
            return None;
        }
        Some(newest)
    }

    /// The file that was newest when it was started, or else one that is newer than any so far.
    fn newest_file<'i>(
        &self,
        source: Option<&PeerName>,
        waiting: &[&'i Item],
        ahead: &[Arc<Item>],
    ) -> Option<&'i Item> {
        if let Some(live) = waiting.iter().find(|item| self.schedule.is_live(item)) {
            return Some(live);
        }
        if self.order != Order::NewestFirst {
            return None;
        }
        let newest_started = self.schedule.newest_started(source, ahead);
        let is_new = |item: &&Item| {
            !item.label.follows_preview
                && !self.is_small_piece(item)
                && Some(item.sequence()) > newest_started
        };
        let new_files = waiting.iter().copied().filter(is_new);
        new_files.max_by_key(|item| item.sequence())
    }

    /// `None` if the lower layers of older volumes are to go before it.
    fn next_layer_of_newest_volume<'i>(
        &self,
        source: Option<&PeerName>,
        waiting: &[&'i Item],
    ) -> Option<&'i Item> {
        if self.has_budget {
            return None;
        }
        let layers = waiting.iter().copied().filter(|item| item.is_layer());
        let next = layers
            .clone()
            .filter(|item| Some(item.sequence()) == self.forecast.newest(source))
            .min_by_key(|item| item.layer())?;

        let is_any_volume_unseen = waiting.iter().any(|item| item.layer() == Layer::Glance);
        if next.layer() == Layer::Exact && is_any_volume_unseen {
            return None;
        }
        let fits = self
            .room
            .is_none_or(|room| self.forecast.cost(next) <= room);
        if !fits && !self.is_begun(next) {
            return None;
        }
        // Each layer then has one partly sent frame at most, so the shore never has to drop one.
        let mut of_that_layer = layers.filter(|item| item.layer() == next.layer());
        let begun = of_that_layer.find(|item| self.is_begun(item));
        Some(begun.unwrap_or(next))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ship::spool::items::Spool;
    use uflink_protocol::messages::Fidelity;
    use uflink_protocol::time::Moment;

    /// The order in which the items go, after `adjust` has changed the ranking of an idle link.
    fn sent(items: &[Item], schedule: &Schedule, adjust: impl Fn(&mut Ranking)) -> String {
        let mut spool = Spool::default();
        for item in items {
            spool.add(item.clone());
        }
        let mut forecast = Forecast::default();
        forecast.look_at_spool(&spool, Moment::BOOT);
        let mut ranking = Ranking {
            schedule,
            forecast: &forecast,
            order: Order::NewestFirst,
            is_progressive: true,
            has_budget: false,
            room: None,
            begun: BTreeSet::new(),
        };
        adjust(&mut ranking);

        let mut waiting: Vec<&Item> = items.iter().collect();
        let mut words = Vec::new();
        while !waiting.is_empty() {
            let ranked = ranking.rank(&waiting, &[]).into_iter();
            let (_, next) = ranked.min_by_key(|(rank, _)| *rank).unwrap();
            words.push(next.in_short());
            waiting.retain(|item| item.id != next.id);
        }
        words.join(" ")
    }

    #[test]
    fn the_newest_volume_goes_first_but_its_exact_file_waits_for_every_glance() {
        let order = sent(&Item::samples_in_layers(3), &Schedule::default(), |_| {});

        assert_eq!(order, "g2 s2 r2 g1 g0 e2 s1 s0 r1 r0 e1 e0");
    }

    #[test]
    fn a_glance_goes_before_the_upper_tilts_that_follow_it() {
        let mut items = Item::samples_in_layers(2);
        items.retain(|item| item.in_short() != "g1");
        for item in &mut items {
            item.label.is_upper_tilt = item.in_short().ends_with('1');
        }

        let order = sent(&items, &Schedule::default(), |_| {});

        assert_eq!(order, "g0 s1 r1 e1 s0 r0 e0");
    }

    #[test]
    fn a_layer_that_would_not_be_ashore_before_the_next_volume_waits_its_turn() {
        let items = Item::samples_in_layers(3);

        let order = sent(&items, &Schedule::default(), |ranking| {
            ranking.room = Some(50)
        });

        assert_eq!(order, "g2 s2 g1 g0 s1 s0 r2 r1 r0 e2 e1 e0");
    }

    #[test]
    fn under_a_budget_every_volume_gets_a_layer_before_any_gets_the_next() {
        let items = Item::samples_in_layers(2);

        let order = sent(&items, &Schedule::default(), |ranking| {
            ranking.has_budget = true
        });

        assert_eq!(order, "g1 g0 s1 s0 r1 r0 e1 e0");
    }

    #[test]
    fn a_layer_that_is_partly_sent_is_finished_before_another_volumes_same_layer() {
        let mut items = Item::samples_in_layers(2);
        items.drain(..2);

        let order = sent(&items, &Schedule::default(), |ranking| {
            ranking.begun = [items[0].id].into()
        });

        assert_eq!(order, "g1 s1 r0 r1 e1 e0");
    }

    #[test]
    fn urgent_files_follow_only_the_newest_glance_and_bulk_ones_everything() {
        let mut items = Item::samples_in_layers(1);
        let file =
            |sequence, priority| Item::sample(sequence, 0, Fidelity::Exact).of_priority(priority);
        items.extend([
            file(1, Priority::Urgent),
            file(2, Priority::Normal),
            file(3, Priority::Bulk),
        ]);
        let mut schedule = Schedule::default();
        assert_eq!(sent(&items, &schedule, |_| {}), "g0 e1 s0 e2 r0 e0 e3");

        schedule.promoted.first = vec![items[6].id];
        assert_eq!(sent(&items, &schedule, |_| {}), "g0 e1 e3 s0 e2 r0 e0");
    }

    #[test]
    fn a_request_waits_only_for_the_newest_glance_and_sketch() {
        let items = Item::samples_in_layers(2);
        let mut schedule = Schedule::default();
        schedule.promoted.requested = vec![items[3].id];

        assert_eq!(sent(&items, &schedule, |_| {}), "g1 s1 e0 r1 g0 e1 s0 r0");
    }
}
