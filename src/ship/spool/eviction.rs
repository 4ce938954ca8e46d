//! Which items leave the spool when there is no room for all.

use std::cmp::Reverse;
use std::sync::Arc;

use uflink_protocol::Layer;
use uflink_protocol::messages::Sequence;

use super::items::{Item, Need, Spool};

/// How much an item is worth keeping. The least is removed first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Needless,
    Reference,
    Request,
    File,
    // The remaining ranks occur only with `mode = "progressive"`.
    OldReduced,
    OldSketch,
    /// The newest volume's finer layers, and the bases of a frame that is partly sent.
    InUse,
    Glance,
}

/// The spool's items, in the order in which they would be removed.
pub(crate) struct Eviction {
    items: Vec<(Need, Arc<Item>)>,
    bytes: u64,
    /// The size of the undelivered items, and of the others that are kept at least as long.
    pub protected_bytes: u64,
}

impl Eviction {
    pub(crate) fn new(spool: &Spool, need: impl Fn(&Item) -> Need, is_progressive: bool) -> Self {
        let volumes = spool.items().filter(|item| item.layer() > Layer::Glance);
        let newest = volumes.map(|item| item.sequence()).max();
        let rank = |need: Need, item: &Item| match need {
            Need::None => Rank::Needless,
            Need::Delivery if is_progressive => rank_of_layer(item, newest),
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
        let protected = items
            .iter()
            .filter(|(need, item)| rank(*need, item) > Rank::Reference);
        Self {
            protected_bytes: protected.map(|(_, item)| item.stored_bytes).sum(),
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

    /// Chooses items that free this many `bytes`, sparing undelivered files from `before` on. If
    /// they are not enough, no undelivered file is removed in vain. The layers of the file that
    /// `needs` the room stay, since they would only be made again.
    pub(super) fn freeing(
        self,
        bytes: u64,
        before: Sequence,
        needs: Sequence,
    ) -> Vec<(Need, Arc<Item>)> {
        let mut freed = 0;
        let mut evictions = Vec::new();
        for (need, item) in self.items {
            let is_newer = need == Need::Delivery && item.sequence() >= before;
            let is_spared = is_newer || item.sequence() == needs;
            if freed < bytes && !is_spared {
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
