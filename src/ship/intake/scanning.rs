//! Follows the files in the watched folders from scan to scan, and queues those that are complete.
//!
//! A listing is the truth. Hints from inotify only add what a writer did, since they are lost when
//! its queue overflows, and never come for writes over NFS.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use uflink_protocol::time::Time;
use uflink_protocol::{FileName, PeerName};

use super::completeness::waiting_time::{Readiness, Writer, age};
use super::faults;
use super::file_state::{FileState, Stage};
use super::file_table::QueuedFile;
use super::history::file_record::FileRecord;
use super::listing::{FileStat, Hint, Listing, ScanOrder, ScanScope};
use super::state::{Intake, ScanState};
use super::take_order::{Inspected, Inspection, Purpose};
use crate::ship::action::{Action, ScanJob, StateFile, TakeJob};
use crate::ship::event::FolderEvent;
use crate::ship::output::Output;
use crate::ship::reporting::log_entry::LogEntry;
use crate::ship::settings::ship_settings::Order;
use crate::ship::settings::source::Source;
use crate::ship::settings::source_settings::Priority;

/// How often to search again for the process that has a file open for writing.
const OPEN_FILE_RETRY: Duration = Duration::from_secs(1);

impl Intake {
    pub(crate) fn on_folder_event(
        &mut self,
        source: Option<&PeerName>,
        event: FolderEvent,
        now: Time,
        out: &mut Output,
    ) {
        let settings = self.settings.clone();
        match (event, settings.source(source)) {
            (FolderEvent::Inspected(files), _) => self.on_inspected(files, now),
            (FolderEvent::Listed(listing), Some(source)) => {
                self.on_listed(source, listing, now, out)
            }
            // The source has left the settings since.
            (FolderEvent::Listed(_), None) => self.scan = ScanState::Idle,
            (_, None) => {}
            (FolderEvent::Hint(name, hint), Some(source)) => self.on_hint(source, name, hint, now),
            (FolderEvent::NewSubfolder(name), Some(source)) => {
                let state = self.sources.get_mut(source.name);
                state.arrivals.note_subfolder(name, now);
                state.scan_timer.hasten(ScanScope::NewNames);
            }
            (FolderEvent::Overflow, Some(source)) => {
                self.update_files_of(source, |_, state| {
                    state.forget_rename();
                    state.writer = state.writer.after_lost_hints();
                });
                let state = self.sources.get_mut(source.name);
                state.scan_timer.hasten(ScanScope::Everything);
            }
        }
    }

    fn update_files_of(
        &mut self,
        source: Source,
        mut change: impl FnMut(&FileName, &mut FileState),
    ) {
        self.files.update_all(|name, state| {
            if self.settings.source_of(name).name == source.name {
                change(name, state);
            }
        });
    }

    fn files_of(&self, source: Source) -> impl Iterator<Item = (&FileName, &FileState)> {
        let files = self.files.iter();
        files.filter(move |(name, _)| self.belongs_to(source, name))
    }

    fn belongs_to(&self, source: Source, name: &FileName) -> bool {
        self.settings.source_of(name).name == source.name
    }

    fn on_hint(&mut self, source: Source, name: FileName, hint: Hint, now: Time) {
        if !self.belongs_to(source, &name) || !source.wants(&name) {
            return;
        }
        let is_replaced = hint == Hint::RenamedIn && self.may_be_replaced(&name);
        self.files.update(&name, |state| {
            if is_replaced {
                state.forget_rename();
            }
            state.follow_renames(hint, now.moment);
        });
        // While the folder is away, hints come from wherever it has been moved to.
        if self.sources.get(source.name).fault.is_none() {
            self.files
                .update(&name, |state| state.writer = state.writer.after(hint));
            self.sources.notice(name);
        }
    }

    /// Scans the source that has waited longest.
    pub(crate) fn scan_if_due(&mut self, now: Time, out: &mut Output) {
        if !matches!(self.scan, ScanState::Idle) {
            return;
        }
        let settings = self.settings.clone();
        let due_at = |source: &Source| self.sources.get(source.name).next_scan();
        let due = settings
            .sources()
            .filter(|source| due_at(source) <= now.moment);
        let Some(source) = due.min_by_key(due_at) else {
            return;
        };
        let (mut names, scope) = self
            .sources
            .get_mut(source.name)
            .scan_timer
            .begin(now.moment);
        let mut settling = BTreeMap::new();
        for (name, state) in self.files_of(source) {
            if let Some(file) = state.settling() {
                settling.insert(name.clone(), file.inode);
            }
            if state.settling().is_some() || !state.unlocated.is_empty() {
                names.insert(name.clone());
            }
        }
        if !self.sources.get(source.name).has_full_listing {
            names.extend(self.open_files.names.iter().cloned());
        }
        names.retain(|name| self.belongs_to(source, name));
        out.act(Action::Scan(ScanJob::List(ScanOrder {
            source: source.name.cloned(),
            names: names.into_iter().collect(),
            settling,
            scope,
            settings: self.settings.clone(),
        })));
        self.scan = ScanState::Listing(scope);
    }

