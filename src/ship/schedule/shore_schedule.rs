//! What one shore has been sent, what it still waits for, and which files must wait after a
//! failure.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::{FileInfo, Refusal, Sequence};
use uflink_protocol::time::{Moment, doubling};
use uflink_protocol::{FileId, Outcome, PeerName};

use super::freshness::Freshness;
use super::promoted::Promoted;
use crate::ship::encode::plans::Plans;
use crate::ship::settings::source_settings::Priority;
use crate::ship::spool::items::{Item, Need, Spool};

const STORAGE_RETRY: Duration = Duration::from_secs(2);
const LONGEST_STORAGE_RETRY: Duration = Duration::from_secs(300);
/// After more failures than this the fault may be one file's, so the others get their turn.
const FAILURES_BEFORE_OTHERS: u32 = 3;
const REFUSED_RETRY: Duration = Duration::from_secs(3600);
/// For a fault of one file that may pass. The wait doubles with each failure.
const FIRST_FILE_RETRY: Duration = Duration::from_secs(2);

/// What `shores/NAME.json` holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    done: BTreeSet<FileId>,
    #[serde(flatten)]
    pub(crate) plans: Plans,
    #[serde(flatten)]
    pub(crate) promoted: Promoted,
    #[serde(flatten)]
    top_level: Freshness,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    sources: BTreeMap<PeerName, Freshness>,
    /// What this shore calls the ship, once it has said.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ship_name: Option<PeerName>,
    /// The versions of changing files that have yet to have their turn.
    #[serde(skip)]
    pub(super) held_back: BTreeSet<FileId>,
    /// The logs whose start the shore lacks, or that it cannot take in pieces.
    #[serde(skip)]
    pub whole_logs: BTreeSet<Sequence>,
    #[serde(skip)]
    held_until: BTreeMap<FileId, Moment>,
    #[serde(skip)]
    file_failures: BTreeMap<FileId, u32>,
    #[serde(skip)]
    storage_failures: u32,
    #[serde(skip)]
    resting_until: Moment,
}

impl Schedule {
    pub(crate) fn is_pending(&self, id: FileId) -> bool {
        self.is_due(id) || self.promoted.requested.contains(&id)
    }

    /// Whether it is to go even if nobody asks for it.
    pub(crate) fn is_due(&self, id: FileId) -> bool {
        !self.done.contains(&id)
    }

    /// The item will go to this shore only if the shore requests it.
    pub(crate) fn mark_not_due(&mut self, id: FileId) {
        self.done.insert(id);
    }

    /// A bulk file that someone has asked for counts as a normal one.
    pub(crate) fn priority_of(&self, item: &Item) -> Priority {
        match item.priority() {
            Priority::Bulk if self.promoted.include(item.id) => Priority::Normal,
            priority => priority,
        }
    }

    pub(crate) fn need(&self, item: &Item) -> Need {
        if self.is_due(item.id) {
            Need::Delivery
        } else if self.promoted.requested.contains(&item.id) {
            Need::Request
        } else if !self.plans.references().contains(item.label.file.content) {
            Need::None
        } else if self.plans.builds_on(item.label.file.content) {
            Need::ToResume
        } else {
            Need::AsReference
        }
    }

    fn freshness(&self, source: Option<&PeerName>) -> Freshness {
        match source {
            Some(name) => self.sources.get(name).copied().unwrap_or_default(),
            None => self.top_level,
        }
    }

    fn freshness_mut(&mut self, source: Option<&PeerName>) -> &mut Freshness {
        match source {
            Some(name) => self.sources.entry(name.clone()).or_default(),
            None => &mut self.top_level,
        }
    }

    fn each_freshness(&mut self) -> impl Iterator<Item = (Option<&PeerName>, &mut Freshness)> {
        let named = self.sources.iter_mut().map(|(name, it)| (Some(name), it));
        named.chain([(None, &mut self.top_level)])
    }

    /// Only the top level has a newest file, so that no other source can hide a dead radar.
    pub(crate) fn is_newest(&self, item: &Item, ahead: &[Arc<Item>]) -> bool {
        let newest = self.top_level.newest_delivered.max(newest_of(None, ahead));
        item.source().is_none() && newest <= Some(item.sequence())
    }

