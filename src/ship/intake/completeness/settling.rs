//! The files in the watched folder that are not yet known to be complete.
//!
//! A listing is the truth. Hints only add what a writer did, since they are lost in overflows
//! and never raised for writes over NFS.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::messages::Modified;
use uflink_protocol::time::Moment;

use super::waiting_time::{Readiness, SettlingFile, WaitInputs, Writer};
use crate::ship::context::Context;
use crate::ship::intake::complete_file::Handle;
use crate::ship::intake::early_glance_order::EarlyGlance;
use crate::ship::intake::listing::{FileStat, Hint, Stamp, series_of};
use crate::ship::intake::take_order::Inspected;

/// How often to search again for the process that holds a file open.
const HELD_OPEN_RETRY: Duration = Duration::from_secs(1);
const MOST_ARRIVALS: usize = 64;
const MOST_NEW_SUBFOLDERS: usize = 16;
/// A new subfolder is watched within this many seconds.
const UNWATCHED_SECONDS: i64 = 2;

/// A file that has been read, whether or not it was whole.
pub(crate) struct Arrival {
    pub name: FileName,
    pub modified: Modified,
    /// `None` unless it is a volume.
    pub radar: Option<String>,
}

impl Arrival {
    /// Whether this shows that the processor has moved on from another file.
    /// A log, a marker or another radar's volume shows nothing.
    fn follows(&self, name: &FileName, sighting: &SettlingFile) -> bool {
        let is_of_one_series = match (&self.radar, &sighting.radar) {
            (Some(own), Some(other)) => own == other,
            _ => series_of(&self.name) == series_of(name),
        };
        is_of_one_series && self.name != *name && self.modified > sighting.stamp.modified
    }
}

/// A file that may be taken.
pub(crate) struct QueuedFile {
    pub name: FileName,
    pub sighting: SettlingFile,
    pub readiness: Readiness,
    pub handle: Option<Handle>,
    /// It has left the folder, or its name now stands for other content.
    pub has_left: bool,
    /// The glance that it had by then.
    pub early_glance: Option<EarlyGlance>,
}

pub(crate) struct Settling {
    writers: BTreeMap<FileName, Writer>,
    sightings: BTreeMap<FileName, SettlingFile>,
    arrivals: VecDeque<Arrival>,
    /// Each with the time at which it appeared, in seconds since 1970.
    new_subfolders: VecDeque<(FileName, i64)>,
}

