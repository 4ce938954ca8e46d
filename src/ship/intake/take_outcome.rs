//! What follows from one attempt to take a file into the spool.

use std::cmp::Reverse;
use std::sync::Arc;

use uflink_protocol::FileName;
use uflink_protocol::messages::Sequence;
use uflink_protocol::time::Time;

use super::complete_file::CompleteFile;
use super::completeness::recent_arrivals::Arrival;
use super::completeness::recent_volumes::PastVolume;
use super::completeness::waiting_time::Writer;
use super::dropped_files::{LEFT_THE_FOLDER, OVERWRITTEN, oldest};
use super::faults::{FaultCause, FileFault};
use super::file_state::GlanceTry;
use super::history::file_record::FileRecord;
use super::state::{Attempt, Intake};
use super::take_order::{ContentInfo, Purpose, TakeError};
use crate::service::status::fault::Fault;
use crate::ship::action::{Action, TakeJob};
use crate::ship::output::Output;
use crate::ship::reporting::log_entry::LogEntry;
use crate::ship::settings::source_settings::Priority;
use crate::ship::spool::items::Item;

/// A file that did not fit on the disk. The ship makes room and has it retried, or turns it away.
pub(crate) struct Shortage {
    attempt: Attempt,
    priority: Priority,
    pub needed: u64,
    pub free: u64,
    error: String,
}

impl Shortage {
    pub(crate) fn sequence(&self) -> Sequence {
        self.attempt.record.sequence
    }

    /// Whether an undelivered item may be dropped to make room. For a file that has been dropped
    /// itself, only a less pressing one may.
    pub(crate) fn displaces(&self, item: &Item) -> bool {
        let is_older = self.attempt.purpose == Purpose::New && item.sequence() < self.sequence();
        item.priority() > self.priority || (item.priority() == self.priority && is_older)
    }

    /// Whether an item is more pressing, or as pressing and newer.
    pub(crate) fn gives_way_to(&self, item: &Item) -> bool {
        (item.priority(), Reverse(item.sequence())) < (self.priority, Reverse(self.sequence()))
    }
}

impl Intake {
    pub(crate) fn on_taken(
        &mut self,
        name: &FileName,
        outcome: Result<FileRecord, TakeError>,
        content: ContentInfo,
        now: Time,
        out: &mut Output,
    ) -> Option<Shortage> {
        let mut attempt = self.attempts.extract_if(.., |it| it.name == *name).next()?;
        match attempt.purpose {
            Purpose::New | Purpose::Dropped => {}
            Purpose::Requested => return None,
            Purpose::EarlyGlance => {
                self.on_early_glance(attempt, outcome, now);
                return None;
            }
        }
        // After a success, the journal tells a restart of the file, unless it has left the folder.
        if attempt.has_left() || outcome.is_err() {
            self.waiting_list.save_now();
        }
        if attempt.needs_scan {
            self.sources.notice(attempt.name.clone());
        }
        if attempt.purpose == Purpose::New && matches!(outcome, Ok(_) | Err(TakeError::Doubted(_)))
        {
            self.sources
                .of_mut(&attempt.name)
                .arrivals
                .note_file(Arrival {
                    name: attempt.name.clone(),
                    modified: attempt.record.stamp.modified,
                    radar: content
                        .pattern
                        .as_ref()
                        .map(|pattern| pattern.radar.clone()),
                });
        }
        match outcome {
            Ok(record) => self.on_success(attempt, record, content, now, out),
            Err(TakeError::DiskFull {
                needed,
                free,
                error,
            }) => {
                attempt.record = content.record.unwrap_or(attempt.record);
                return Some(Shortage {
                    priority: self.settings.source_of(name).priority,
                    attempt,
                    needed,
                    free,
                    error,
                });
            }
            Err(error) => self.on_error(attempt, error, content, now, out),
        }
        None
    }

    /// Room has been made for the file.
    pub(crate) fn retry(&mut self, shortage: Shortage) {
        if let Some(file) = shortage.attempt.queued {
            self.files.enqueue(file);
        }
    }

    /// No room can be made. If the spool holds only newer files, this one is dropped in their
    /// favour.
    pub(crate) fn turn_away(
        &mut self,
        shortage: Shortage,
        is_oldest: bool,
        now: Time,
        out: &mut Output,
    ) {
        let attempt = shortage.attempt;
        if attempt.purpose != Purpose::New {
            return;
        }
        if !is_oldest || attempt.has_left() || attempt.is_for_log() {
            let error = TakeError::CannotStore(shortage.error);
            return self.on_error(attempt, error, ContentInfo::default(), now, out);
        }
        let name = attempt.name;
        self.give_up_if_dropped(&name, now, out);
        self.files.update(&name, |state| state.fault = None);
        let why = "the disk is full; free some space";
        self.losses.on_dropped(&oldest(&name), why, now, out);
        self.history
            .drop_file(name, attempt.record, shortage.needed, true);
    }

