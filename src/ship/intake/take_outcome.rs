//! What comes of one try at taking a file.

use std::sync::Arc;

use uflink_protocol::FileName;

use super::complete_file::CompleteFile;
use super::completeness::recent_volumes::PastVolume;
use super::completeness::settling::{QueuedFile, Settling};
use super::faults::{FaultCause, Faults};
use super::history::file_history::History;
use super::history::file_record::FileRecord;
use super::scan_timer::ScanTimer;
use super::take_order::{ContentInfo, TakeError};
use crate::service::status::fault::Fault;
use crate::ship::action::{Action, TakeJob};
use crate::ship::context::Context;
use crate::ship::reporting::log_entry::LogEntry;

pub(crate) const LEFT_THE_FOLDER: &str = "it left the folder before it could be spooled";
pub(crate) const OVERWRITTEN: &str = "it was overwritten before it could be spooled";

/// The rest of the intake, as an outcome concerns it.
pub(crate) struct Parts<'a> {
    pub history: &'a mut History,
    pub settling: &'a mut Settling,
    pub faults: &'a mut Faults,
    pub scan_timer: &'a mut ScanTimer,
    /// The next look at each of these decides whether it is lost.
    pub unlocated: &'a mut Vec<CompleteFile>,
}

impl Parts<'_> {
    /// A complete file will never reach the spool.
    pub(crate) fn lose(
        &mut self,
        file: &CompleteFile,
        why: &str,
        is_counted: bool,
        context: &mut Context,
    ) {
        // Only its permissions were new.
        if self.history.has_dealt_with(file) {
            return;
        }
        context.lose(format!("lost {}: {why}", file.name), is_counted);
        let seen = FileRecord::untaken(file.stamp, file.sequence);
        self.history.note_lost_file(&file.name, &seen);
    }

    /// The dropped file can no longer be taken again. If it ever returns, it is taken as any other.
    pub(crate) fn give_up_if_dropped(&mut self, name: &FileName, context: &mut Context) {
        let Some(seen) = self.release_if_dropped(name) else {
            return;
        };
        let what =
            format!("lost {name}: it left the spool undelivered, and is no longer in the folder");
        context.lose(what, seen.is_counted());
        self.history.note_lost_file(name, &seen);
    }

    fn release_if_dropped(&mut self, name: &FileName) -> Option<FileRecord> {
        let seen = self.history.get(name)?;
        seen.dropped_bytes()?;
        self.history
            .record(name.clone(), FileRecord::untaken(seen.stamp, seen.sequence));
        Some(seen)
    }
}

/// One try at taking a file.
pub(crate) struct Attempt {
    pub name: FileName,
    pub seen: FileRecord,
    /// `None` for a file that was dropped.
    pub settled: Option<QueuedFile>,
    /// As in its order.
    pub is_recorded: bool,
    /// A look has found it changed meanwhile, and has left that until it is done with.
    pub needs_look: bool,
}

impl Attempt {
    pub(crate) fn file(&self) -> CompleteFile {
        CompleteFile {
            name: self.name.clone(),
            sequence: self.seen.sequence,
            stamp: self.seen.stamp,
            inode: self.settled.as_ref().map(|settled| settled.sighting.inode),
        }
    }

    pub(crate) fn has_left(&self) -> bool {
        self.settled
            .as_ref()
            .is_some_and(|settled| settled.has_left)
    }

    fn is_held(&self) -> bool {
        self.settled
            .as_ref()
            .is_some_and(|settled| settled.handle.is_some())
    }
}

pub(crate) fn on_success(
    attempt: Attempt,
    seen: FileRecord,
    content_info: ContentInfo,
    parts: &mut Parts,
    context: &mut Context,
) {
    let name = attempt.name;
    for warning in content_info.warnings {
        context.warning(warning);
    }
    let earlier = parts.history.get(&name);
    let is_old_news =
        earlier.is_some_and(|earlier| earlier.is_dealt_with() && earlier.sequence == seen.sequence);
    if !is_old_news {
        if let Some(replaced) = earlier
            && replaced.dropped_bytes().is_some()
            && attempt.is_recorded
        {
            let what =
                format!("lost {name}: it left the spool undelivered, and has been overwritten");
            context.lose(what, replaced.is_counted());
            parts.history.note_lost_file(&name, &replaced);
        }
        // Once a ship has sent volumes, markers and logs say nothing about its radar.
        if content_info.is_measurement || context.recent_volumes.newest().is_none() {
            context.health.radar_heard = context.now.moment;
        }
        if let Some(outline) = content_info.outline {
            let volume = PastVolume {
                name: name.clone(),
                sequence: seen.sequence,
                modified: seen.stamp.modified.seconds,
                outline,
                ends_in_zeros: content_info.ends_in_zeros,
            };
            Arc::make_mut(&mut context.recent_volumes).learn(volume);
            context.act(Action::Folder(TakeJob::RememberRecentVolumes(
                context.recent_volumes.clone(),
            )));
        }
    }
    if attempt.is_recorded {
        parts.history.note(name.clone(), seen);
        finish_with(&name, parts);
    }
    context.log(LogEntry::Taken(name));
}

