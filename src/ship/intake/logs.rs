//! Decides when a file under `changes = "append"` is read, and from where.
//!
//! A log is read into the spool every few seconds, so that a cut takes next to nothing with it. Each
//! piece takes in the one before for as long as that has not gone, and `every` is kept by the
//! schedule.

use std::cmp::Reverse;
use std::time::Duration;

use uflink_protocol::messages::{LogPlace, Sequence};
use uflink_protocol::time::{Moment, Time};
use uflink_protocol::{FileId, FileName};

use super::completeness::waiting_time::{Readiness, SettlingFile, Writer};
use super::file_state::Stage;
use super::file_table::QueuedFile;
use super::listing::FileStat;
use super::open_logs::Presence;
use super::state::{Attempt, Intake};
use super::take_order::{Inspected, LogOrder, Purpose};
use crate::ship::output::Output;
use crate::ship::settings::source_settings::Changes;

/// The least time between two readings, as a multiple of `settle`.
const BETWEEN_READINGS: u32 = 5;
/// Each reading hashes the whole log, so the wait also grows by a second for this many bytes.
const BYTES_A_SECOND_OF_WAIT: f64 = 20e6;
/// A rotated log's writer may go on for a moment, until it is told to open the new one.
const LONGEST_WAIT_AFTER_LEAVING: Duration = Duration::from_secs(1);
/// A new log is compared with this many of its source's others.
const MOST_COMPARED: usize = 64;

/// Where an item begins, if it is a piece of a log that the next piece may take in.
pub(crate) type OpenPiece<'a> = &'a dyn Fn(FileId) -> Option<LogPlace>;

impl Intake {
    pub(super) fn is_log(&self, name: &FileName, file: &SettlingFile) -> bool {
        !file.is_no_log && self.settings.source_of(name).changes == Changes::Append
    }

    /// `None` if the rules for other files apply.
    pub(super) fn readiness_of_log(
        &self,
        name: &FileName,
        file: &SettlingFile,
        writer: Writer,
        now: Moment,
    ) -> Option<Readiness> {
        let is_known = self.history.get(name).is_some();
        // A new file that is still empty may yet become a volume.
        if !self.is_log(name, file) || (file.stamp.length == 0 && !is_known) {
            return None;
        }
        let source = self.settings.source_of(name);
        let every = source.time_between_changes();
        let mut due = file.first_seen;
        if writer != Writer::RenamedIn {
            due = due + source.settle.0.min(every);
        }
        if let Some(log) = self.open_logs.logs.get(name).filter(|log| !log.is_due) {
            let for_length =
                Duration::from_secs_f64(file.stamp.length as f64 / BYTES_A_SECOND_OF_WAIT);
            let wait = source
                .settle
                .0
                .saturating_mul(BETWEEN_READINGS)
                .max(for_length);
            due = due.max(log.read_at + wait.min(every));
        }
        Some(if due <= now {
            Readiness::Certain
        } else {
            Readiness::NotYet
        })
    }

    /// A scan has found this under the name, or nothing. Returns whether that has been dealt with.
    pub(super) fn follow_log(
        &mut self,
        name: &FileName,
        found: Option<FileStat>,
        now: Moment,
    ) -> bool {
        let source = self.settings.source_of(name);
        if source.changes != Changes::Append || !source.wants(name) {
            self.open_logs.logs.remove(name);
            return false;
        }
        if let Some(log) = self.open_logs.logs.get_mut(name) {
            match (log.presence, found) {
                // The next file of this name waits, so that the two keep their order.
                (Presence::Left(_) | Presence::Finishing, _) => return true,
                (_, Some(found)) if found.inode == log.found.inode => log.found = found,
                _ if log.handle.is_some() => {
                    log.presence =
                        Presence::Left(now + source.settle.0.min(LONGEST_WAIT_AFTER_LEAVING));
                    return true;
                }
                _ => drop(self.open_logs.logs.remove(name)),
            }
        }
        let Some(found) = found else {
            return false;
        };
        let queued = self.files.queued_mut(name);
        let is_queued = queued.is_some_and(|file| file.is_log && file.settled.inode == found.inode);
        // What it gains meanwhile is read with the rest, when there is room.
        let record = self.history.get(name);
        is_queued || record.is_some_and(|it| it.log.is_some() && it.dropped_bytes().is_some())
    }

