//! Accounts for the complete files that leave the folder or the spool before they are delivered.
//!
//! A file is *dropped* if it leaves the spool and can be taken from the folder again later.
//! It is *lost* if no copy is left. Every complete file ends delivered, dropped or lost.

use uflink_protocol::messages::catalogue::FileStatus;
use uflink_protocol::messages::{Modified, Placement};
use uflink_protocol::time::Time;
use uflink_protocol::{FileId, FileName};

use super::complete_file::CompleteFile;
use super::faults::FaultCause;
use super::history::file_record::FileRecord;
use super::listing::{FileStat, Stamp};
use super::state::{Intake, ScanState};
use crate::ship::output::Output;
use crate::ship::spool::items::Item;

pub(super) const LEFT_THE_FOLDER: &str = "it left the folder before it could be spooled";
pub(super) const OVERWRITTEN: &str = "it was overwritten before it could be spooled";

pub(super) fn oldest(name: &FileName) -> String {
    format!("{name}, the oldest undelivered file")
}

impl Intake {
    pub(super) fn lose(
        &mut self,
        name: &FileName,
        record: &FileRecord,
        why: &str,
        now: Time,
        out: &mut Output,
    ) {
        if !record.is_counted() {
            self.losses.count();
        }
        self.report_loss(name, record, why, now, out);
    }

    fn report_loss(
        &mut self,
        name: &FileName,
        record: &FileRecord,
        why: &str,
        now: Time,
        out: &mut Output,
    ) {
        self.losses
            .list(record.sequence, record.entry(name, FileStatus::Lost));
        self.losses.on_lost(&name.to_string(), why, now, out);
    }

    pub(super) fn lose_complete_file(
        &mut self,
        file: &CompleteFile,
        why: &str,
        now: Time,
        out: &mut Output,
    ) {
        // If the same data has been taken, only the file's permissions were new.
        if !self.history.has_dealt_with(file) {
            self.lose(
                &file.name,
                &FileRecord::untaken(file.stamp, file.sequence),
                why,
                now,
                out,
            );
        }
    }

    /// The dropped file can no longer be taken again. If it ever returns, it is taken as a new one.
    pub(super) fn give_up_if_dropped(&mut self, name: &FileName, now: Time, out: &mut Output) {
        if let Some(record) = self.history.release_if_dropped(name) {
            let why = "it left the spool undelivered, and is no longer in the folder";
            self.lose(name, &record, why, now, out);
        }
    }

    /// Reports the files that were renamed in, and were removed before they could be opened.
    pub(crate) fn report_vanished_files(&mut self, now: Time, out: &mut Output) {
        // An inspection that is under way may have opened them in time.
        if self.files.counts().with_vanished_files == 0
            || matches!(self.scan, ScanState::Inspecting)
        {
            return;
        }
        let mut names = Vec::new();
        self.files.update_all(|name, state| {
            names.extend(vec![name.clone(); state.vanished as usize]);
            state.vanished = 0;
        });
        let time = Modified {
            seconds: now.wall,
            nanoseconds: 0,
        };
        let stamp = Stamp {
            modified: time,
            changed: time,
            length: 0,
        };
        for name in names {
            let record = FileRecord::untaken(stamp, self.history.next_sequence());
            let why = "it was removed or replaced before the sender could open it";
            self.lose(&name, &record, why, now, out);
        }
    }

    /// The name now stands for what has been `found`, or for nothing. Of the complete files that
    /// had it, those that are held open still go, and the others may be lost.
    pub(super) fn account_for_earlier_files(
        &mut self,
        name: &FileName,
        found: Option<FileStat>,
        now: Time,
        out: &mut Output,
    ) {
        let is_lost = |file: &CompleteFile| found.is_none_or(|found| file.is_replaced_by(found));
        let mut files = self
            .files
            .update(name, |state| std::mem::take(&mut state.unlocated));
        let has_waited = self.part_from_name(name, found, &mut files);

        let fault = self.files.update(name, |state| {
            state.fault.take_if(|fault| is_lost(&fault.file))
        });
        let cause = fault.as_ref().map(|fault| fault.cause);
        // If the file with the fault is being tried again, that try accounts for it.
        if let Some(fault) = fault
            && fault.cause != FaultCause::Private
            && !has_waited
            && !files.contains(&fault.file)
        {
            files.push(fault.file);
        }
        if found.is_some() && self.may_be_replaced(name) {
            return;
        }
        files.dedup();
        files.retain(|file| is_lost(file) && !self.history.has_dealt_with(file));

        let why = if found.is_some() {
            OVERWRITTEN
        } else {
            LEFT_THE_FOLDER
        };
        for file in files {
            // A file that is too large was counted when that was found.
            if !matches!(cause, Some(FaultCause::TooLarge(_))) {
                self.losses.count();
            }
            self.report_loss(
                name,
                &FileRecord::untaken(file.stamp, file.sequence),
                why,
                now,
                out,
            );
        }
    }