fn finish_with(name: &FileName, parts: &mut Parts) {
    parts.faults.remove(name);
    if !parts.scan_timer.has_noticed(name) && !parts.settling.has(name) {
        parts.settling.forget_writer(name);
    }
}

/// For a file that has left the folder, so that there is no second try.
pub(crate) fn on_last_take_error(
    attempt: &Attempt,
    error: TakeError,
    parts: &mut Parts,
    context: &mut Context,
) {
    let why = match error {
        // Its writer has added to it, so a later version has all that it held.
        TakeError::Changed if attempt.is_held() => return,
        TakeError::SameContent | TakeError::Private => return,
        TakeError::Doubted(_) => {
            let name = &attempt.name;
            return context.warning(format!(
                "{name} left the folder unfinished, and is not sent"
            ));
        }
        TakeError::Changed | TakeError::Overwritten => OVERWRITTEN.to_owned(),
        TakeError::Gone | TakeError::TooLarge => LEFT_THE_FOLDER.to_owned(),
        TakeError::Unreadable(error)
        | TakeError::CannotStore(error)
        | TakeError::DiskFull { error, .. } => {
            format!("{LEFT_THE_FOLDER}: {error}")
        }
    };
    parts.lose(&attempt.file(), &why, false, context);
}

pub(crate) fn on_take_error(
    attempt: Attempt,
    error: TakeError,
    content_info: ContentInfo,
    parts: &mut Parts,
    context: &mut Context,
) {
    if attempt.has_left() {
        return on_last_take_error(&attempt, error, parts, context);
    }
    let file = attempt.file();
    let is_held = attempt.is_held();
    let Attempt { name, settled, .. } = attempt;
    if settled.is_none() && matches!(error, TakeError::Gone | TakeError::Changed) {
        parts.give_up_if_dropped(&name, context);
    } else if settled.is_none() {
        // From here it goes the way of any file that is not yet taken.
        parts.release_if_dropped(&name);
    }
    let (cause, message) = match error {
        TakeError::Overwritten => {
            parts.lose(&file, OVERWRITTEN, false, context);
            return parts.scan_timer.notice(name);
        }
        TakeError::Changed | TakeError::Gone | TakeError::DiskFull { .. } => {
            if let Some(settled) = settled {
                parts.settling.put_back(name.clone(), settled.sighting);
                if !is_held {
                    parts.unlocated.push(file);
                }
            }
            return parts.scan_timer.notice(name);
        }
        TakeError::Doubted(doubt) => {
            if let Some(QueuedFile { mut sighting, .. }) = settled {
                sighting.doubt = Some(doubt);
                sighting.radar = content_info.outline.map(|outline| outline.radar);
                parts.settling.put_back(name.clone(), sighting);
            }
            parts.faults.remove(&name);
            return context.log(LogEntry::Waits(name, doubt));
        }
        TakeError::SameContent => {
            if let Some(mut earlier) = parts.history.get(&name) {
                earlier.stamp = file.stamp;
                parts.history.record(name.clone(), earlier);
            }
            parts.history.forget_early_glance(&name);
            return finish_with(&name, parts);
        }
        TakeError::Private => (
            FaultCause::Private,
            format!("{name} is never sent: it is a private key, or the sender's settings or state"),
        ),
        TakeError::TooLarge => {
            let limit = context.settings.max_file_size;
            let message = format!(
                "{name} is not sent: it is larger than max-file-size, {limit}; \
                 raise that on both sides, or add the file to `exclude`"
            );
            (FaultCause::TooLarge(limit.0), message)
        }
        TakeError::Unreadable(error) => (
            FaultCause::Unreadable,
            format!("cannot take {name}: {error}"),
        ),
        TakeError::CannotStore(error) => (
            FaultCause::CannotStore,
            format!("cannot take {name}: cannot write to the spool: {error}"),
        ),
    };
    note_fault(file, cause, message, parts.faults, context);
}

fn note_fault(
    file: CompleteFile,
    cause: FaultCause,
    message: String,
    faults: &mut Faults,
    context: &mut Context,
) {
    let fault = if cause == FaultCause::Private {
        context.warning(message.clone());
        Fault::new(message, context.now)
    } else {
        context.log_error(message)
    };
    let earlier = faults.add(file, cause, fault, context.now.moment);
    // A file that goes on growing counts once.
    if matches!(cause, FaultCause::TooLarge(_)) && !matches!(earlier, Some(FaultCause::TooLarge(_)))
    {
        context.health.drops.count += 1;
    }
}