    fn on_listed(
        &mut self,
        source: Source,
        listing: Result<Listing, String>,
        now: Time,
        out: &mut Output,
    ) {
        let ScanState::Listing(scope) = std::mem::replace(&mut self.scan, ScanState::Idle) else {
            return;
        };
        let state = self.sources.get_mut(source.name);
        state.scan_timer.end(
            scope,
            listing.as_ref().unwrap_or(&Listing::default()),
            now.moment,
        );
        self.waiting_list.save_if_rested(now.moment);
        let mut listing = match listing {
            Ok(listing) => listing,
            Err(error) => return self.on_unreadable_folder(source, &error, out),
        };
        let is_full = scope == Some(ScanScope::Everything);

        let mut is_other_folder = state.fault.take().is_some();
        if let Some(paths) = &listing.folders {
            is_other_folder |= *paths != state.paths;
            state.paths = paths.clone();
        }
        // A full scan raises the alarm for a file that cannot be looked up, and tries it again.
        let has_new_error = listing.has_failed_lookups && !state.may_hide_files();
        if has_new_error || (is_other_folder && !is_full) {
            state.scan_timer.hasten(ScanScope::Everything);
        }
        if scope.is_some() {
            let explained = listing.scan_errors.iter().map(faults::explain);
            let faults = explained.map(|(kind, message)| (kind, out.error(source.about(message))));
            state.scan_faults = faults.collect();
        }

        let had_full_listing = state.has_full_listing;
        // A reload may have given some of the names to a new source.
        listing
            .files
            .retain(|name, _| self.belongs_to(source, name));
        listing.missing.retain(|name| self.belongs_to(source, name));
        self.follow_listing(source, &listing, is_full, now, out);
        self.save_open_files(out);
        self.files.update_all(|name, state| {
            if self.settings.source_of(name).name != source.name {
                return;
            }
            if !had_full_listing {
                state.renew_rename(now.moment);
            } else if !self.sources.has_noticed(name) {
                state.expire_rename(now.moment);
            }
        });
        let has_settling_files = self.files_of(source).any(|(_, it)| it.settling().is_some());
        self.sources.get_mut(source.name).has_settling_files = has_settling_files;
        self.inspect_settled_files(source, now, out);
    }

    fn on_unreadable_folder(&mut self, source: Source, error: &str, out: &mut Output) {
        let folder = source.watch;
        let state = self.sources.get_mut(source.name);
        state.fault = Some(out.error(source.about(format!(
            "cannot read the watched folder {folder:?}: {error}; \
             mount it, let the sender read it, or correct `watch`"
        ))));
        state.has_full_listing = false;
        self.update_files_of(source, |_, state| {
            state.writer = state.writer.after_lost_hints()
        });
    }

    fn follow_listing(
        &mut self,
        source: Source,
        listing: &Listing,
        is_full: bool,
        now: Time,
        out: &mut Output,
    ) {
        let catch_up = self
            .sources
            .get(source.name)
            .first_start
            .zip(source.catch_up);
        let mut left_alone = 0;
        for (name, &found) in &listing.files {
            self.history.note_presence(name, true);
            let has_hint = self.files.get(name).writer != Writer::Unknown;
            if !has_hint && self.history.leave_alone(name, found.stamp, catch_up) {
                left_alone += 1;
                self.stop_following(name);
            } else {
                self.on_found(name, found, now, out);
            }
        }
        for name in &listing.missing {
            self.on_missing(name, now, out);
        }
        if !is_full {
            return;
        }
        let state = self.sources.get_mut(source.name);
        if left_alone > state.left_alone {
            out.log(LogEntry::LeftAlone(left_alone));
        }
        state.left_alone = left_alone;
        state.has_full_listing = true;
        if !state.may_hide_files() {
            self.forget_absent_files(source, &listing.files, now, out);
        }
    }

