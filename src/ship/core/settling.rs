//! Telling which files in the watched folder have stood still for long enough.
//!
//! A listing is the truth. Hints only add what a writer did, since they are lost in overflows
//! and never raised for writes over NFS.

use std::collections::BTreeMap;
use std::time::Duration;

use super::listing::{Hint, Listing, Stamp};
use crate::link::FileName;
use crate::time::{Moment, Time};

/// A file that stays open for writing is taken after this long without a change.
const OPEN_FILE_PATIENCE: Duration = Duration::from_secs(600);
/// A file that last changed more seconds ago than this was not being written when it was found.
const OLD_SECONDS: i64 = 60;
/// How many settling times a file gets when no hint says that it was closed...
const WITHOUT_HINT: u32 = 2;
/// ...and when there is reason to doubt that it is whole.
const IN_DOUBT: u32 = 5;
/// A file that has paused and grown again gets this many of its pauses, up to a limit in
/// settling times.
const PAUSES: u32 = 3;
const MOST_FOR_PAUSES: u32 = 30;

struct Sighting {
    stamp: Stamp,
    since: Moment,
    /// The longest that the file has stood still and then grown again.
    longest_pause: Duration,
    is_doubted: bool,
}

impl Sighting {
    fn see(&mut self, stamp: Stamp, now: Moment) {
        if self.stamp != stamp {
            self.longest_pause = self.longest_pause.max(now.since(self.since));
            self.stamp = stamp;
            self.since = now;
            self.is_doubted = false;
        }
    }

    fn needed_stillness(&self, hint: Option<Hint>, settle: Duration, now: Time) -> Duration {
        // Setting a file's time raises the same hint as a write, but leaves its two times apart.
        let was_written = self.stamp.modified == self.stamp.changed;
        let is_old = now.wall.saturating_sub(self.stamp.changed.seconds) > OLD_SECONDS;
        let for_writer = match hint {
            Some(Hint::RenamedIn) => Duration::ZERO,
            Some(Hint::Wrote) if was_written => OPEN_FILE_PATIENCE,
            _ if self.is_doubted => IN_DOUBT * settle,
            Some(Hint::Closed) => settle,
            None if is_old => settle,
            _ => WITHOUT_HINT * settle,
        };
        let for_pauses = (PAUSES * self.longest_pause).min(MOST_FOR_PAUSES * settle);
        for_writer.max(for_pauses)
    }
}

/// A file that has stood still for long enough.
pub(super) struct Settled {
    pub name: FileName,
    pub stamp: Stamp,
    /// It was renamed in, or has outlasted a doubt, so it is to be taken however it looks.
    pub is_certain: bool,
    /// It is to be taken even if a process still holds it open.
    pub is_abandoned: bool,
}

#[derive(Default)]
pub(super) struct Settling {
    hints: BTreeMap<FileName, Hint>,
    /// Since the listing under way began. Their files may not be in it.
    fresh_hints: BTreeMap<FileName, Hint>,
    sightings: BTreeMap<FileName, Sighting>,
}

impl Settling {
    pub(super) fn hint(&mut self, name: FileName, hint: Hint) {
        self.fresh_hints.insert(name, hint);
    }

    pub(super) fn begin_listing(&mut self) {
        self.hints.append(&mut self.fresh_hints);
    }

    /// Whether another listing could soon find something to take.
    pub(super) fn is_busy(&self) -> bool {
        !self.sightings.is_empty() || !self.fresh_hints.is_empty()
    }

    /// Makes a file that looks unfinished stand still for longer.
    pub(super) fn doubt(&mut self, name: &FileName) {
        if let Some(sighting) = self.sightings.get_mut(name) {
            sighting.is_doubted = true;
        }
    }

    /// Those of the candidates that look complete. Any other file is forgotten.
    pub(super) fn settled(
        &mut self,
        candidates: &Listing,
        settle: Duration,
        now: Time,
    ) -> Vec<Settled> {
        self.hints.retain(|name, _| candidates.contains_key(name));
        self.sightings
            .retain(|name, _| candidates.contains_key(name));
        let mut settled = Vec::new();
        for (name, &stamp) in candidates {
            let sighting = self.sightings.entry(name.clone()).or_insert(Sighting {
                stamp,
                since: now.moment,
                longest_pause: Duration::ZERO,
                is_doubted: false,
            });
            sighting.see(stamp, now.moment);
            let hint = self.hints.get(name).copied();
            let stillness = now.moment.since(sighting.since);
            if stillness >= sighting.needed_stillness(hint, settle, now) {
                settled.push(Settled {
                    name: name.clone(),
                    stamp,
                    is_certain: sighting.is_doubted || hint == Some(Hint::RenamedIn),
                    is_abandoned: stillness >= OPEN_FILE_PATIENCE,
                });
            }
        }
        settled
    }
}
