//! Picks the next item for one path: the best in the ranking that the path and its budget allow.

use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::time::Moment;
use uflink_protocol::{Lane, Layer};

use super::path_filter::PathFilter;
use super::ranking::{Rank, Ranking, Standing};
use crate::ship::settings::source_settings::Priority;
use crate::ship::spool::items::{Item, Spool};

/// If the exact files will be ashore this soon, the sketches and reduced layers are skipped.
const SOON: Duration = Duration::from_secs(10);

pub(crate) struct Selection<'a> {
    pub ranking: Ranking<'a>,
    /// Items in a slower lane are passed over.
    pub slowest: Lane,
    filter: PathFilter,
    spool: &'a Spool,
    now: Moment,
    skips_middle_layers: bool,
}

pub(crate) struct Selected {
    /// The best item, or one that it is encoded against and that has to be finished before it.
    pub item: Arc<Item>,
    /// The best item, if it is the best for being the newest file.
    pub newest_file: Option<Arc<Item>>,
}

impl<'a> Selection<'a> {
    pub(crate) fn new(
        ranking: Ranking<'a>,
        filter: PathFilter,
        spool: &'a Spool,
        now: Moment,
    ) -> Self {
        Self {
            ranking,
            slowest: Lane::Large,
            filter,
            spool,
            now,
            skips_middle_layers: false,
        }
    }

    /// The item that should follow those `ahead`, which have been sent whole. It is `None` if
    /// nothing waits, or if the budget is being saved up for the next layer.
    pub(crate) fn next(&self, ahead: &[Arc<Item>]) -> Option<Selected> {
        let sendable = self.sendable(ahead);
        let mut candidates = sendable.clone();
        candidates.retain(|item| self.is_candidate(item));
        let mut ranked = self.ranking.rank(&candidates, ahead);
        ranked.retain(|(_, item)| item.label.file.lane() <= self.slowest);

        let (mut rank, mut best) = *ranked.iter().min_by_key(|(rank, _)| rank)?;
        if !self.can_pay_for(best) {
            // New volumes keep coming, so a file of another kind would never have its turn.
            ranked.retain(|(_, item)| !item.is_layer());
            (rank, best) = *ranked.iter().min_by_key(|(rank, _)| rank)?;
        }

        let item = self
            .ranking
            .schedule
            .with_bases_first(best, &sendable, ahead);
        let newest_file = self
            .spool
            .get(best.id)
            .filter(|_| matches!(rank, Rank::Other(_, Standing::NewestFile(_))));
        Some(Selected {
            item: self.spool.get(item.id)?.clone(),
            newest_file: newest_file.cloned(),
        })
    }

    /// The priority of the most pressing item that the path can carry now, if there is any.
    pub(crate) fn work(&self) -> Option<Priority> {
        if self.filter.headroom.is_some() {
            return self.next(&[]).map(|next| self.priority_of(&next.item));
        }
        let sendable = self.sendable(&[]).into_iter();
        let affordable = sendable.filter(|item| self.can_pay_for(item));
        affordable.map(|item| self.priority_of(item)).min()
    }

    fn priority_of(&self, item: &Item) -> Priority {
        self.ranking.schedule.priority_of(item)
    }

    pub(crate) fn allows(&self, item: &Item) -> bool {
        self.filter.allows(item)
    }

    pub(super) fn can_pay_for(&self, item: &Item) -> bool {
        let cost = self.ranking.forecast.cost(item);
        let is_bulk = self.priority_of(item) == Priority::Bulk;
        if is_bulk && self.filter.bulk_room.is_some_and(|room| !room.allows(cost)) {
            return false;
        }
        let is_saved_for = self.waits_its_turn(item) && !self.ranking.is_begun(item);
        let headroom = self.filter.headroom;
        headroom.is_none_or(|it| it.allows(item.layer(), Some(cost).filter(|_| is_saved_for)))
    }