    fn on_found(&mut self, name: &FileName, found: FileStat, now: Time, out: &mut Output) {
        if self.follow_log(name, Some(found), now.moment) {
            return self.stop_following(name);
        }
        if self.is_known_complete(name, found) {
            return;
        }
        self.account_for_earlier_files(name, Some(found), now, out);

        let stamp = found.stamp;
        let earlier = self.history.get(name).filter(FileRecord::is_dealt_with);
        if earlier.is_some_and(|earlier| earlier.stamp == stamp) {
            return self.stop_following(name);
        }
        if let Some(fault) = &self.files.get(name).fault
            && fault.still_holds(stamp, self.settings.max_file_size, now.moment)
        {
            return;
        }
        let source = self.sources.of(name);
        self.files.update(name, |state| {
            if state.writer == Writer::Unknown {
                state.writer = source.arrivals.guess_writer(name, stamp);
            }
            let Some(new_file) = state.see(found, now.moment) else {
                return;
            };
            if !source.has_full_listing {
                new_file.head_start = age(stamp, now);
            }
            // The file was taken too soon, and its writer's pause shows how long to wait this time.
            if let Some(earlier) = earlier
                && stamp.length > earlier.stamp.length
            {
                let pause = stamp
                    .changed
                    .seconds
                    .abs_diff(earlier.stamp.changed.seconds);
                new_file.longest_pause = Duration::from_secs(pause);
            }
        });
    }

    /// Whether what a scan has found is the file that is queued, or is being taken.
    fn is_known_complete(&mut self, name: &FileName, found: FileStat) -> bool {
        if let Some(attempt) = self.attempt_in_folder(name) {
            let has_changed = attempt.record.stamp != found.stamp;
            let is_another_file = attempt
                .describe()
                .inode
                .is_some_and(|inode| inode != found.inode);
            attempt.needs_scan |= has_changed;
            return !(has_changed && is_another_file);
        }
        let Some(QueuedFile { settled, .. }) = self.files.queued_mut(name) else {
            return false;
        };
        if settled.inode == found.inode && settled.stamp.has_same_data(found.stamp) {
            settled.stamp = found.stamp;
        }
        settled.stamp == found.stamp
    }

    fn stop_following(&mut self, name: &FileName) {
        // A hint that is newer than this listing is about what the next listing will show.
        let has_newer_hint = self.sources.has_noticed(name);
        self.files.update(name, |state| {
            state.stop_settling();
            if !has_newer_hint {
                state.writer = Writer::Unknown;
            }
        });
    }

    fn on_missing(&mut self, name: &FileName, now: Time, out: &mut Output) {
        self.stop_following(name);
        if self.follow_log(name, None, now.moment) {
            // Its last reading accounts for it.
        } else if self.settings.wants(name) {
            self.account_for_earlier_files(name, None, now, out);
            self.give_up_if_dropped(name, now, out);
        } else {
            self.files.dequeue_name(name);
            self.files.update(name, |state| {
                state.fault = None;
                state.unlocated.clear();
            });
        }
        self.history.forget_early_glance(name);
        self.history.note_presence(name, false);
    }

    /// `present` is all that a full scan of the source has found.
    fn forget_absent_files(
        &mut self,
        source: Source,
        present: &BTreeMap<FileName, FileStat>,
        now: Time,
        out: &mut Output,
    ) {
        let with_faults = self
            .files_of(source)
            .filter(|(_, state)| state.fault.is_some());
        let mut expected = BTreeSet::from_iter(with_faults.map(|(name, _)| name.clone()));
        let known = self.history.names_in(source.name);
        let absent =
            known.filter(|name| !present.contains_key(*name) && self.belongs_to(source, name));
        let absent = Vec::from_iter(absent.cloned());

        // An empty folder may be a mount point whose share is away. Only a file that has come
        // since the last full scan shows that it is not.
        let has_file_come = std::mem::take(&mut self.sources.get_mut(source.name).has_file_come);
        let mut forgotten = Vec::new();
        for name in absent {
            let record = self.history.get(&name);
            if !present.is_empty() && record.is_some_and(|it| it.dropped_bytes().is_some()) {
                expected.insert(name.clone());
            }
            let has_left = !present.is_empty() || (has_file_come && self.history.is_absent(&name));
            if has_left && self.history.forget_if_stale(&name) {
                forgotten.push(name);
            } else {
                self.history.note_presence(&name, false);
            }
        }
        if !forgotten.is_empty() {
            out.act(Action::Take(TakeJob::Forget(forgotten)));
        }
        for name in expected {
            if !present.contains_key(&name) {
                self.on_missing(&name, now, out);
            }
        }
    }

