//! What to send to one shore next, and against which reference.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::message::{FileInfo, Refusal, Sequence};
use super::{ContentHash, FileId, Moment, Outcome, References};

/// Transfers that may be part-way at once. A shore keeps at least as many partial frames.
const MOST_STARTED: usize = 8;
const STORAGE_RETRY: Duration = Duration::from_secs(2);
const LONGEST_STORAGE_RETRY: Duration = Duration::from_secs(300);
const REFUSED_RETRY: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Order {
    #[default]
    NewestFirst,
    OldestFirst,
}

/// A file in the spool.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub id: FileId,
    pub file: FileInfo,
    /// An exact file that has a preview. It goes only when the link is otherwise free.
    pub follows_preview: bool,
}

/// How far a file has retreated from the usual way of coding it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Fallback {
    #[default]
    None,
    Intra,
    Bzip2,
}

/// How a started file is coded. Coding is deterministic, so this is all that resuming needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub id: FileId,
    pub reference: Option<ContentHash>,
    pub fallback: Fallback,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    done: BTreeSet<FileId>,
    started: Vec<Plan>,
    pub references: References,
    /// The file that was newest when it started. Newer ones wait for it.
    live: Option<FileId>,
    newest_started: Option<Sequence>,
    newest_delivered: Option<Sequence>,
    /// Whether the last live file lost its place, which the next one then cannot.
    live_was_demoted: bool,
    #[serde(skip)]
    held_until: BTreeMap<FileId, Moment>,
    #[serde(skip)]
    storage_failures: u32,
    #[serde(skip)]
    resting_until: Moment,
}

impl Schedule {
    pub(crate) fn is_pending(&self, id: FileId) -> bool {
        !self.done.contains(&id)
    }

    pub(crate) fn is_newest(&self, file: &FileInfo) -> bool {
        self.newest_delivered <= Some(file.sequence)
    }

    /// Forgets whatever has left the spool.
    pub(crate) fn prune(&mut self, spool: &[Entry]) {
        let ids: BTreeSet<FileId> = spool.iter().map(|entry| entry.id).collect();
        let contents: BTreeSet<ContentHash> =
            spool.iter().map(|entry| entry.file.content).collect();
        self.done.retain(|id| ids.contains(id));
        self.held_until.retain(|id, _| ids.contains(id));
        self.started.retain(|plan| ids.contains(&plan.id));
        self.references
            .retain(|reference| contents.contains(&reference.content));
        self.live.take_if(|id| !ids.contains(id));
        // Sequence numbers start again when a spool is wiped.
        let newest = spool.iter().map(|entry| entry.file.sequence).max();
        (self.newest_started, self.newest_delivered) = (
            self.newest_started.min(newest),
            self.newest_delivered.min(newest),
        );
    }

    /// After an outage in which newer files came, the newest goes first. That never
    /// happens twice running, so that volumes complete on a link that keeps dropping.
    pub(crate) fn reconnect(&mut self, spool: &[Entry], newest_before_outage: Option<Sequence>) {
        self.held_until.clear();
        let newest = spool.iter().map(|entry| entry.file.sequence).max();
        if newest > newest_before_outage.max(self.newest_started)
            && self.live.is_some()
            && !self.live_was_demoted
        {
            (self.live, self.live_was_demoted) = (None, true);
        }
    }

    /// The file that should be on the link now. Asking again gives the same answer until something changes.
    pub(crate) fn next(&mut self, spool: &[Entry], order: Order, now: Moment) -> Option<Plan> {
        let is_ready = |entry: &&Entry| {
            self.is_pending(entry.id)
                && self
                    .held_until
                    .get(&entry.id)
                    .is_none_or(|&until| until <= now)
        };
        let ready = || {
            spool
                .iter()
                .filter(is_ready)
                .filter(|_| self.resting_until <= now)
        };
        let is_started = |entry: &Entry| self.started.iter().any(|plan| plan.id == entry.id);
        let live = ready().find(|entry| Some(entry.id) == self.live);
        let fresh = ready().filter(|entry| {
            !entry.follows_preview && Some(entry.file.sequence) > self.newest_started
        });
        let fresh = fresh
            .max_by_key(|entry| entry.file.sequence)
            .filter(|_| order == Order::NewestFirst && live.is_none());
        let backfill = ready().max_by_key(|entry| {
            let place = if order == Order::NewestFirst {
                entry.file.sequence.0
            } else {
                u64::MAX - entry.file.sequence.0
            };
            (!entry.follows_preview, is_started(entry), place)
        });
        let (entry, is_fresh) = (live.or(fresh).or(backfill)?, fresh.is_some());
        if is_fresh {
            (self.live, self.newest_started) = (Some(entry.id), Some(entry.file.sequence));
        }
        Some(self.plan_for(entry))
    }

