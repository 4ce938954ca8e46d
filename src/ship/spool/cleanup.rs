//! Keeping the spool within its limit and its disk, and accounting for whatever leaves it early.

use std::collections::BTreeMap;
use std::sync::Arc;

use uflink_protocol::messages::Sequence;
use uflink_protocol::{FileId, FileName, PeerName};

use super::disk_space::DiskSpace;
use super::eviction::Eviction;
use super::items::{Item, Need};
use crate::ship::action::{Action, TakeJob};
use crate::ship::context::Context;
use crate::ship::encode::order::Unreadable;
use crate::ship::intake::take_queue::{Shortage, oldest};
use crate::ship::intake::tracker::Intake;
use crate::ship::peer::Peer;

/// The parts of the ship that an item's leaving concerns.
pub(crate) struct Cleanup<'a> {
    pub peers: &'a BTreeMap<PeerName, Peer>,
    pub intake: &'a mut Intake,
    pub disk: &'a mut DiskSpace,
    pub context: &'a mut Context,
}

impl Cleanup<'_> {
    fn need(&self, item: &Item) -> Need {
        let needs = self
            .peers
            .values()
            .map(|peer| peer.need(item, self.context));
        needs.max().unwrap_or(Need::Delivery)
    }

    fn eviction(&self) -> Eviction {
        let is_progressive = self.context.settings.is_progressive();
        Eviction::new(&self.context.spool, |item| self.need(item), is_progressive)
    }

    /// Returns how much of the spool a file that is taken again could not displace.
    pub(crate) fn keep_within_limit(&mut self) -> u64 {
        let limit = self.context.settings.spool_limit;
        let evictions = self.eviction().down_to(limit.0);
        let why =
            format!("the spool is at its limit of {limit}; raise spool-limit or restore the link");
        self.evict(evictions, &why);
        self.eviction().protected_bytes
    }

    pub(crate) fn make_room(&mut self, shortage: Shortage) {
        let now = self.context.now.moment;
        let spool = &self.context.spool;
        // Under a quota the disk seems to have room, and has none.
        let free = if shortage.free < shortage.needed {
            shortage.free
        } else {
            0
        };
        self.disk.on_full(spool.bytes() + free, now);
        let mut before = shortage.displaces_before();
        if !self.disk.is_worth_dropping_for() {
            before = Sequence::default();
        }
        let evictions =
            self.eviction()
                .freeing(shortage.needed - free, before, shortage.sequence());
        if evictions.is_empty() {
            let is_oldest = spool.newest() > Some(shortage.displaces_before());
            let (take_queue, mut parts) = self.intake.parts();
            take_queue.turn_away(shortage, is_oldest, &mut parts, self.context);
            self.disk.on_turned_away(now);
            return;
        }
        if evictions.iter().any(|(need, _)| *need == Need::Delivery) {
            self.disk.on_dropped_for();
        }
        self.evict(
            evictions,
            "the disk is full; free some space, or restore the link",
        );
        self.intake.take_queue.retry(shortage);
    }

    fn evict(&mut self, evictions: Vec<(Need, Arc<Item>)>, why: &str) {
        let mut dropped = Vec::new();
        for (need, item) in evictions {
            self.context.spool.remove(item.id);
            if need == Need::Delivery {
                self.drop_undelivered(&item, why);
                dropped.push(item.id);
            } else {
                self.context.act(Action::RemoveItem(item.id));
            }
        }
        // After all are counted, so that the count is saved once.
        for id in dropped {
            self.act_after_saving(TakeJob::Drop(id));
        }
    }

    fn drop_undelivered(&mut self, item: &Item, why: &str) {
        let Intake {
            history,
            take_queue,
            ..
        } = self.intake;
        let name = &item.label.file.name;
        if item.is_layer() && self.context.settings.is_progressive() {
            let what = format!("the {} layer of {name}", item.layer());
            take_queue.count_drop(&what, why, self.context);
        } else {
            take_queue.count_drop(&oldest(name), why, self.context);
        }
        if item.is_preliminary() {
            return;
        }
        if let Some(source) = history.source_of(item)
            && let Some(mut seen) = history.get(&source)
        {
            seen.sequence = item.sequence();
            history.drop_file(source, seen, item.stored_bytes, true);
        } else {
            history.note_lost_item(item);
            self.context
                .health
                .note_loss(&format!("lost {name}: {why}"), self.context.now);
        }
    }

    /// By the operator's wish. It is not taken again, unless a shore asks for it.
    pub(crate) fn discard(&mut self, item: &Item) {
        if self.need(item) == Need::Delivery && !item.is_preliminary() {
            self.intake.history.note_lost_item(item);
            self.context.health.drops.count += 1;
        }
        self.context.spool.remove(item.id);
        self.act_after_saving(TakeJob::Drop(item.id));
    }

    /// A damaged copy leaves the spool, and is taken again if the folder still has the file.
    pub(crate) fn set_aside(&mut self, unreadable: Unreadable) {
        let Unreadable { id, cause } = unreadable;
        // It may simply have been removed while the encoder waited.
        let Some(item) = self.context.spool.remove(id) else {
            return;
        };
        let name = &item.label.file.name;
        let message =
            format!("cannot encode {name}: its copy in the spool cannot be read: {cause}");
        self.intake.take_queue.drop_fault = Some(self.context.log_error(message));
        if self.need(&item) == Need::Delivery && !item.is_preliminary() {
            let source = self.intake.history.source_of(&item);
            if source.is_none() {
                self.intake.history.note_lost_item(&item);
            }
            self.reclaim(source, &name.to_string());
        }
        self.act_after_saving(TakeJob::SetAside { id, cause });
    }

    /// The same, for a copy whose very label is damaged. There is no `cause` if it is gone.
    pub(crate) fn set_aside_unknown(&mut self, id: FileId, cause: Option<String>) {
        if self.peers.values().any(|peer| peer.awaits(id)) {
            self.reclaim(
                self.intake.history.source_of_id(id),
                "a file whose name is not known",
            );
        }
        if let Some(cause) = cause {
            self.act_after_saving(TakeJob::SetAside { id, cause });
        }
    }

    fn reclaim(&mut self, source: Option<FileName>, what: &str) {
        let history = &mut self.intake.history;
        if let Some(name) = source
            && let Some(seen) = history.get(&name)
        {
            history.drop_file(name, seen, 0, false);
        } else {
            self.context.lose(
                format!("lost {what}: the disk damaged its only copy"),
                false,
            );
        }
    }

    /// A crash must not find an item gone, and its file still recorded as taken.
    fn act_after_saving(&mut self, job: TakeJob) {
        self.intake.save(self.context);
        self.context.act(Action::Folder(job));
    }
}