    /// Skips the sketches and reduced layers if every waiting volume will soon be ashore as its
    /// exact file. `time_to_deliver` is `None` while the link's speed is not known.
    pub(crate) fn skip_middle_layers_if_fast(
        &mut self,
        ahead: &[Arc<Item>],
        time_to_deliver: impl Fn(&[&Item]) -> Option<f64>,
    ) {
        if self.filter.headroom.is_some() || self.filter.up_to < Layer::Exact {
            return;
        }
        let mut waiting = self.ranking.schedule.ready(self.spool, ahead, self.now);
        self.leave_bulk_for_last(&mut waiting);
        let mut exact = waiting.clone();
        exact.retain(|item| item.layer() == Layer::Exact);
        if time_to_deliver(&exact).is_none_or(|seconds| seconds > SOON.as_secs_f64()) {
            return;
        }
        // If a volume's exact file has been dropped or refused, its layers are all that it has.
        exact.extend(ahead.iter().map(Arc::as_ref));
        let has_finer_item = |item: &Item| exact.iter().any(|other| item.is_below(other));
        let mut middle_layers = waiting.into_iter().filter(|item| item.is_middle_layer());
        self.skips_middle_layers = middle_layers.all(has_finer_item);
    }

    /// The items that this path may carry, whatever they cost.
    fn sendable(&self, ahead: &[Arc<Item>]) -> Vec<&'a Item> {
        let mut items = self.ranking.schedule.ready(self.spool, ahead, self.now);
        items.retain(|item| self.filter.allows(item));
        if self.filter.is_progressive {
            let is_overtaken = |item: &Item| ahead.iter().any(|sent| item.is_below(sent));
            items.retain(|item| !(is_overtaken(item) && self.filter.may_skip(item)));
        }
        self.leave_bulk_for_last(&mut items);
        items
    }

    /// That holds even while the others wait for the budget, which a bulk file would spend.
    fn leave_bulk_for_last(&self, items: &mut Vec<&Item>) {
        let is_bulk = |item: &Item| self.priority_of(item) == Priority::Bulk;
        if !items.iter().all(|item| is_bulk(item)) {
            items.retain(|item| !is_bulk(item));
        }
    }

    fn is_candidate(&self, item: &Item) -> bool {
        let is_skipped =
            self.skips_middle_layers && item.is_middle_layer() && self.filter.may_skip(item);
        if is_skipped && !self.ranking.is_begun(item) {
            return false;
        }
        // Only a layer that waits its turn may hold the others up while the budget is saved for it.
        let may_be_saved_for = item.is_layer() && self.waits_its_turn(item);
        may_be_saved_for || self.can_pay_for(item)
    }

    /// An urgent or promoted file borrows from the rest of the day. A bulk one has its own room.
    fn waits_its_turn(&self, item: &Item) -> bool {
        item.priority() == Priority::Normal && !self.ranking.schedule.promoted.include(item.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ship::schedule::forecast::Forecast;
    use crate::ship::schedule::shore_schedule::Schedule;
    use crate::ship::settings::ship_settings::Order;

    #[test]
    fn a_fast_link_skips_the_middle_layers_unless_they_are_partly_sent() {
        let items = Item::samples_in_layers(2);
        let mut spool = Spool::default();
        for item in &items {
            spool.add(item.clone());
        }
        let (schedule, forecast) = (Schedule::default(), Forecast::default());
        let ranking = Ranking {
            schedule: &schedule,
            forecast: &forecast,
            order: Order::NewestFirst,
            is_progressive: true,
            has_budget: false,
            room: None,
            begun: [items[1].id].into(),
        };
        let mut selection =
            Selection::new(ranking, PathFilter::open(true, false), &spool, Moment::BOOT);

        selection.skip_middle_layers_if_fast(&[], |_| Some(1.0));

        let candidates = items.iter().filter(|item| selection.is_candidate(item));
        let candidates: Vec<_> = candidates.map(Item::in_short).collect();
        assert_eq!(candidates, ["g0", "s0", "e0", "g1", "e1"]);
    }
}