    fn plan_for(&mut self, entry: &Entry) -> Plan {
        let earlier = self
            .started
            .iter()
            .position(|plan| plan.id == entry.id)
            .map(|index| self.started.remove(index));
        let fallback = earlier.map_or(Fallback::None, |plan| plan.fallback);
        let still_usable = earlier.filter(|plan| {
            plan.reference
                .is_none_or(|content| self.references.contains(content))
        });
        let reference = self
            .references
            .choose(&entry.file)
            .filter(|_| fallback == Fallback::None);
        let plan = still_usable.unwrap_or(Plan {
            id: entry.id,
            reference,
            fallback,
        });
        self.started
            .drain(..self.started.len().saturating_sub(MOST_STARTED - 1));
        self.started.push(plan);
        plan
    }

    /// Retreats to a plainer coding for this file, or if there is none, sets it aside for a while.
    pub(crate) fn fall_back(&mut self, id: FileId, now: Moment) {
        match self.started.iter_mut().find(|plan| plan.id == id) {
            Some(plan) if plan.reference.is_some() => {
                *plan = Plan {
                    id,
                    reference: None,
                    fallback: Fallback::Intra,
                }
            }
            Some(plan) if plan.fallback < Fallback::Bzip2 => plan.fallback = Fallback::Bzip2,
            _ => self.hold(id, now),
        }
    }

    /// Lets the rest of the queue pass a file that cannot go now.
    pub(crate) fn hold(&mut self, id: FileId, now: Moment) {
        self.held_until.insert(id, now + REFUSED_RETRY);
        self.live.take_if(|live| *live == id);
    }

    pub(crate) fn record(&mut self, file: &FileInfo, outcome: &Outcome, now: Moment) {
        let id = file.id();
        match outcome {
            Outcome::Delivered { is_reference } => {
                self.done.insert(id);
                self.started.retain(|plan| plan.id != id);
                self.live_was_demoted &= self.live.take_if(|live| *live == id).is_none();
                self.newest_delivered = self.newest_delivered.max(Some(file.sequence));
                self.storage_failures = 0;
                if *is_reference {
                    self.add_reference(file);
                }
            }
            // A shore that lost one reference has usually lost them all.
            Outcome::Refused(Refusal::NoReference) => self.references = References::default(),
            Outcome::Refused(Refusal::Undecodable(_)) => self.fall_back(id, now),
            Outcome::Refused(Refusal::TooLarge) => self.hold(id, now),
            Outcome::Refused(Refusal::Storage(_) | Refusal::Garbled) => {
                // The fault may be this file's alone, so the others get their turn before it is tried again.
                let rest = (STORAGE_RETRY * (1 << self.storage_failures.min(8)))
                    .min(LONGEST_STORAGE_RETRY);
                self.storage_failures = self.storage_failures.saturating_add(1);
                self.resting_until = now + rest;
                self.held_until.insert(
                    id,
                    now + rest
                        + if self.storage_failures > 3 {
                            STORAGE_RETRY
                        } else {
                            Duration::ZERO
                        },
                );
            }
        }
    }

    /// The reference of an interrupted transfer stays, so that the transfer can resume.
    fn add_reference(&mut self, file: &FileInfo) {
        let in_use = |content| {
            self.started
                .iter()
                .any(|plan| plan.reference == Some(content))
        };
        let pinned: Vec<_> = self
            .references
            .iter()
            .copied()
            .filter(|reference| in_use(reference.content))
            .collect();
        self.references.add(file, References::SHIP_ROOM);
        self.references.restore(pinned);
    }

