//! Which files in the watched folder to take into the spool, and in what order.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::action::{Action, FolderJob};
use super::context::Context;
use super::event::FolderEvent;
use super::listing::{Listing, Seen, Stamp, unwrapped_name};
use super::note::Note;
use super::settling::{Settled, Settling};
use super::taking::{Scrutiny, Setback, TakeOrder, Taken};
use crate::link::FileName;
use crate::link::message::Sequence;
use crate::ship::settings::Order;
use crate::time::Moment;

/// Long enough to spare a failing disk, short enough that a fix is soon noticed.
const RETRY: Duration = Duration::from_secs(5);
/// How long a backlog may keep new files from being noticed.
const BATCH: Duration = Duration::from_secs(1);

/// The wait between listings, as a multiple of the time that one takes and within bounds.
/// So a huge or slow folder is listed less often.
struct Pace {
    listings: u32,
    least: Duration,
    most: Duration,
}

const BUSY: Pace = Pace {
    listings: 2,
    least: Duration::from_millis(100),
    most: Duration::from_secs(2),
};
const IDLE: Pace = Pace {
    listings: 50,
    least: Duration::from_secs(2),
    most: Duration::from_secs(30),
};

/// One job on the folder is under way at a time.
enum Phase {
    Waiting { until: Moment },
    Listing { since: Moment },
    FindingWriters(Vec<Settled>),
    Taking { file: Ready, batch: Batch },
}

/// A complete file that has its place in the order.
struct Ready {
    name: FileName,
    seen: Seen,
    is_certain: bool,
}

struct Batch {
    files: VecDeque<Ready>,
    since: Moment,
}

/// Why a file is passed over for as long as it stays as it is.
enum Excuse {
    FailedUntil(Moment),
    OverLimit(u64),
}

pub(super) struct Intake {
    phase: Phase,
    settling: Settling,
    seen: BTreeMap<FileName, Seen>,
    next_sequence: Sequence,
    excused: BTreeMap<FileName, (Stamp, Excuse)>,
    listing_took: Duration,
}

impl Intake {
    pub(super) fn new(seen: BTreeMap<FileName, Seen>, newest_in_spool: Option<Sequence>) -> Self {
        let newest = seen
            .values()
            .map(|seen| seen.sequence)
            .max()
            .max(newest_in_spool);
        Self {
            phase: Phase::Waiting {
                until: Moment::BOOT,
            },
            settling: Settling::default(),
            seen,
            next_sequence: newest.map_or(Sequence::default(), Sequence::next),
            excused: BTreeMap::new(),
            listing_took: Duration::ZERO,
        }
    }

    pub(super) fn next_deadline(&self) -> Option<Moment> {
        match self.phase {
            Phase::Waiting { until } => Some(until),
            _ => None,
        }
    }

    pub(super) fn advance(&mut self, context: &mut Context) {
        let now = context.now.moment;
        if self.next_deadline().is_some_and(|until| until <= now) {
            self.settling.begin_listing();
            self.phase = Phase::Listing { since: now };
            context.act(Action::Folder(FolderJob::List));
        }
    }

    pub(super) fn handle(&mut self, event: FolderEvent, context: &mut Context) {
        let now = context.now.moment;
        // Each arm leaves the phase that follows, and this one stands for "list again at once".
        let phase = std::mem::replace(&mut self.phase, Phase::Waiting { until: now });
        self.phase = match (event, phase) {
            (FolderEvent::Hint(name, hint), phase) => {
                self.settling.hint(name, hint);
                self.hasten(phase, now)
            }
            (FolderEvent::Listed(listing), Phase::Listing { since }) => {
                self.listing_took = now.since(since);
                self.on_listing(listing, context)
            }
            (FolderEvent::Writers(open), Phase::FindingWriters(mut settled)) => {
                settled.retain(|file| file.is_abandoned || !open.contains(&file.name));
                let files = self.put_in_order(settled, context);
                self.take_next(Batch { files, since: now }, context)
            }
            (FolderEvent::Taken(taken), Phase::Taking { file, batch }) => {
                self.on_taken(file, taken, context);
                self.take_next(batch, context)
            }
            (_, phase) => phase,
        };
    }

    /// Makes the file that a damaged item came from count as not taken, across a restart too.
    pub(super) fn take_again(&mut self, sent_as: &FileName, context: &mut Context) {
        let mut files = Vec::new();
        for (name, seen) in &mut self.seen {
            if name == sent_as || unwrapped_name(name) == *sent_as {
                seen.is_taken = false;
                files.push((name.clone(), *seen));
            }
        }
        context.act(Action::Folder(FolderJob::Remember(files)));
    }

    fn forget_all_but(&mut self, files: &Listing, context: &mut Context) {
        let forgotten = self
            .seen
            .extract_if(.., |name, _| !files.contains_key(name));
        let names: Vec<FileName> = forgotten.map(|(name, _)| name).collect();
        if !names.is_empty() {
            context.act(Action::Folder(FolderJob::Forget(names)));
        }
    }

    fn after(&self, pace: &Pace, now: Moment) -> Moment {
        now + (self.listing_took * pace.listings).clamp(pace.least, pace.most)
    }

    fn wait(&self, now: Moment) -> Phase {
        let pace = if self.settling.is_busy() {
            &BUSY
        } else {
            &IDLE
        };
        Phase::Waiting {
            until: self.after(pace, now),
        }
    }