    /// What was saved of a source stands until that has been listed in full.
    fn save_open_files(&mut self, out: &mut Output) {
        let is_listed = |name: &FileName| self.sources.of(name).has_full_listing;
        let open = self.files.iter().filter(|(_, state)| state.is_open());
        let open = open.map(|(name, _)| name).filter(|name| is_listed(name));
        let unlisted = self.open_files.names.iter().filter(|name| !is_listed(name));
        let names = BTreeSet::from_iter(open.chain(unlisted).cloned());
        if names != self.open_files.names {
            self.open_files.names = names;
            out.save(StateFile::OpenFiles(self.open_files.clone()));
        }
    }

    fn readiness(&self, name: &FileName, state: &FileState, now: Time) -> Readiness {
        let Some(file) = state.settling() else {
            return Readiness::NotYet;
        };
        if let Some(readiness) = self.readiness_of_log(name, file, state.writer, now.moment) {
            return readiness;
        }
        let source = self.sources.of(name);
        let mut interval = source.recent_volumes.interval(file.radar.as_deref());
        if file.doubt.is_some() && source.arrivals.has_later_file(name, file, now) {
            interval = Duration::ZERO;
        }
        let settle = self.settings.source_of(name).settle.0;
        file.readiness(state.writer, settle, interval, now)
    }

    fn inspect_settled_files(&mut self, source: Source, now: Time, out: &mut Output) {
        let mut files = Vec::new();
        let mut logs = BTreeSet::new();
        for (name, state) in self.files_of(source) {
            if let Some(file) = state.settling()
                && self.readiness(name, state, now) != Readiness::NotYet
            {
                files.push((name.clone(), file.stamp));
                if self.is_log(name, file) {
                    logs.insert(name.clone());
                }
            }
        }
        if files.is_empty() {
            return;
        }
        files.sort_by_key(|(_, stamp)| stamp.modified);
        if self.settings.order == Order::NewestFirst {
            files.reverse();
        }
        // A large archive must leave room for files that may be deleted at once.
        let most_held = match source.priority {
            Priority::Bulk => self.most_held / 2,
            Priority::Urgent | Priority::Normal => self.most_held,
        };
        out.act(Action::Scan(ScanJob::Inspect(Inspection {
            source: source.name.cloned(),
            files,
            logs,
            most_held: most_held.saturating_sub(self.files.held().count()),
            folders: self.sources.get(source.name).paths.clone(),
            settings: self.settings.clone(),
        })));
        self.scan = ScanState::Inspecting;
    }

    fn on_inspected(&mut self, files: Vec<Inspected>, now: Time) {
        self.scan = ScanState::Idle;
        let mut complete = Vec::new();
        for file in files {
            let readiness = self.readiness_after_inspection(&file, now);
            if readiness != Readiness::NotYet
                && let Some(settled) = self.files.update(&file.name, FileState::stop_settling)
            {
                complete.push((settled, readiness, file));
            }
        }
        // Files that are found together are numbered oldest first.
        complete.sort_by_key(|(settled, ..)| (settled.stamp.modified, settled.stamp.changed));
        for (mut settled, readiness, file) in complete {
            let is_log = self.is_log(&file.name, &settled);
            let sequence = if is_log {
                self.open_log(&file, &settled, now.moment)
            } else {
                self.history
                    .place(&file.name, settled.stamp, settled.sequence)
            };
            settled.sequence = Some(sequence);
            self.sources.of_mut(&file.name).has_file_come = true;
            self.files.update(&file.name, FileState::on_opened);
            self.files.enqueue(QueuedFile {
                priority: self.settings.source_of(&file.name).priority,
                name: file.name,
                sequence,
                settled,
                readiness,
                handle: file.handle,
                has_left: false,
                early_glance: None,
                is_log,
            });
        }
    }

    fn readiness_after_inspection(&mut self, file: &Inspected, now: Time) -> Readiness {
        // The early glance that is being made will decide the file's place in the order.
        if self.purpose_of(&file.name) == Some(Purpose::EarlyGlance) {
            return Readiness::NotYet;
        }
        self.files.update(&file.name, |state| {
            let Stage::Settling(settling) = &mut state.stage else {
                return;
            };
            if file.has_writer == Some(true) && !settling.is_abandoned(now.moment) {
                settling.held_until = now.moment + OPEN_FILE_RETRY;
            }
            if file.has_writer == Some(false) && state.writer == Writer::WasOpen {
                state.writer = Writer::Closed;
            }
        });
        self.readiness(&file.name, self.files.get(&file.name), now)
    }
}