    /// When a file that is set aside may next go.
    pub(crate) fn next_retry(&self, now: Moment) -> Option<Moment> {
        self.held_until
            .values()
            .copied()
            .chain([self.resting_until])
            .filter(|&until| until > now)
            .min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::message::{Fidelity, Modified, Strategy};

    const NOW: Moment = Moment::ZERO;

    fn entry(sequence: u64, strategy: u32, fidelity: Fidelity, follows_preview: bool) -> Entry {
        let file = FileInfo {
            name: format!("{sequence}.uf").into_bytes().try_into().unwrap(),
            modified: Modified::default(),
            fidelity,
            sequence: Sequence(sequence),
            strategy: Some(Strategy(strategy)),
            length: 1,
            content: ContentHash::of(format!("{sequence} {fidelity:?}").as_bytes()),
        };
        Entry {
            id: file.id(),
            file,
            follows_preview,
        }
    }

    fn volumes(count: u64) -> Vec<Entry> {
        (0..count)
            .map(|sequence| entry(sequence, 0, Fidelity::Exact, false))
            .collect()
    }

    /// The places in the spool of the next file and its reference.
    fn peek(schedule: &mut Schedule, spool: &[Entry], order: Order) -> (usize, Option<usize>) {
        let plan = schedule.next(spool, order, NOW).unwrap();
        (
            spool.iter().position(|entry| entry.id == plan.id).unwrap(),
            spool
                .iter()
                .position(|entry| Some(entry.file.content) == plan.reference),
        )
    }

    fn deliver(schedule: &mut Schedule, spool: &[Entry], order: Order) -> (usize, Option<usize>) {
        let next = peek(schedule, spool, order);
        schedule.record(
            &spool[next.0].file,
            &Outcome::Delivered { is_reference: true },
            NOW,
        );
        next
    }

    #[test]
    fn a_backlog_goes_in_either_order_as_deltas() {
        for (order, expected) in [
            (Order::NewestFirst, [(2, None), (1, Some(2)), (0, Some(1))]),
            (Order::OldestFirst, [(0, None), (1, Some(0)), (2, Some(1))]),
        ] {
            let mut schedule = Schedule::default();
            assert_eq!(
                [(); 3].map(|()| deliver(&mut schedule, &volumes(3), order)),
                expected
            );
        }
    }

    #[test]
    fn a_new_volume_interrupts_backfill_but_not_a_live_transfer() {
        let (mut schedule, spool, order) = (Schedule::default(), volumes(6), Order::NewestFirst);
        deliver(&mut schedule, &spool[..3], order);
        assert_eq!(peek(&mut schedule, &spool[..3], order).0, 1);
        assert_eq!(peek(&mut schedule, &spool[..4], order).0, 3);
        assert_eq!(
            [(); 5].map(|()| deliver(&mut schedule, &spool, order).0),
            [3, 5, 1, 4, 0]
        );
    }

    #[test]
    fn after_an_outage_the_latest_goes_first_but_not_twice_running() {
        let (mut schedule, spool, order) = (Schedule::default(), volumes(3), Order::NewestFirst);
        peek(&mut schedule, &spool[..1], order);
        schedule.reconnect(&spool[..2], Some(Sequence(0)));
        assert_eq!(peek(&mut schedule, &spool[..2], order).0, 1);
        schedule.reconnect(&spool, Some(Sequence(1)));
        assert_eq!(peek(&mut schedule, &spool, order).0, 1);
    }

    #[test]
    fn interleaved_radars_each_find_their_own_reference() {
        let spool: Vec<Entry> = (0..4)
            .map(|sequence| entry(sequence, sequence as u32 % 2, Fidelity::Exact, false))
            .collect();
        let mut schedule = Schedule::default();
        let sent =
            [1, 2, 3, 4].map(|count| deliver(&mut schedule, &spool[..count], Order::NewestFirst));
        assert_eq!(sent[2..], [(2, Some(0)), (3, Some(1))]);
    }

    #[test]
    fn a_long_backfill_does_not_evict_the_newest_reference() {
        let (mut schedule, spool) = (Schedule::default(), volumes(41));
        (0..40).for_each(|_| _ = deliver(&mut schedule, &spool[..40], Order::NewestFirst));
        assert_eq!(
            peek(&mut schedule, &spool, Order::NewestFirst),
            (40, Some(39))
        );
        assert!(schedule.references.iter().count() <= References::SHIP_ROOM + 1);
    }

    #[test]
    fn previews_go_first_and_serve_as_their_exact_files_references() {
        let pair = |sequence| {
            [
                entry(sequence, 1, Fidelity::Preview, false),
                entry(sequence, 0, Fidelity::Exact, true),
            ]
        };
        let (mut schedule, spool, order) = (
            Schedule::default(),
            [pair(0), pair(1)].concat(),
            Order::NewestFirst,
        );
        assert_eq!(deliver(&mut schedule, &spool[..2], order), (0, None));
        assert_eq!(peek(&mut schedule, &spool[..2], order), (1, Some(0)));
        assert_eq!(
            [(); 3].map(|()| deliver(&mut schedule, &spool, order)),
            [(2, Some(0)), (1, Some(0)), (3, Some(2))]
        );
    }

    #[test]
    fn an_undecodable_file_retreats_to_intra_then_bzip2_then_lets_others_pass() {
        let (mut schedule, spool, order) = (Schedule::default(), volumes(3), Order::OldestFirst);
        deliver(&mut schedule, &spool, order);
        for expected in [Fallback::None, Fallback::Intra, Fallback::Bzip2] {
            assert_eq!(
                schedule
                    .next(&spool, order, NOW)
                    .map(|plan| (plan.id, plan.fallback)),
                Some((spool[1].id, expected))
            );
            schedule.record(
                &spool[1].file,
                &Outcome::Refused(Refusal::Undecodable(String::new())),
                NOW,
            );
        }
        assert_eq!(peek(&mut schedule, &spool, order).0, 2);
    }
}
