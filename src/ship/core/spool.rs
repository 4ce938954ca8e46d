//! The files that have been taken, and which of them must go.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::codec::GridShape;
use crate::link::message::{Fidelity, FileInfo, Sequence};
use crate::link::{ContentHash, FileId};

/// The line of JSON that an item starts with.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Label {
    pub file: FileInfo,
    /// An exact file that has a preview. It goes only when the link is otherwise free.
    pub follows_preview: bool,
    pub grid: Option<GridShape>,
    pub alerts: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Item {
    pub id: FileId,
    pub label: Label,
    pub stored_bytes: u64,
}

impl Item {
    pub(crate) fn new(label: Label, stored_bytes: u64) -> Self {
        Self {
            id: label.file.id(),
            label,
            stored_bytes,
        }
    }

    /// Its exact file has an item of its own, so no file is lost with this one.
    pub(super) fn is_preview(&self) -> bool {
        self.label.file.fidelity == Fidelity::Preview
    }

    pub(super) fn sequence(&self) -> Sequence {
        self.label.file.sequence
    }
}

/// What the shores still want with an item, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    None,
    AsReference,
    Delivery,
}

#[derive(Default)]
pub(super) struct Spool {
    items: BTreeMap<FileId, Arc<Item>>,
    /// Counts every change, so that others can tell when to look again.
    revision: u64,
    bytes: u64,
}

impl Spool {
    pub(super) fn add(&mut self, item: Item) {
        self.remove(item.id);
        self.bytes += item.stored_bytes;
        self.items.insert(item.id, Arc::new(item));
    }

    pub(super) fn remove(&mut self, id: FileId) -> Option<Arc<Item>> {
        self.revision += 1;
        let item = self.items.remove(&id)?;
        self.bytes -= item.stored_bytes;
        Some(item)
    }

    pub(super) fn revision(&self) -> u64 {
        self.revision
    }

    pub(super) fn get(&self, id: FileId) -> Option<&Arc<Item>> {
        self.items.get(&id)
    }

    pub(super) fn with_content(&self, content: ContentHash) -> Option<&Arc<Item>> {
        self.items().find(|item| item.label.file.content == content)
    }

    pub(super) fn items(&self) -> impl Iterator<Item = &Arc<Item>> + Clone {
        self.items.values()
    }

    pub(super) fn newest(&self) -> Option<Sequence> {
        self.items().map(|item| item.sequence()).max()
    }

    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn count(&self) -> usize {
        self.items.len()
    }

    /// References go first, and then the oldest undelivered. An exact file goes before its preview.
    fn in_order_of_going(&self, need: impl Fn(&Item) -> Need) -> Vec<(Need, Arc<Item>)> {
        let mut items: Vec<_> = self
            .items()
            .map(|item| (need(item), item.clone()))
            .collect();
        items.sort_by_key(|(need, item)| (*need, item.sequence(), !item.label.follows_preview));
        items
    }

    /// What must go: whatever no shore needs, and whatever is over the limit.
    pub(super) fn evictions(
        &self,
        need: impl Fn(&Item) -> Need,
        limit: u64,
    ) -> Vec<(Need, Arc<Item>)> {
        let mut total = self.bytes();
        let mut evictions = Vec::new();
        for (need, item) in self.in_order_of_going(need) {
            // The last file stays even if it alone is over the limit, or nothing would be sent.
            let may_stay = total <= limit || evictions.len() + 1 == self.items.len();
            if need != Need::None && may_stay {
                break;
            }
            total -= item.stored_bytes;
            evictions.push((need, item));
        }
        evictions
    }

    /// What must go to free `bytes`, with no undelivered file from `before` on.
    /// If that is not enough, no undelivered file goes in vain.
    pub(super) fn evictions_to_free(
        &self,
        need: impl Fn(&Item) -> Need,
        bytes: u64,
        before: Sequence,
    ) -> Vec<(Need, Arc<Item>)> {
        let mut freed = 0;
        let mut evictions = Vec::new();
        for (need, item) in self.in_order_of_going(need) {
            if freed >= bytes || (need == Need::Delivery && item.sequence() >= before) {
                break;
            }
            freed += item.stored_bytes;
            evictions.push((need, item));
        }
        if freed < bytes {
            evictions.retain(|(need, _)| *need != Need::Delivery);
        }
        evictions
    }
}

#[cfg(test)]
impl Item {
    /// An item of 100 bytes.
    pub(super) fn sample(
        sequence: u64,
        strategy: u32,
        fidelity: crate::link::message::Fidelity,
    ) -> Self {
        let file = FileInfo {
            name: format!("{sequence}.uf").into_bytes().try_into().unwrap(),
            modified: Default::default(),
            fidelity,
            sequence: Sequence(sequence),
            strategy: Some(crate::link::message::Strategy(strategy)),
            length: 100,
            content: ContentHash::of(format!("{sequence} {fidelity:?}").as_bytes()),
        };
        Self::new(
            Label {
                file,
                follows_preview: false,
                grid: None,
                alerts: Vec::new(),
            },
            100,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::message::Fidelity;

    /// The places of the items that must go, of a spool whose items have these needs.
    fn evicted(needs: &[Need], limit: u64) -> Vec<u64> {
        let mut spool = Spool::default();
        for sequence in 0..needs.len() as u64 {
            spool.add(Item::sample(sequence, 0, Fidelity::Exact));
        }
        let evictions = spool.evictions(|item| needs[item.sequence().0 as usize], limit);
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
    fn the_newest_file_stays_even_if_it_alone_is_over_the_limit() {
        assert_eq!(evicted(&[Need::Delivery; 3], 1), [0, 1]);
    }
}
