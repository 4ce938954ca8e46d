//! Keeps the spool within its limit and its disk, and tells the intake of whatever leaves it early.

use std::collections::BTreeMap;
use std::sync::Arc;

use uflink_protocol::time::Time;
use uflink_protocol::{FileId, PeerName};

use super::disk_space::DiskSpace;
use super::eviction::{Eviction, Protected};
use super::items::{Item, Need, Spool};
use crate::ship::action::{Action, TakeJob};
use crate::ship::encode::encode_order::Unreadable;
use crate::ship::intake::state::Intake;
use crate::ship::intake::take_outcome::Shortage;
use crate::ship::output::Output;
use crate::ship::peer::Peer;
use crate::ship::settings::ship_settings::ShipSettings;

/// The parts of the ship that the removal of an item concerns.
pub(crate) struct Cleanup<'a> {
    pub spool: &'a mut Spool,
    pub disk: &'a mut DiskSpace,
    pub peers: &'a BTreeMap<PeerName, Peer>,
    pub intake: &'a mut Intake,
    pub settings: &'a ShipSettings,
    pub now: Time,
    pub out: &'a mut Output,
}

impl Cleanup<'_> {
    fn need(&self, item: &Item) -> Need {
        let needs = self.peers.values().map(|peer| peer.need(item));
        needs.max().unwrap_or(Need::Delivery)
    }

    /// Whether a file is lost if this item is, unless the watched folder still has it.
    fn is_undelivered_file(&self, item: &Item) -> bool {
        self.need(item) == Need::Delivery && !item.is_preliminary()
    }

    fn eviction(&self) -> Eviction {
        Eviction::new(
            self.spool,
            |item| self.need(item),
            self.settings.is_progressive(),
        )
    }

    pub(crate) fn keep_within_limit(&mut self) -> Protected {
        let limit = self.settings.spool_limit;
        let evictions = self.eviction().down_to(limit.0);
        let why =
            format!("the spool is at its limit of {limit}; raise spool-limit or restore the link");
        self.evict(evictions, &why);
        self.eviction().protected
    }

    pub(crate) fn make_room(&mut self, shortage: Shortage) {
        // Under a quota the disk seems to have room, and has none.
        let free = if shortage.free < shortage.needed {
            shortage.free
        } else {
            0
        };
        self.disk
            .on_full(self.spool.bytes() + free, self.now.moment);

        let may_drop = self.disk.is_worth_dropping_for();
        let is_spared = |item: &Item| !(may_drop && shortage.displaces(item));
        let evictions =
            self.eviction()
                .freeing(shortage.needed - free, is_spared, shortage.sequence());
        if evictions.is_empty() {
            let is_oldest = self.spool.items().any(|item| shortage.gives_way_to(item));
            self.intake
                .turn_away(shortage, is_oldest, self.now, self.out);
            self.disk.on_turned_away(self.now.moment);
            return;
        }
        if evictions.iter().any(|(need, _)| *need == Need::Delivery) {
            self.disk.on_dropped_for();
        }
        self.evict(
            evictions,
            "the disk is full; free some space, or restore the link",
        );
        self.intake.retry(shortage);
    }

    fn evict(&mut self, evictions: Vec<(Need, Arc<Item>)>, why: &str) {
        let mut dropped = Vec::new();
        for (need, item) in evictions {
            self.spool.remove(item.id);
            if need == Need::Delivery {
                self.intake.on_evicted(&item, why, self.now, self.out);
                dropped.push(item.id);
            } else {
                self.out.act(Action::RemoveItem(item.id));
            }
        }
        // The files are removed after all of them are counted, so that the count is saved once.
        for id in dropped {
            self.act_after_saving(TakeJob::Drop(id));
        }
    }

    /// Removes an item for `uflink queue drop`. It is not taken again, unless a shore asks for it.
    pub(crate) fn discard(&mut self, item: &Item) {
        if self.is_undelivered_file(item) {
            self.intake.on_discarded(item);
        }
        self.spool.remove(item.id);
        self.act_after_saving(TakeJob::Drop(item.id));
    }

    /// A damaged item leaves the spool, and is taken again if the watched folder still has its
    /// file.
    pub(crate) fn set_aside(&mut self, unreadable: Unreadable) {
        let Unreadable { id, cause } = unreadable;
        // The item may simply have been removed while the encoder waited.
        let Some(item) = self.spool.remove(id) else {
            return;
        };
        let is_needed = self.is_undelivered_file(&item);
        self.intake
            .on_damaged(&item, &cause, is_needed, self.now, self.out);
        self.act_after_saving(TakeJob::SetAside { id, cause });
    }

    /// Does the same for an item whose label is damaged. There is no `cause` if the item is gone.
    pub(crate) fn set_aside_unknown(&mut self, id: FileId, cause: Option<String>) {
        if self.peers.values().any(|peer| peer.awaits(id)) {
            self.intake.on_damaged_label(id, self.now, self.out);
        }
        if let Some(cause) = cause {
            self.act_after_saving(TakeJob::SetAside { id, cause });
        }
    }

    /// After a crash, an item must not be gone while its file is still recorded as taken.
    fn act_after_saving(&mut self, job: TakeJob) {
        self.intake.save(self.now, self.out);
        self.out.act(Action::Take(job));
    }
}