impl Settling {
    pub(crate) fn new(were_open: &BTreeSet<FileName>) -> Self {
        let writers = were_open.iter().map(|name| (name.clone(), Writer::WasOpen));
        Self {
            writers: writers.collect(),
            sightings: BTreeMap::new(),
            arrivals: VecDeque::new(),
            new_subfolders: VecDeque::new(),
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &FileName> {
        self.sightings.keys()
    }

    pub(crate) fn inodes(&self) -> BTreeMap<FileName, u64> {
        let sightings = self.sightings.iter();
        sightings
            .map(|(name, sighting)| (name.clone(), sighting.inode))
            .collect()
    }

    pub(crate) fn has(&self, name: &FileName) -> bool {
        self.sightings.contains_key(name)
    }

    /// Those that a writer is at work on, as far as anything shows.
    pub(crate) fn being_written(
        &self,
        context: &Context,
    ) -> impl Iterator<Item = (&FileName, Stamp)> {
        let is_in_hand = |(name, sighting): &(&FileName, &SettlingFile)| {
            let is_unfinished =
                sighting.doubt.is_some() || self.writer(name).is_open(sighting.stamp);
            sighting.has_grown || (is_unfinished && !sighting.is_old(context.now))
        };
        let files = self.sightings.iter().filter(is_in_hand);
        files.map(|(name, sighting)| (name, sighting.stamp))
    }

    pub(crate) fn hint(&mut self, name: FileName, hint: Hint) {
        let writer = self.writers.entry(name).or_default();
        *writer = writer.after(hint);
    }

    pub(crate) fn has_hint(&self, name: &FileName) -> bool {
        self.writer(name) != Writer::Unknown
    }

    pub(crate) fn has_renamed_file(&self) -> bool {
        self.writers
            .values()
            .any(|&writer| writer == Writer::RenamedIn)
    }

    /// The close of any file that is open may have gone unseen.
    pub(crate) fn distrust_hints(&mut self) {
        for writer in self.writers.values_mut() {
            if matches!(writer, Writer::Opened | Writer::Writing | Writer::Wrote) {
                *writer = Writer::Overflowed;
            }
        }
    }

    /// Those that a restart must not take for closed.
    pub(crate) fn open_files(&self) -> BTreeSet<FileName> {
        let mut open = BTreeSet::new();
        for (name, sighting) in &self.sightings {
            let writer = self.writer(name);
            if writer.is_open(sighting.stamp) || writer == Writer::WasOpen {
                open.insert(name.clone());
            }
        }
        open
    }

    pub(crate) fn note_new_subfolder(&mut self, name: FileName, now: i64) {
        self.new_subfolders.push_front((name, now));
        self.new_subfolders.truncate(MOST_NEW_SUBFOLDERS);
    }

    /// What a file's times say of its writer, if it came before its new subfolder was watched.
    fn guess_writer(&self, name: &FileName, stamp: Stamp) -> Option<Writer> {
        let came_unwatched = self.new_subfolders.iter().any(|(folder, appeared)| {
            name.as_path().starts_with(folder.as_path())
                && stamp.changed.seconds <= appeared + UNWATCHED_SECONDS
        });
        if !came_unwatched || stamp.length == 0 {
            return None;
        }
        // A write sets both times, and a rename only the later one.
        if stamp.changed > stamp.modified {
            Some(Writer::RenamedIn)
        } else {
            Some(Writer::ClosedOrRenamedIn)
        }
    }

    /// Returns the record if it is the first.
    pub(crate) fn see(
        &mut self,
        name: &FileName,
        found: FileStat,
        now: Moment,
    ) -> Option<&mut SettlingFile> {
        if !self.has_hint(name)
            && let Some(writer) = self.guess_writer(name, found.stamp)
        {
            self.writers.insert(name.clone(), writer);
        }
        let writer = self.writer(name);
        let is_first = !self.sightings.contains_key(name);
        let sighting = self
            .sightings
            .entry(name.clone())
            .or_insert(SettlingFile::new(found, now));
        sighting.see(found, writer, now);
        if is_first { Some(sighting) } else { None }
    }

    pub(crate) fn put_back(&mut self, name: FileName, sighting: SettlingFile) {
        self.sightings.entry(name).or_insert(sighting);
    }

    pub(crate) fn forget_sighting(&mut self, name: &FileName) {
        self.sightings.remove(name);
    }

    pub(crate) fn forget_writer(&mut self, name: &FileName) {
        self.writers.remove(name);
    }

    pub(crate) fn note_arrival(&mut self, arrival: Arrival) {
        self.arrivals.retain(|earlier| earlier.name != arrival.name);
        self.arrivals.push_front(arrival);
        self.arrivals.truncate(MOST_ARRIVALS);
    }

    /// Those that have stood still for long enough.
    pub(crate) fn due(&self, context: &Context) -> Vec<(FileName, Stamp)> {
        let mut due = Vec::new();
        for (name, sighting) in &self.sightings {
            if self.readiness(name, context) != Readiness::NotYet {
                due.push((name.clone(), sighting.stamp));
            }
        }
        due
    }

    pub(crate) fn settle(&mut self, file: Inspected, context: &Context) -> Option<QueuedFile> {
        let Inspected {
            name,
            has_writer,
            handle,
        } = file;
        let now = context.now.moment;
        let sighting = self.sightings.get_mut(&name)?;
        if has_writer == Some(true) && !sighting.is_abandoned(now) {
            sighting.held_until = now + HELD_OPEN_RETRY;
            return None;
        }
        if has_writer == Some(false) && self.writer(&name) == Writer::WasOpen {
            self.hint(name.clone(), Hint::Closed);
        }
        let readiness = self.readiness(&name, context);
        if readiness == Readiness::NotYet {
            return None;
        }
        let sighting = self.sightings.remove(&name)?;
        Some(QueuedFile {
            name,
            sighting,
            readiness,
            handle,
            has_left: false,
            early_glance: None,
        })
    }

    fn writer(&self, name: &FileName) -> Writer {
        self.writers.get(name).copied().unwrap_or_default()
    }

    fn readiness(&self, name: &FileName, context: &Context) -> Readiness {
        let Some(sighting) = self.sightings.get(name) else {
            return Readiness::NotYet;
        };
        let mut interval = context.recent_volumes.interval(sighting.radar.as_deref());
        if sighting.doubt.is_some() && self.has_later_file(name, sighting, context) {
            interval = Duration::ZERO;
        }
        sighting.readiness(&WaitInputs {
            writer: self.writer(name),
            settle: context.settings.settle.0,
            interval,
            now: context.now,
        })
    }

    fn has_later_file(&self, name: &FileName, sighting: &SettlingFile, context: &Context) -> bool {
        // After the clock has been set back, earlier files seem to lie in the future.
        let mut credible = self
            .arrivals
            .iter()
            .filter(|arrival| arrival.modified.seconds <= context.now.wall);
        credible.any(|arrival| arrival.follows(name, sighting))
    }
}
