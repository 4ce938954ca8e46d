//! Which items leave the spool when there is no room for all.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use uflink_protocol::Layer;
use uflink_protocol::messages::Sequence;

use super::items::{Item, Need, Spool};
use crate::ship::settings::source_settings::Priority;

/// How much an item is worth keeping. The least is removed first. Only `mode = "progressive"` has
/// the ranks for layers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Needless,
    Reference,
    Request,
    Bulk,
    File,
    OldReduced,
    OldSketch,
    /// The newest volume's finer layers, the bases of a frame that is partly sent, and what has been
    /// added to a log.
    InUse,
    Urgent,
    Glance,
}

/// The spool's items, in the order in which they would be removed.
pub(crate) struct Eviction {
    items: Vec<(Need, Arc<Item>)>,
    bytes: u64,
    pub protected: Protected,
}

/// How many bytes of the spool a file that is taken again may not displace.
#[derive(Clone, Copy, Default)]
pub(crate) struct Protected {
    /// The undelivered items that are not bulk, and the others that are kept at least as long.
    from_any: u64,
    bulk: u64,
}

impl Protected {
    pub(crate) fn bytes_from(self, priority: Priority) -> u64 {
        match priority {
            Priority::Bulk => self.from_any + self.bulk,
            Priority::Urgent | Priority::Normal => self.from_any,
        }
    }
}

impl Eviction {
    pub(crate) fn new(spool: &Spool, need: impl Fn(&Item) -> Need, is_progressive: bool) -> Self {
        let mut newest = BTreeMap::new();
        for item in spool.items().filter(|item| item.layer() > Layer::Glance) {
            let own = newest.entry(item.source()).or_insert(item.sequence());
            *own = item.sequence().max(*own);
        }
        let rank = |need: Need, item: &Item| match need {
            Need::None => Rank::Needless,
            Need::Delivery if item.priority() == Priority::Bulk => Rank::Bulk,
            Need::Delivery if item.priority() == Priority::Urgent => Rank::Urgent,
            // Without it, all that is added to its log later is of no use.
            Need::Delivery if item.label.file.offset() > 0 => Rank::InUse,
            Need::Delivery if is_progressive && !item.goes_whole => {
                rank_of_layer(item, newest.get(&item.source()).copied())
            }
            Need::Delivery => Rank::File,
            Need::Request => Rank::Request,
            Need::ToResume if is_progressive => Rank::InUse,
            Need::ToResume | Need::AsReference => Rank::Reference,
        };
        let mut items: Vec<_> = spool
            .items()
            .map(|item| (need(item), item.clone()))
            .collect();
        items.sort_by_key(|(need, item)| {
            (rank(*need, item), item.sequence(), Reverse(item.layer()))
        });
        let mut protected = Protected::default();
        for (need, item) in &items {
            match rank(*need, item) {
                Rank::Needless | Rank::Reference => {}
                Rank::Bulk => protected.bulk += item.stored_bytes,
                _ => protected.from_any += item.stored_bytes,
            }
        }
        Self {
            protected,
            items,
            bytes: spool.bytes(),
        }
    }

    /// Whatever no shore needs, and whatever is over the limit.
    pub(super) fn down_to(self, limit: u64) -> Vec<(Need, Arc<Item>)> {
        let count = self.items.len();
        let mut total = self.bytes;
        let mut evictions = Vec::new();
        for (need, item) in self.items {
            // The last file stays even if it alone is over the limit, or nothing would be sent.
            let may_stay = total <= limit || evictions.len() + 1 == count;
            if need != Need::None && may_stay {
                break;
            }
            total -= item.stored_bytes;
            evictions.push((need, item));
        }
        evictions
    }

    /// Chooses items that free this many `bytes`, sparing the undelivered files that `is_spared`. If
    /// they are not enough, no undelivered file is removed in vain. The layers of the file that
    /// `needs` the room stay, since they would only be made again.
    pub(super) fn freeing(
        self,
        bytes: u64,
        is_spared: impl Fn(&Item) -> bool,
        needs: Sequence,
    ) -> Vec<(Need, Arc<Item>)> {
        let mut freed = 0;
        let mut evictions = Vec::new();
        for (need, item) in self.items {
            let stays = (need == Need::Delivery && is_spared(&item)) || item.sequence() == needs;
            if freed < bytes && !stays {
                freed += item.stored_bytes;
                evictions.push((need, item));
            }
        }
        if freed < bytes {
            evictions.retain(|(need, _)| *need != Need::Delivery);
        }
        evictions
    }
}

fn rank_of_layer(item: &Item, newest: Option<Sequence>) -> Rank {
    match item.layer() {
        Layer::Glance => Rank::Glance,
        _ if Some(item.sequence()) == newest => Rank::InUse,
        Layer::Sketch => Rank::OldSketch,
        Layer::Reduced if item.is_preliminary() => Rank::OldReduced,
        Layer::Reduced | Layer::Exact => Rank::File,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use uflink_protocol::messages::Fidelity;

    /// The places of the items that must go, of a spool whose items have these needs.
    fn evicted(needs: &[Need], limit: u64) -> Vec<u64> {
        let mut spool = Spool::default();
        for sequence in 0..needs.len() as u64 {
            spool.add(Item::sample(sequence, 0, Fidelity::Exact));
        }
        let eviction = Eviction::new(&spool, |item| needs[item.sequence().0 as usize], false);
        let evictions = eviction.down_to(limit);
        evictions
            .iter()
            .map(|(_, item)| item.sequence().0)
            .collect()
    }

    #[test]
    fn the_unneeded_go_at_once_and_at_the_limit_references_go_before_the_oldest() {
        let needs = [
            Need::Delivery,
            Need::Delivery,
            Need::AsReference,
            Need::None,
        ];
        assert_eq!(evicted(&needs, 400), [3]);
        assert_eq!(evicted(&needs, 200), [3, 2]);
        assert_eq!(evicted(&needs, 199), [3, 2, 0]);
    }

    #[test]
    fn a_request_never_pushes_an_undelivered_file_out() {
        assert_eq!(evicted(&[Need::Delivery, Need::Request], 100), [1]);
    }

    #[test]
    fn the_newest_file_stays_even_if_it_alone_is_over_the_limit() {
        assert_eq!(evicted(&[Need::Delivery; 3], 1), [0, 1]);
    }

    #[test]
    fn a_bulk_file_goes_before_older_ones_and_an_urgent_one_after_newer_ones() {
        use Priority::{Bulk, Normal, Urgent};
        let mut spool = Spool::default();
        for (sequence, priority) in (0..).zip([Urgent, Normal, Bulk, Normal]) {
            spool.add(Item::sample(sequence, 0, Fidelity::Exact).of_priority(priority));
        }

        let evictions = Eviction::new(&spool, |_| Need::Delivery, false).down_to(1);

        let words: Vec<String> = evictions.iter().map(|(_, item)| item.in_short()).collect();
        assert_eq!(words.join(" "), "e2 e1 e3");
    }

    #[test]
    fn old_volumes_lose_their_upper_layers_before_any_loses_its_glance() {
        let mut spool = Spool::default();
        for item in Item::samples_in_layers(3) {
            spool.add(item);
        }

        let evictions = Eviction::new(&spool, |_| Need::Delivery, true).down_to(1);

        let words: Vec<String> = evictions.iter().map(|(_, item)| item.in_short()).collect();
        assert_eq!(words.join(" "), "e0 e1 r0 r1 s0 s1 e2 r2 s2 g0 g1");
    }
}
