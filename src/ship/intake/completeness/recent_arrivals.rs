//! The files and subfolders that have appeared lately, which say something about the other files.

use std::collections::VecDeque;

use uflink_protocol::FileName;
use uflink_protocol::messages::Modified;
use uflink_protocol::time::Time;

use super::waiting_time::{SettlingFile, Writer};
use crate::ship::intake::listing::{Stamp, series_of};

const MOST_ARRIVALS: usize = 64;
const MOST_NEW_SUBFOLDERS: usize = 16;
/// A new subfolder is watched within this many seconds.
const UNWATCHED_SECONDS: i64 = 2;

/// A file that has been read, whether or not it was complete.
pub(crate) struct Arrival {
    pub name: FileName,
    pub modified: Modified,
    /// The radar's name, if the file is a volume.
    pub radar: Option<String>,
}

#[derive(Default)]
pub(crate) struct RecentArrivals {
    files: VecDeque<Arrival>,
    /// Each subfolder comes with the time at which it appeared, in seconds since 1970.
    subfolders: VecDeque<(FileName, i64)>,
}

impl RecentArrivals {
    pub(crate) fn note_file(&mut self, arrival: Arrival) {
        self.files.retain(|earlier| earlier.name != arrival.name);
        self.files.push_front(arrival);
        self.files.truncate(MOST_ARRIVALS);
    }

    pub(crate) fn note_subfolder(&mut self, name: FileName, now: Time) {
        self.subfolders.push_front((name, now.wall));
        self.subfolders.truncate(MOST_NEW_SUBFOLDERS);
    }

    /// Whether a later file shows that the processor has moved on from this one.
    /// A log, a marker or another radar's volume does not show that.
    pub(crate) fn has_later_file(&self, name: &FileName, file: &SettlingFile, now: Time) -> bool {
        self.files.iter().any(|other| {
            let is_of_one_series = match (&other.radar, &file.radar) {
                (Some(other), Some(own)) => other == own,
                _ => series_of(&other.name) == series_of(name),
            };
            // After the clock has been set back, earlier files seem to lie in the future.
            let is_later =
                other.modified > file.stamp.modified && other.modified.seconds <= now.wall;
            is_of_one_series && is_later && other.name != *name
        })
    }

    /// What a file's times say of its writer, if it came before its new subfolder was watched.
    pub(crate) fn guess_writer(&self, name: &FileName, stamp: Stamp) -> Writer {
        let came_unwatched = self.subfolders.iter().any(|(folder, appeared)| {
            name.as_path().starts_with(folder.as_path())
                && stamp.changed.seconds <= appeared + UNWATCHED_SECONDS
        });
        if !came_unwatched || stamp.length == 0 {
            Writer::Unknown
        } else if stamp.changed > stamp.modified {
            // A write sets both times, and a rename sets only the time of change.
            Writer::RenamedIn
        } else {
            Writer::ClosedOrRenamedIn
        }
    }
}