    fn on_early_glance(
        &mut self,
        attempt: Attempt,
        outcome: Result<FileRecord, TakeError>,
        now: Time,
    ) {
        let Attempt {
            name,
            record,
            is_for_queued_file,
            ..
        } = attempt;
        let glance_try = match outcome {
            Err(TakeError::Doubted(_)) if !is_for_queued_file => {
                GlanceTry::too_early(record.stamp.length, now.moment)
            }
            _ => GlanceTry::Over,
        };
        self.files
            .update(&name, |state| state.glance_try = Some(glance_try));
        // If the file has left the folder meanwhile, the next scan forgets its glance.
        if self.files.get(&name).settling().is_none() {
            self.sources.notice(name.clone());
        }
        let queued = self.files.queued_mut(&name);
        if is_for_queued_file && queued.is_none_or(|file| file.sequence != record.sequence) {
            // The name may stand for another file by now, which must not get this one's place.
            return;
        }
        match outcome.ok().and_then(|record| record.early_glance) {
            Some(glance) => self.history.record_early_glance(name, record.stamp, glance),
            None if is_for_queued_file => {}
            None => self.history.return_sequence(record.sequence),
        }
    }

    fn on_success(
        &mut self,
        attempt: Attempt,
        record: FileRecord,
        mut content: ContentInfo,
        now: Time,
        out: &mut Output,
    ) {
        if attempt.is_for_log() && attempt.has_left() {
            self.finish_log(&attempt.name);
        }
        let name = attempt.name;
        for warning in content.warnings.drain(..) {
            out.warn(warning);
        }
        let layer_outcome = std::mem::take(&mut content.layer_outcome);
        self.missing_layers.note(&name, layer_outcome, now);
        let earlier = self.history.get(&name).filter(FileRecord::is_dealt_with);
        if earlier.is_none_or(|earlier| earlier.sequence != record.sequence) {
            if let Some(replaced) = earlier
                && replaced.dropped_bytes().is_some()
                && attempt.is_recorded
                && !self.may_be_replaced(&name)
            {
                let why = "it left the spool undelivered, and has been overwritten";
                self.lose(&name, &replaced, why, now, out);
            }
            self.learn_from(&name, record, content, now, out);
        } else if record.log.is_some() && attempt.purpose == Purpose::New {
            self.learn_from(&name, record, content, now, out);
        }
        if attempt.is_recorded {
            self.history.note(name.clone(), record);
            self.finish_with(&name);
        }
        out.log(LogEntry::Taken(name));
    }

    fn learn_from(
        &mut self,
        name: &FileName,
        record: FileRecord,
        content: ContentInfo,
        now: Time,
        out: &mut Output,
    ) {
        let source = self.sources.of_mut(name);
        // Once a source has sent volumes, markers and logs say nothing about its radar.
        if content.is_measurement || source.recent_volumes.newest().is_none() {
            source.heard = now.moment;
        }
        if let Some(tilt) = content.tilt {
            Arc::make_mut(&mut source.sweep_series).add(tilt);
        }
        let Some(pattern) = content.pattern else {
            return;
        };
        Arc::make_mut(&mut source.recent_volumes).learn(PastVolume {
            name: name.clone(),
            sequence: record.sequence,
            modified: record.stamp.modified.seconds,
            pattern,
            ends_in_zeros: content.ends_in_zeros,
        });
        out.act(Action::Take(TakeJob::RememberRecentVolumes(
            self.settings.source_of(name).name.cloned(),
            source.recent_volumes.clone(),
        )));
    }

    fn finish_with(&mut self, name: &FileName) {
        let has_newer_hint = self.sources.has_noticed(name);
        self.files.update(name, |state| {
            state.fault = None;
            if !has_newer_hint && state.settling().is_none() {
                state.writer = Writer::Unknown;
            }
        });
    }