    fn hasten(&self, phase: Phase, now: Moment) -> Phase {
        match phase {
            Phase::Waiting { until } => Phase::Waiting {
                until: until.min(self.after(&BUSY, now)),
            },
            busy => busy,
        }
    }

    fn on_listing(&mut self, listing: Result<Listing, String>, context: &mut Context) -> Phase {
        let files = match listing {
            Ok(files) => files,
            Err(error) => {
                let folder = &context.settings.watch;
                context.complain(format!(
                    "cannot read the watched folder {folder:?}: {error}; waiting for it"
                ));
                return self.wait(context.now.moment);
            }
        };
        // An empty folder may be a mount point whose share is away.
        if !files.is_empty() {
            self.forget_all_but(&files, context);
        }
        let candidates = self.candidates(files, context);
        let settled = self
            .settling
            .settled(&candidates, context.settings.settle.0, context.now);
        if settled.is_empty() {
            return self.wait(context.now.moment);
        }
        context.act(Action::Folder(FolderJob::FindWriters));
        Phase::FindingWriters(settled)
    }

    /// The files that are wanted and still to be taken.
    fn candidates(&mut self, mut files: Listing, context: &Context) -> Listing {
        self.excused.retain(|name, (stamp, excuse)| {
            let still_holds = match *excuse {
                Excuse::FailedUntil(until) => context.now.moment < until,
                Excuse::OverLimit(limit) => limit == context.settings.max_file_size.0,
            };
            still_holds && files.get(name) == Some(stamp)
        });
        files.retain(|name, &mut stamp| {
            let is_taken = self.known(name, stamp).is_some_and(|seen| seen.is_taken);
            !is_taken && !self.excused.contains_key(name) && context.settings.wants(name)
        });
        files
    }

    fn known(&self, name: &FileName, stamp: Stamp) -> Option<Seen> {
        self.seen
            .get(name)
            .copied()
            .filter(|seen| seen.stamp == stamp)
    }

    /// Numbers the files that are new, oldest first, and puts all in the order for sending.
    fn put_in_order(
        &mut self,
        mut settled: Vec<Settled>,
        context: &mut Context,
    ) -> VecDeque<Ready> {
        settled.sort_by_key(|file| (file.stamp.modified, file.stamp.changed));
        let mut files = Vec::new();
        let mut numbered = Vec::new();
        for Settled {
            name,
            stamp,
            is_certain,
            ..
        } in settled
        {
            let seen = match self.known(&name, stamp) {
                Some(seen) => seen,
                None => {
                    let seen = Seen {
                        stamp,
                        sequence: self.next_sequence,
                        is_taken: false,
                    };
                    self.next_sequence = self.next_sequence.next();
                    self.seen.insert(name.clone(), seen);
                    numbered.push((name.clone(), seen));
                    seen
                }
            };
            files.push(Ready {
                name,
                seen,
                is_certain,
            });
        }
        if !numbered.is_empty() {
            context.act(Action::Folder(FolderJob::Remember(numbered)));
        }
        files.sort_by_key(|file| file.seen.sequence);
        if context.settings.order == Order::NewestFirst {
            files.reverse();
        }
        files.into()
    }

    fn take_next(&mut self, mut batch: Batch, context: &mut Context) -> Phase {
        let now = context.now.moment;
        let Some(file) = batch.files.pop_front() else {
            return self.wait(now);
        };
        if now.since(batch.since) > BATCH {
            return Phase::Waiting { until: now };
        }
        let scrutiny = if file.is_certain {
            None
        } else {
            Some(Scrutiny::of(&context.spool))
        };
        context.act(Action::Folder(FolderJob::Take(TakeOrder {
            name: file.name.clone(),
            seen: file.seen,
            scrutiny,
            settings: context.settings.clone(),
        })));
        Phase::Taking { file, batch }
    }

    fn on_taken(&mut self, file: Ready, taken: Taken, context: &mut Context) {
        let Ready { name, seen, .. } = file;
        for item in taken.items {
            context.spool.add(item);
        }
        match taken.outcome {
            Ok(()) => {
                self.seen.insert(
                    name.clone(),
                    Seen {
                        is_taken: true,
                        ..seen
                    },
                );
                context.health.last_taken = context.now.moment;
                context.health.storage_fault = None;
                context.log(Note::Taken(name));
            }
            Err(Setback::NotYet) => self.settling.doubt(&name),
            Err(Setback::TooLarge) => {
                let limit = context.settings.max_file_size;
                context.health.drops += 1;
                context.complain(format!(
                    "{name} is not sent: it is larger than max-file-size, {limit}; \
                     raise that on both sides"
                ));
                self.excused
                    .insert(name, (seen.stamp, Excuse::OverLimit(limit.0)));
            }
            Err(Setback::Unreadable(error)) => self.retry_later(name, seen, &error, context),
            Err(Setback::CannotStore(error)) => {
                context.health.storage_fault = Some(format!(
                    "cannot write to the spool: {error}; free some space"
                ));
                self.retry_later(name, seen, &error, context);
            }
        }
    }

    fn retry_later(&mut self, name: FileName, seen: Seen, error: &str, context: &mut Context) {
        context.complain(format!(
            "cannot take {name}: {error}; trying again while it is there"
        ));
        let excuse = Excuse::FailedUntil(context.now.moment + RETRY);
        self.excused.insert(name, (seen.stamp, excuse));
    }
}
