//! Which layer of which volume goes next. `docs/progressive.md` has the rules.

use std::collections::BTreeSet;

use uflink_protocol::messages::Sequence;
use uflink_protocol::{FileId, Layer};

use super::forecast::Forecast;
use super::promoted::Promoted;
use crate::ship::limits::budget_pacing::BudgetHeadroom;
use crate::ship::settings::ship_settings::Order;
use crate::ship::spool::items::Item;

/// What the ship knows of one shore, and of one path to it, as it chooses.
pub(crate) struct Ladder<'a> {
    pub order: Order,
    /// The newest volume that has more than a glance.
    pub newest: Option<Sequence>,
    /// What the link can carry before the next volume is due, if its speed is known.
    pub room: Option<u64>,
    /// Whether the exact files will be ashore so soon that the layers between are skipped.
    pub skips_middle_layers: bool,
    /// `None` without a budget.
    pub headroom: Option<BudgetHeadroom>,
    /// Those that work has been spent on.
    pub begun: BTreeSet<FileId>,
    pub promoted: Promoted,
    pub forecast: &'a Forecast,
}

impl Ladder<'_> {
    /// `None` if nothing is ready, or the budget is being saved for what is next.
    pub(crate) fn next<'a>(&self, mut ready: Vec<&'a Item>) -> Option<&'a Item> {
        // Only a layer in its turn may hold the others up while it is saved for.
        let is_in_turn = |item: &Item| item.is_layer() && !self.promoted.include(item.id);
        ready.retain(|item| is_in_turn(item) || self.can_pay_for(item));
        if self.skips_middle_layers {
            ready.retain(|item| !item.is_middle_layer() || self.is_begun(item));
        }
        let climb = self.climb(&ready);
        let item = self
            .newest_glance(&ready)
            .or_else(|| self.promoted.first_among(&ready))
            .or(climb.filter(|item| item.layer().is_coarse()))
            .or_else(|| self.promoted.requested_among(&ready))
            .or(climb)
            .or_else(|| self.lowest(&ready))?;
        if self.can_pay_for(item) {
            return Some(item);
        }
        // Newer volumes keep coming, so an older file of another kind would never have its turn.
        ready.retain(|item| !item.is_layer());
        self.lowest(&ready)
    }

    fn is_begun(&self, item: &Item) -> bool {
        self.begun.contains(&item.id)
    }

    pub(crate) fn can_pay_for(&self, item: &Item) -> bool {
        let Some(headroom) = self.headroom else {
            return true;
        };
        // Someone wants a promoted file now, so it borrows from the rest of the day.
        let cost = if self.is_begun(item) || self.promoted.include(item.id) {
            None
        } else {
            Some(self.forecast.cost(item))
        };
        headroom.allows(item.layer(), cost)
    }

    fn newest_glance<'a>(&self, ready: &[&'a Item]) -> Option<&'a Item> {
        let glances = ready.iter().filter(|item| item.layer() == Layer::Glance);
        let newest = glances.max_by_key(|item| item.sequence())?;
        if Some(newest.sequence()) >= self.newest {
            Some(newest)
        } else {
            None
        }
    }

    /// The newest volume's next layer, if it is to go before the lower layers of older volumes.
    fn climb<'a>(&self, ready: &[&'a Item]) -> Option<&'a Item> {
        // A budget is shared evenly, so no volume gets ahead of the others.
        if self.headroom.is_some() {
            return None;
        }
        let layers = ready.iter().copied().filter(|item| item.is_layer());
        let own = layers
            .clone()
            .filter(|item| Some(item.sequence()) == self.newest)
            .min_by_key(|item| item.layer())?;
        let is_gap_unseen = ready.iter().any(|item| item.layer() == Layer::Glance);
        let fits = self.room.is_none_or(|room| self.forecast.cost(own) <= room);
        if (own.layer() == Layer::Exact && is_gap_unseen) || !(fits || self.is_begun(own)) {
            return None;
        }

        // So each layer has one frame part-way at most, and the shore never has to drop one.
        let mut alike = layers.filter(|item| item.layer() == own.layer());
        Some(alike.find(|item| self.is_begun(item)).unwrap_or(own))
    }

    /// Of the lowest layer that waits: whatever is part-way, and then in the order of the settings.
    fn lowest<'a>(&self, ready: &[&'a Item]) -> Option<&'a Item> {
        ready.iter().copied().min_by_key(|item| {
            // Any other file may matter as much as a volume, and has no coarser form.
            let rank = if item.is_layer() {
                item.layer()
            } else {
                Layer::Sketch
            };
            (
                rank,
                !self.is_begun(item),
                self.order.place_of(item.sequence()),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::LazyLock;

    use super::*;

    static PROSPECTS: LazyLock<Forecast> = LazyLock::new(Forecast::default);

    fn ladder(newest: u64) -> Ladder<'static> {
        Ladder {
            order: Order::NewestFirst,
            newest: Some(Sequence(newest)),
            room: None,
            skips_middle_layers: false,
            headroom: None,
            begun: BTreeSet::new(),
            promoted: Promoted::default(),
            forecast: &PROSPECTS,
        }
    }

    fn sent(ladder: &Ladder, items: &[Item]) -> String {
        let mut ready: Vec<&Item> = items.iter().collect();
        let mut words = Vec::new();
        while let Some(next) = ladder.next(ready.clone()) {
            words.push(next.in_short());
            ready.retain(|item| item.id != next.id);
        }
        words.join(" ")
    }

    #[test]
    fn the_newest_climbs_and_a_gap_is_seen_before_any_of_it_is_exact() {
        assert_eq!(
            sent(&ladder(2), &Item::samples_in_layers(3)),
            "g2 s2 r2 g1 g0 e2 s1 s0 r1 r0 e1 e0"
        );
    }

    #[test]
    fn a_layer_that_would_not_be_ashore_before_the_next_volume_waits_its_turn() {
        let thin = Ladder {
            room: Some(50),
            ..ladder(2)
        };

        assert_eq!(
            sent(&thin, &Item::samples_in_layers(3)),
            "g2 s2 g1 g0 s1 s0 r2 r1 r0 e2 e1 e0"
        );
    }

    #[test]
    fn a_layer_that_is_part_way_is_finished_before_another_volumes_same_layer() {
        let mut items = Item::samples_in_layers(2);
        items.drain(..2);
        let interrupted = Ladder {
            begun: [items[0].id].into(),
            ..ladder(1)
        };

        assert_eq!(sent(&interrupted, &items), "g1 s1 r0 r1 e1 e0");
    }

    #[test]
    fn a_request_waits_only_for_the_newest_glance_and_sketch() {
        let items = Item::samples_in_layers(2);
        let mut asked = ladder(1);
        asked.promoted.requested = vec![items[3].id];

        assert_eq!(sent(&asked, &items), "g1 s1 e0 r1 g0 e1 s0 r0");
    }

    #[test]
    fn a_hurry_skips_the_layers_between_unless_they_are_part_way() {
        let items = Item::samples_in_layers(2);
        let hurried = Ladder {
            skips_middle_layers: true,
            begun: [items[1].id].into(),
            ..ladder(1)
        };

        assert_eq!(sent(&hurried, &items), "g1 g0 e1 s0 e0");
    }
}
