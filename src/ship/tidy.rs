//! Deciding what leaves the spool.

use std::sync::atomic::Ordering;

use tracing::error;

use super::Ship;
use super::spool::Item;
use crate::service::lock;

/// What the shores still want with an item, least first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    None,
    AsReference,
    Delivery,
}

impl Ship {
    fn need(&self, item: &Item) -> Need {
        let (settings, routes) = (self.settings(), lock(&self.routes).clone());
        // A shore that a reload has just added has no route yet, and is owed everything.
        let needs = settings.shores().map(|shore| {
            match routes
                .get(shore.name.get_ref())
                .map(|route| lock(&route.schedule))
            {
                Some(schedule) if !schedule.is_pending(item.id) => {
                    if schedule.references.contains(item.label.file.content) {
                        Need::AsReference
                    } else {
                        Need::None
                    }
                }
                _ => Need::Delivery,
            }
        });
        needs.max().unwrap_or(Need::Delivery)
    }

    pub(super) fn is_owed(&self, item: &Item) -> bool {
        self.need(item) == Need::Delivery
    }

    /// Removes what no shore needs. Over the limit, references go next, and then the oldest undelivered files.
    pub(super) fn tidy(&self) {
        let mut items: Vec<_> = self
            .spool
            .items()
            .into_iter()
            .map(|item| (self.need(&item), item))
            .collect();
        items.sort_by_key(|(need, item)| {
            (*need, item.label.file.sequence, !item.label.follows_preview)
        });
        let (mut total, limit) = (
            items.iter().map(|(_, item)| item.stored_bytes).sum::<u64>(),
            self.settings().spool_limit,
        );
        for (index, (need, item)) in items.iter().enumerate() {
            // The newest file stays even if it alone is over the limit; otherwise nothing would ever be sent.
            if *need != Need::None && (total <= limit.0 || index + 1 == items.len()) {
                break;
            }
            if *need == Need::Delivery {
                let complaint = format!(
                    "dropped {}, the oldest undelivered file: the spool is at its limit of {limit}; raise spool-limit or restore the link",
                    item.label.file.name
                );
                error!("{complaint}");
                self.drops.fetch_add(1, Ordering::Relaxed);
                lock(&self.health).last_error = Some(complaint);
            }
            self.spool.remove(item.id);
            total -= item.stored_bytes;
        }
    }
}