    /// The files that may follow those `ahead` now.
    pub(crate) fn ready<'a>(
        &self,
        spool: &'a Spool,
        ahead: &[Arc<Item>],
        now: Moment,
    ) -> Vec<&'a Item> {
        let passed: BTreeSet<FileId> = ahead.iter().map(|item| item.id).collect();
        let is_held = |id: FileId| {
            now < self.resting_until
                || self.held_back.contains(&id)
                || self.held_until.get(&id).is_some_and(|&until| now < until)
        };
        let is_ready = |id: FileId| self.is_pending(id) && !is_held(id) && !passed.contains(&id);
        let items = spool.items().map(Arc::as_ref);
        items.filter(|item| is_ready(item.id)).collect()
    }

    /// Leaves out an item that a finer layer or a newer version has made needless.
    pub(crate) fn skip(&mut self, id: FileId) {
        self.mark_not_due(id);
        self.plans.abandon(id);
        self.promoted.retain(|other| other != id);
    }

    /// Whether it is still to go as any other does, and no frame of it has been offered.
    pub(crate) fn is_untouched(&self, id: FileId) -> bool {
        self.is_due(id) && !self.promoted.include(id) && self.plans.started(id).is_none()
    }

    /// The shore has the log up to this piece's end, and can take the next piece by itself.
    pub(crate) fn on_whole_log_delivered(&mut self, whole: &FileInfo, spool: &Spool) {
        self.whole_logs.remove(&whole.sequence);
        for item in spool.items() {
            if item.sequence() == whole.sequence && item.label.file.length <= whole.length {
                self.skip(item.id);
            }
        }
    }

    /// Forgets whatever has left the spool.
    pub(crate) fn prune(&mut self, spool: &Spool) {
        let is_spooled = |id: FileId| spool.get(id).is_some();
        self.done.retain(|&id| is_spooled(id));
        self.held_until.retain(|&id, _| is_spooled(id));
        self.file_failures.retain(|&id, _| is_spooled(id));
        self.plans.prune(spool);
        self.promoted.retain(is_spooled);
        for (source, freshness) in self.each_freshness() {
            freshness.live.take_if(|id| !is_spooled(*id));
            freshness.limit_to(spool.newest_of(source));
        }
        self.sources.retain(|_, it| *it != Freshness::default());
    }

    pub(crate) fn reconnect(&mut self, spool: &Spool, newest_before_outage: Option<Sequence>) {
        self.held_until.clear();
        for (source, freshness) in self.each_freshness() {
            freshness.reconnect(spool.newest_of(source), newest_before_outage);
        }
    }

    pub(super) fn is_live(&self, item: &Item) -> bool {
        self.freshness(item.source()).live == Some(item.id)
    }

    pub(super) fn newest_started(
        &self,
        source: Option<&PeerName>,
        ahead: &[Arc<Item>],
    ) -> Option<Sequence> {
        self.freshness(source)
            .newest_started
            .max(newest_of(source, ahead))
    }

    /// A source's newest file has been picked, and its newer ones are now to wait for it.
    pub(crate) fn make_live(&mut self, item: &Item, ahead: &[Arc<Item>]) {
        // The live file keeps its place until it is confirmed, since a cut may lose its end.
        let mut own = ahead.iter().filter(|sent| sent.source() == item.source());
        if self.is_live(item) || own.any(|sent| self.is_live(sent)) {
            return;
        }
        let freshness = self.freshness_mut(item.source());
        freshness.live = Some(item.id);
        freshness.newest_started = Some(item.sequence());
    }

    /// Returns this file, or else one that it is encoded against and that has to be finished first.
    pub(super) fn with_bases_first<'a>(
        &self,
        mut item: &'a Item,
        ready: &[&'a Item],
        ahead: &[Arc<Item>],
    ) -> &'a Item {
        // Each step leads to a started file, so this many steps are enough even if the files form a
        // circle.
        for _ in self.plans.started_ids() {
            match self.unconfirmed_reference(item, ready, ahead) {
                Some(reference) => item = reference,
                None => break,
            }
        }
        item
    }

    /// A started file may be coded against one whose end a cut has lost. That one must go first.
    fn unconfirmed_reference<'a>(
        &self,
        item: &Item,
        ready: &[&'a Item],
        ahead: &[Arc<Item>],
    ) -> Option<&'a Item> {
        let plan = self.plans.started(item.id)?;
        if self.plans.can_use(&plan, ahead) {
            return None;
        }
        ready.iter().copied().find(|other| {
            plan.bases().any(|base| base == other.label.file.content)
                && other.id != item.id
                && self.plans.started(other.id).is_some()
        })
    }

    /// Tries a simpler encoding for this file. If there is none, the file is held back for a while.
    pub(crate) fn fall_back(&mut self, id: FileId, now: Moment) {
        let has_retreated = self.plans.fall_back(id);
        if !has_retreated {
            self.hold(id, now);
        }
    }

    /// Lets the rest of the queue pass a file that cannot go now.
    pub(crate) fn hold(&mut self, id: FileId, now: Moment) {
        self.hold_until(id, now + REFUSED_RETRY);
    }

    /// Does the same for a fault that may pass soon, with a wait that doubles each time.
    pub(crate) fn postpone(&mut self, id: FileId, longest: Duration, now: Moment) {
        let failures = self.file_failures.entry(id).or_default();
        let wait = doubling(FIRST_FILE_RETRY, *failures, longest);
        *failures = failures.saturating_add(1);
        self.hold_until(id, now + wait);
    }

    fn hold_until(&mut self, id: FileId, until: Moment) {
        self.held_until.insert(id, until);
        for (_, freshness) in self.each_freshness() {
            freshness.live.take_if(|live| *live == id);
        }
    }

    pub(crate) fn record(
        &mut self,
        file: &FileInfo,
        source: Option<&PeerName>,
        outcome: &Outcome,
        now: Moment,
    ) {
        match outcome {
            Outcome::Delivered { is_reference } => {
                self.record_delivery(file, *is_reference);
                self.freshness_mut(source)
                    .on_delivered(file.id(), file.sequence);
            }
            // `Plans::lose_reference` deals with this.
            Outcome::Refused(Refusal::NoReference) => {}
            Outcome::Refused(Refusal::Undecodable(_) | Refusal::NoMemory(_)) => {
                self.fall_back(file.id(), now)
            }
            Outcome::Refused(Refusal::BadName(_)) => self.postpone(file.id(), REFUSED_RETRY, now),
            Outcome::Refused(Refusal::TooLarge) => self.hold(file.id(), now),
            Outcome::Refused(Refusal::Storage(_) | Refusal::Garbled) => self.rest(file.id(), now),
        }
    }

    fn record_delivery(&mut self, file: &FileInfo, is_reference: bool) {
        let id = file.id();
        self.done.insert(id);
        self.promoted.retain(|other| other != id);
        self.plans.finish(file, is_reference);
        self.storage_failures = 0;
    }

    /// Pauses all sending to a shore whose disk is failing, for longer each time.
    fn rest(&mut self, id: FileId, now: Moment) {
        // The files that were under way together fail together, and count as one.
        if now < self.resting_until {
            return;
        }
        self.resting_until =
            now + doubling(STORAGE_RETRY, self.storage_failures, LONGEST_STORAGE_RETRY);
        self.storage_failures = self.storage_failures.saturating_add(1);
        if self.storage_failures > FAILURES_BEFORE_OTHERS {
            self.held_until
                .insert(id, self.resting_until + STORAGE_RETRY);
        }
    }

    /// When a file that is set aside may next go.
    pub(crate) fn next_retry(&self, now: Moment) -> Option<Moment> {
        let ends = self
            .held_until
            .values()
            .copied()
            .chain([self.resting_until]);
        ends.filter(|&until| until > now).min()
    }
}

fn newest_of(source: Option<&PeerName>, items: &[Arc<Item>]) -> Option<Sequence> {
    let own = items.iter().filter(|item| item.source() == source);
    own.map(|item| item.sequence()).max()
}

#[cfg(test)]
mod tests;