    /// Parts the file that is queued or being taken from its name, and returns whether there was
    /// one. If it cannot be read without the name, it is added to `unheld`.
    fn part_from_name(
        &mut self,
        name: &FileName,
        found: Option<FileStat>,
        unheld: &mut Vec<CompleteFile>,
    ) -> bool {
        if let Some(attempt) = self.attempt_in_folder(name)
            && let Some(file) = &mut attempt.queued
        {
            file.has_left = true;
            attempt.needs_scan = true;
            self.history.forget_early_glance(name);
            self.waiting_list.save_now();
            return true;
        }
        let Some(mut file) = self.files.dequeue_name(name) else {
            return false;
        };
        if file.handle.is_none() || (found.is_some() && self.may_be_replaced(name)) {
            unheld.push(file.describe());
            return true;
        }
        file.has_left = true;
        file.early_glance = self.history.early_glance_of(name);
        // A file that has only grown keeps its glance.
        if found.is_none_or(|found| found.inode != file.settled.inode) {
            self.history.forget_early_glance(name);
        }
        self.files.enqueue(file);
        self.waiting_list.save_now();
        true
    }

    fn has_newer_version(&self, item: &Item) -> bool {
        let mut originals = self.history.originals_named(&item.label.file.name);
        item.label.file.placement == Placement::Replace
            && originals.any(|(_, record)| record.sequence > item.sequence())
    }

    /// An undelivered item has left the spool to make room.
    pub(crate) fn on_evicted(&mut self, item: &Item, why: &str, now: Time, out: &mut Output) {
        let name = &item.label.file.name;
        if self.has_newer_version(item) {
            return;
        }
        let what = if item.is_layer() && self.settings.source_of(name).is_progressive() {
            format!("the {} layer of {name}", item.layer())
        } else {
            oldest(name)
        };
        self.losses.on_dropped(&what, why, now, out);
        if item.is_preliminary() {
            return;
        }
        if let Some((original, mut record)) = self.history.original_of(item) {
            record.sequence = item.sequence();
            record.resume_log_at(item.label.file.log_place());
            self.history
                .drop_file(original, record, item.stored_bytes, true);
        } else {
            self.losses
                .list(item.sequence(), item.entry(FileStatus::Lost));
            self.losses.raise_alarm(&name.to_string(), why, now);
        }
    }

    /// The operator has taken an undelivered file out of the spool.
    pub(crate) fn on_discarded(&mut self, item: &Item) {
        self.losses.count();
        self.losses
            .list(item.sequence(), item.entry(FileStatus::Lost));
    }

    /// The operator does not want a dropped file taken again, unless a shore asks for it.
    pub(crate) fn abandon(&mut self, name: FileName, mut record: FileRecord) {
        self.losses
            .list(record.sequence, record.entry(&name, FileStatus::Lost));
        record.held_back = None;
        record.is_taken = true;
        self.history.record(name, record);
    }

    /// An item in the spool is damaged. If it `is_needed`, it is taken from the folder again.
    pub(crate) fn on_damaged(
        &mut self,
        item: &Item,
        cause: &str,
        is_needed: bool,
        now: Time,
        out: &mut Output,
    ) {
        let name = &item.label.file.name;
        let message =
            format!("cannot encode {name}: its copy in the spool cannot be read: {cause}");
        self.losses.explain_drop(out.error(message));
        if !is_needed || self.has_newer_version(item) {
            return;
        }
        let original = self.history.original_of(item);
        if original.is_none() {
            self.losses
                .list(item.sequence(), item.entry(FileStatus::Lost));
        }
        self.take_again(original, &name.to_string(), now, out);
    }

    /// The same has happened to an undelivered item's label, so only its id is known.
    pub(crate) fn on_damaged_label(&mut self, id: FileId, now: Time, out: &mut Output) {
        let original = self.history.original_of_id(id);
        self.take_again(original, "a file whose name is not known", now, out);
    }

    fn take_again(
        &mut self,
        original: Option<(FileName, FileRecord)>,
        what: &str,
        now: Time,
        out: &mut Output,
    ) {
        if let Some((name, mut record)) = original {
            record.resume_log_at(None);
            return self.history.drop_file(name, record, 0, false);
        }
        self.losses.count();
        self.losses
            .on_lost(what, "the disk damaged its only copy", now, out);
    }
}
