//! Counts, lists and reports the files that were dropped from the spool or lost for good.

use std::time::Duration;

use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::catalogue::{Catalogue, Entry};
use uflink_protocol::time::{Moment, Time, seconds_since};

use super::drops::Drops;
use crate::service::runtime::log_throttle::LogThrottle;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::fault::Fault;
use crate::ship::action::StateFile;
use crate::ship::output::Output;
use crate::ship::reporting::log_entry::LogEntry;

/// Nothing cures a loss, so its alarm stays until someone is likely to have seen it.
const LOSS_ALARM_LASTS: Duration = Duration::from_secs(24 * 3600);
const MOST_LISTED_LOSSES: usize = 500;

pub(crate) struct Losses {
    drops: Drops,
    saved_drops: Drops,
    alarm_ends: Moment,
    /// The last file that was dropped from the spool, and why.
    last_drop: Option<Fault>,
    /// The lost files, as the shores are told of them. Other files may have their names by now.
    files: Catalogue,
    /// This counts the changes to `files`.
    revision: u64,
    saved_revision: u64,
    throttle: LogThrottle,
}

impl Losses {
    pub(crate) fn new(drops: Drops, files: Catalogue, now: Time) -> Self {
        let age = |loss: &Fault| Duration::from_secs(seconds_since(loss.wall, now.wall));
        let age = drops.last_loss.as_ref().map_or(Duration::ZERO, age);
        Self {
            saved_drops: drops.clone(),
            drops,
            alarm_ends: now.moment + LOSS_ALARM_LASTS.saturating_sub(age),
            last_drop: None,
            files,
            revision: 0,
            saved_revision: 0,
            throttle: LogThrottle::default(),
        }
    }

    pub(crate) fn files(&self) -> &Catalogue {
        &self.files
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// Every file is counted once, when it is first dropped, lost or found too large.
    pub(crate) fn count(&mut self) {
        self.drops.count += 1;
    }

    /// Adds a file to the list that tells the shores what will never come.
    pub(crate) fn list(&mut self, sequence: Sequence, entry: Entry) {
        self.files.0.insert(sequence, entry);
        self.files.truncate(MOST_LISTED_LOSSES);
        self.revision += 1;
    }

    /// A file has left the spool undelivered. It may be taken again when there is room.
    pub(crate) fn on_dropped(&mut self, what: &str, why: &str, now: Time, out: &mut Output) {
        let message = format!("dropped {what}: {why}");
        self.count();
        self.explain_drop(Fault::new(message.clone(), now));
        self.log(message, now, out);
    }

    pub(crate) fn explain_drop(&mut self, fault: Fault) {
        self.last_drop = Some(fault);
    }

    /// A file will never be delivered.
    pub(crate) fn on_lost(&mut self, what: &str, why: &str, now: Time, out: &mut Output) {
        self.raise_alarm(what, why, now);
        self.log(format!("lost {what}: {why}"), now, out);
    }

    pub(crate) fn raise_alarm(&mut self, what: &str, why: &str, now: Time) {
        let message = format!("lost {what}: {why}; this alarm ends in a day, or with a reload");
        self.drops.last_loss = Some(Fault::new(message, now));
        self.alarm_ends = now.moment + LOSS_ALARM_LASTS;
    }

    /// Each line names a file that someone may miss, so only a flood of them is cut short.
    fn log(&mut self, message: String, now: Time, out: &mut Output) {
        if let Some(line) = self.throttle.record(message, now.moment) {
            out.log(LogEntry::Error(line));
        }
    }

    pub(crate) fn acknowledge(&mut self) {
        self.drops.last_loss = None;
    }

    pub(crate) fn save(&mut self, out: &mut Output) {
        // The count and the alarm go first, so that a crash cannot leave a loss without them.
        if self.drops != self.saved_drops {
            self.saved_drops = self.drops.clone();
            out.save(StateFile::Drops(self.drops.clone()));
        }
        if self.revision != self.saved_revision {
            self.saved_revision = self.revision;
            out.save(StateFile::LostFiles(self.files.clone()));
        }
    }

    /// `waiting` is how many dropped files wait for room in the spool.
    pub(crate) fn report(&self, status: &mut Status, waiting: usize, now: Moment) {
        status.drops = self.drops.count;
        if waiting > 0 {
            let mut reason = "restore the link, raise spool-limit or free some space";
            if let Some(fault) = &self.last_drop {
                status.error.consider(fault);
                reason = &fault.message;
            }
            let message = format!(
                "{waiting} dropped from the spool, to be taken again when there is room; {reason}"
            );
            status.raise(AlarmKind::Dropped, None, message);
        }
        if let Some(fault) = &self.drops.last_loss
            && now < self.alarm_ends
        {
            status.raise_fault(AlarmKind::Dropped, None, fault);
        }
    }
}