    /// Returns its place in the order.
    pub(super) fn open_log(
        &mut self,
        file: &Inspected,
        settled: &SettlingFile,
        now: Moment,
    ) -> Sequence {
        let Inspected { name, handle, .. } = file;
        let found = FileStat {
            stamp: settled.stamp,
            inode: settled.inode,
        };
        self.open_logs
            .open(name.clone(), found, handle.clone(), now);
        let placed = self.history.get(name).map(|record| record.sequence);
        let failed = self
            .files
            .get(name)
            .fault
            .as_ref()
            .map(|it| it.file.sequence);
        self.history
            .place_log(name, found.stamp, failed.filter(|_| failed == placed))
    }

    /// The logs that have left, and that nothing else is being done with.
    fn waiting_for_last_reading(&self) -> impl Iterator<Item = (Moment, &FileName)> {
        self.open_logs.logs.iter().filter_map(|(name, log)| {
            let Presence::Left(due) = log.presence else {
                return None;
            };
            let is_queued = matches!(self.files.get(name).stage, Stage::Queued(_));
            (!is_queued && self.purpose_of(name).is_none()).then_some((due, name))
        })
    }

    pub(super) fn next_last_reading(&self) -> Option<Moment> {
        Some(self.waiting_for_last_reading().min()?.0)
    }

    pub(super) fn queue_last_readings(&mut self, now: Moment) {
        self.open_logs.close_idle(now);
        let due = self
            .waiting_for_last_reading()
            .filter(|(due, _)| *due <= now);
        for name in Vec::from_iter(due.map(|(_, name)| name.clone())) {
            let Some(log) = self.open_logs.logs.get_mut(&name) else {
                continue;
            };
            log.presence = Presence::Finishing;
            self.files.enqueue(QueuedFile {
                sequence: self.history.place_log(&name, log.found.stamp, None),
                priority: self.settings.source_of(&name).priority,
                name,
                settled: SettlingFile::new(log.found, now),
                readiness: Readiness::Certain,
                handle: log.handle.clone(),
                has_left: true,
                early_glance: None,
                is_log: true,
            });
        }
    }

    /// `None` unless the attempt is at a log.
    pub(super) fn log_order(&self, attempt: &Attempt, open_piece: OpenPiece) -> Option<LogOrder> {
        let record = self.history.get(&attempt.name);
        let record = record.filter(|it| it.log.is_some() && it.sequence == attempt.record.sequence);
        let is_log = match &attempt.queued {
            Some(file) => file.is_log,
            None => record.is_some() && attempt.purpose != Purpose::EarlyGlance,
        };
        if !is_log {
            return None;
        }
        let Some((record, log)) = record.and_then(|record| Some((record, record.log?))) else {
            let source = self.settings.source_of(&attempt.name).name;
            let mut records = Vec::from_iter(
                self.history
                    .names_in(source)
                    .filter_map(|name| self.history.get(name)),
            );
            records.retain(|record| record.log.is_some());
            records.sort_by_key(|record| Reverse(record.stamp.modified));
            let newest = records
                .iter()
                .take(MOST_COMPARED)
                .filter_map(|it| it.log_prefix());
            return Some(LogOrder {
                own: None,
                start: None,
                is_dropped: false,
                began: None,
                others: newest.chain(self.open_logs.ended.iter().copied()).collect(),
            });
        };
        let is_dropped = record.dropped_bytes().is_some();
        let start = match attempt.purpose {
            Purpose::Requested => None,
            _ if is_dropped => log.resume.or(Some(LogPlace::start_of(record.sequence))),
            _ => record.item.and_then(open_piece),
        };
        Some(LogOrder {
            own: record.log_prefix(),
            start,
            is_dropped,
            began: Some(log.began),
            others: Vec::new(),
        })
    }

    /// What the name has now is a new log, which is read at once.
    pub(super) fn on_rewritten(&mut self, name: &FileName, now: Time, out: &mut Output) {
        let prefix = self
            .history
            .get(name)
            .and_then(|record| record.log_prefix());
        self.give_up_if_dropped(name, now, out);
        self.history.end_log(name);
        if let Some(prefix) = prefix {
            self.open_logs.end(prefix);
        }
        if let Some(log) = self.open_logs.logs.get_mut(name) {
            log.is_due = true;
            if log.presence == Presence::Finishing {
                log.presence = Presence::Left(now.moment);
            }
        }
    }

    /// A log that has left has been read for the last time, so its name is free.
    pub(super) fn finish_log(&mut self, name: &FileName) {
        self.open_logs.logs.remove(name);
        self.sources.notice(name.clone());
    }
}