    fn on_error(
        &mut self,
        attempt: Attempt,
        error: TakeError,
        content: ContentInfo,
        now: Time,
        out: &mut Output,
    ) {
        if matches!(error, TakeError::Rewritten) {
            self.on_rewritten(&attempt.name, now, out);
        }
        if attempt.has_left() {
            return self.on_last_error(&attempt, error, now, out);
        }
        let file = attempt.describe();
        let is_held = attempt.is_held();
        let name = attempt.name;
        let settled = attempt.queued.map(|queued| queued.settled);
        self.sources.of_mut(&name).has_settling_files = true;
        // After an error that may pass, a dropped file stays so. Only that record says what is owed.
        let may_pass = matches!(error, TakeError::Unreadable(_) | TakeError::CannotStore(_));
        if attempt.purpose == Purpose::Dropped && !may_pass {
            let is_overwritten =
                matches!(error, TakeError::Changed) && !self.may_be_replaced(&name);
            if is_overwritten || matches!(error, TakeError::Gone) {
                self.give_up_if_dropped(&name, now, out);
            }
            // From here it goes the way of any file that is not yet taken.
            self.history.release_if_dropped(&name);
        }

        match error {
            TakeError::Overwritten => {
                if !self.may_be_replaced(&name) {
                    self.lose_complete_file(&file, OVERWRITTEN, now, out);
                }
                self.sources.notice(name);
            }
            TakeError::Rewritten | TakeError::NoLog => {
                if let Some(mut settled) = settled {
                    settled.is_no_log = matches!(error, TakeError::NoLog);
                    if settled.is_no_log {
                        self.open_logs.logs.remove(&name);
                    }
                    self.files
                        .update(&name, |state| state.settle_again(settled));
                }
                self.sources.notice(name);
            }
            TakeError::Changed
            | TakeError::Gone
            | TakeError::DiskFull { .. }
            | TakeError::NoEarlyGlance => {
                if let Some(settled) = settled {
                    self.files.update(&name, |state| {
                        state.settle_again(settled);
                        if !is_held {
                            state.unlocated.push(file);
                        }
                    });
                }
                self.sources.notice(name);
            }
            TakeError::Doubted(doubt) => {
                self.files.update(&name, |state| {
                    state.fault = None;
                    if let Some(mut settled) = settled {
                        settled.doubt = Some(doubt);
                        settled.radar = content.pattern.map(|pattern| pattern.radar);
                        state.settle_again(settled);
                    }
                });
                out.log(LogEntry::Waits(name, doubt));
            }
            TakeError::SameContent => {
                if let Some(mut earlier) = self.history.get(&name)
                    && earlier.stamp.length == file.stamp.length
                {
                    earlier.stamp = file.stamp;
                    self.history.record(name.clone(), earlier);
                }
                self.history.forget_early_glance(&name);
                self.finish_with(&name);
            }
            TakeError::Private => {
                let message = format!(
                    "{name} is never sent: it is a private key, or the sender's settings or state"
                );
                out.warn(message.clone());
                self.set_fault(file, FaultCause::Private, Fault::new(message, now), now);
            }
            TakeError::TooLarge => {
                let limit = self.settings.max_file_size;
                let fault = out.error(format!(
                    "{name} is not sent: it is larger than max-file-size, {limit}; \
                     raise that on both sides, or add the file to `exclude`"
                ));
                // A file that goes on growing counts once.
                if !matches!(
                    self.files.get(&name).fault_cause(),
                    Some(FaultCause::TooLarge(_))
                ) {
                    self.losses.count();
                }
                self.set_fault(file, FaultCause::TooLarge(limit.0), fault, now);
            }
            TakeError::Unreadable(error) => {
                let fault = out.error(format!("cannot take {name}: {error}"));
                self.set_fault(file, FaultCause::Unreadable, fault, now);
            }
            TakeError::CannotStore(error) => {
                let fault = out.error(format!(
                    "cannot take {name}: cannot write to the spool: {error}"
                ));
                self.set_fault(file, FaultCause::CannotStore, fault, now);
            }
        }
    }

    fn set_fault(&mut self, file: CompleteFile, cause: FaultCause, fault: Fault, now: Time) {
        let name = file.name.clone();
        let fault = FileFault {
            file,
            cause,
            at: now.moment,
            fault,
        };
        self.files.update(&name, |state| state.fault = Some(fault));
    }

    /// The file has left the folder, so it cannot be tried again.
    fn on_last_error(&mut self, attempt: &Attempt, error: TakeError, now: Time, out: &mut Output) {
        let is_log = attempt.is_for_log();
        if is_log && !matches!(error, TakeError::Rewritten) {
            self.finish_log(&attempt.name);
        }
        let why = match error {
            TakeError::Changed | TakeError::Overwritten if self.may_be_replaced(&attempt.name) => {
                return;
            }
            TakeError::Rewritten => return,
            // Its writer has added to it, so a later version has all that it held.
            TakeError::Changed if attempt.is_held() => return,
            TakeError::SameContent | TakeError::Private | TakeError::NoEarlyGlance => return,
            TakeError::Doubted(_) => {
                let name = &attempt.name;
                return out.warn(format!(
                    "{name} left the folder unfinished, and is not sent"
                ));
            }
            TakeError::Changed | TakeError::Overwritten => OVERWRITTEN.to_owned(),
            TakeError::Gone | TakeError::TooLarge | TakeError::NoLog => LEFT_THE_FOLDER.to_owned(),
            TakeError::Unreadable(error)
            | TakeError::CannotStore(error)
            | TakeError::DiskFull { error, .. } => {
                format!("{LEFT_THE_FOLDER}: {error}")
            }
        };
        if is_log {
            // No scan need have seen its last lines, so its stamp cannot tell that they are new.
            return self.lose(&attempt.name, &attempt.record, &why, now, out);
        }
        self.lose_complete_file(&attempt.describe(), &why, now, out);
    }
}
