//! Which files in the watched folder to take into the spool, and in what order.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::messages::Sequence;
use uflink_protocol::time::Moment;

use super::complete_file::CompleteFile;
use super::completeness::settling::{QueuedFile, Settling};
use super::completeness::waiting_time::age;
use super::early_glance::EarlyGlances;
use super::early_glance_order::EarlyGlanceResult;
use super::faults::{FaultCause, Faults};
use super::history::file_history::History;
use super::history::file_record::FileRecord;
use super::history::inventory::Inventory;
use super::listing::{FileStat, Listing, ScanOrder, ScanScope, Stamp};
use super::renames::Renames;
use super::scan_timer::ScanTimer;
use super::take_order::{Inspected, Inspection, TakeOrder};
use super::take_outcome::{LEFT_THE_FOLDER, OVERWRITTEN, Parts};
use super::take_queue::{Released, TakeQueue};
use super::waiting_list::WaitingList;
use crate::service::status::daemon_status::Status;
use crate::ship::action::{Action, OpenFiles, ScanJob, StateFile, TakeJob};
use crate::ship::context::Context;
use crate::ship::event::FolderEvent;
use crate::ship::reporting::log_entry::LogEntry;
use crate::ship::settings::ship_settings::Order;
use crate::ship::spool::items::Spool;

/// The `ScanJob` that is under way.
enum Scan {
    Idle,
    Looking(Option<ScanScope>),
    Inspecting,
}

/// The `TakeJob` that is under way.
enum Work {
    Idle,
    Taking,
    Fetching,
    TakingEarlyGlance(FileName, Stamp, Sequence),
}

pub(crate) struct Intake {
    scan: Scan,
    work: Work,
    scan_timer: ScanTimer,
    pub history: History,
    pub take_queue: TakeQueue,
    settling: Settling,
    renames: Renames,
    early_glances: EarlyGlances,
    faults: Faults,
    /// Complete files that may have left the folder. The next look at each decides.
    unlocated: Vec<CompleteFile>,
    waiting_list: WaitingList,
    most_held: usize,
    /// As last recorded.
    open_files: BTreeSet<FileName>,
    /// Whether the folder has been surveyed since the start, or since it was last unreadable.
    has_full_listing: bool,
    left_alone: u64,
}

impl Intake {
    pub(crate) fn new(history: History, were_open: BTreeSet<FileName>, most_held: usize) -> Self {
        Self {
            scan: Scan::Idle,
            work: Work::Idle,
            scan_timer: ScanTimer::default(),
            history,
            take_queue: TakeQueue::default(),
            settling: Settling::new(&were_open),
            renames: Renames::default(),
            early_glances: EarlyGlances::default(),
            faults: Faults::default(),
            unlocated: Vec::new(),
            waiting_list: WaitingList::new(Vec::new()),
            most_held,
            open_files: were_open,
            has_full_listing: false,
            left_alone: 0,
        }
    }

    /// For the files that were waiting when the sender last stopped.
    pub(crate) fn look_for(&mut self, files: Vec<CompleteFile>, spool: &Spool) {
        let whole_files = spool.items().filter(|item| !item.is_preliminary());
        let spooled = BTreeSet::from_iter(whole_files.map(|item| item.sequence()));
        self.unlocated = files.clone();
        self.unlocated.retain(|file| {
            let is_reported = self.history.losses().0.contains_key(&file.sequence);
            !is_reported && !spooled.contains(&file.sequence) && !self.history.has_dealt_with(file)
        });
        self.waiting_list = WaitingList::new(files);
    }

    /// The settings may now want other files.
    pub(crate) fn reconsider(&mut self) {
        self.scan_timer.hasten(ScanScope::Everything);
    }

    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        match self.scan {
            Scan::Idle => Some(
                self.scan_timer
                    .next_deadline(self.settling.names().next().is_some()),
            ),
            _ => None,
        }
    }

    pub(crate) fn inventory(&self) -> Inventory<'_> {
        Inventory {
            history: &self.history,
            faults: &self.faults,
            settling: &self.settling,
            take_queue: &self.take_queue,
            scan_timer: &self.scan_timer,
            has_full_listing: self.has_full_listing,
        }
    }

    /// `room` is how many bytes a dropped or `requested` file may take up, if one may be tried.
    pub(crate) fn advance(
        &mut self,
        requested: Option<&FileName>,
        room: Option<u64>,
        context: &mut Context,
    ) {
        if !matches!(self.scan, Scan::Inspecting) {
            self.report_unopened_files(context);
        }
        self.save(context);
        if self
            .next_deadline()
            .is_some_and(|at| at <= context.now.moment)
        {
            self.look(context);
        }
        if !matches!(self.work, Work::Idle) {
            return;
        }
        if self.faults.folder.is_some() {
            if let Some(order) = self.take_queue.next_held_order(&self.history, context) {
                self.take(order, context);
            }
            return;
        }

        self.early_glances
            .retain(|name| self.settling.has(name) || self.take_queue.is_queued(name));
        if let Some(order) =
            self.early_glances
                .next_order(&self.settling, &mut self.history, context)
        {
            self.work = Work::TakingEarlyGlance(order.name.clone(), order.stamp, order.sequence);
            context.act(Action::Folder(TakeJob::EarlyGlance(Box::new(order))));
        } else if let Some(order) =
            self.take_queue
                .next_order(&self.history, requested, room, context)
        {
            self.take(order, context);
        } else if let (Some(name), Some(room)) = (requested, room) {
            self.fetch(name, room, context);
        }
    }

    fn report_unopened_files(&mut self, context: &mut Context) {
        for name in self.renames.take_lost() {
            let why = "it was removed or replaced before the sender could open it";
            context.lose(format!("lost {name}: {why}"), false);
            self.history.note_lost_name(name, context.now.wall);
        }
    }

    fn take(&mut self, order: TakeOrder, context: &mut Context) {
        context.act(Action::Folder(TakeJob::Take(Box::new(order))));
        self.work = Work::Taking;
    }

    fn fetch(&mut self, name: &FileName, room: u64, context: &mut Context) {
        if let Some(seen) = self.history.get(name)
            && seen.is_taken
            && seen.stamp.length <= room
        {
            let order = TakeOrder::on_request(
                name.clone(),
                seen,
                context.folders.clone(),
                context.settings.clone(),
            );
            context.act(Action::Folder(TakeJob::Fetch(Box::new(order))));
            self.work = Work::Fetching;
        }
    }

    pub(crate) fn on_fetched(&mut self) {
        self.work = Work::Idle;
    }

    pub(crate) fn save(&mut self, context: &mut Context) {
        let unsaved = std::mem::take(&mut self.history.unsaved);
        if !unsaved.is_empty() {
            context.act(Action::Folder(TakeJob::Remember(unsaved)));
        }
        if self.history.has_unsaved_losses {
            self.history.has_unsaved_losses = false;
            let losses = self.history.losses().clone();
            context.act(Action::Save(StateFile::LostFiles(losses)));
        }
        if let Some(drops) = context.health.take_unsaved() {
            context.act(Action::Save(StateFile::Drops(drops)));
        }
        let list = || {
            let mut files = self.take_queue.files_in_hand();
            let others = self.unlocated.iter().chain(self.faults.retried_files());
            files.extend(others.take(self.most_held + 1).cloned());
            files
        };
        if let Some(files) = self.waiting_list.take_unsaved(list, context.now.moment) {
            context.act(Action::Save(StateFile::Waiting(files)));
        }
    }

    fn look(&mut self, context: &mut Context) {
        let now = context.now.moment;
        let (mut names, survey) = self.scan_timer.begin(now);
        names.extend(self.settling.names().cloned());
        names.extend(self.unlocated.iter().map(|file| file.name.clone()));
        if !self.has_full_listing {
            names.extend(self.open_files.iter().cloned());
        }
        let look = ScanOrder {
            names: names.into_iter().collect(),
            settling: self.settling.inodes(),
            survey,
            settings: context.settings.clone(),
        };
        context.act(Action::Scan(ScanJob::ScanOrder(look)));
        self.scan = Scan::Looking(survey);
    }

    pub(crate) fn handle(&mut self, event: FolderEvent, context: &mut Context) {
        match event {
            FolderEvent::Hint(name, hint) => {
                if context.settings.wants(&name) {
                    self.renames.hint(&name, hint, context.now.moment);
                }
                // While the folder is away, hints come from wherever it has been moved to.
                if context.settings.wants(&name) && self.faults.folder.is_none() {
                    self.settling.hint(name.clone(), hint);
                    self.scan_timer.notice(name);
                }
            }
            FolderEvent::NewSubfolder(name) => {
                self.settling.note_new_subfolder(name, context.now.wall);
                self.scan_timer.hasten(ScanScope::NewNames);
            }
            FolderEvent::Overflow => {
                self.renames.forget_unopened();
                self.settling.distrust_hints();
                self.scan_timer.hasten(ScanScope::Everything);
            }
            FolderEvent::Listed(listing) => self.on_listed(listing, context),
            FolderEvent::Inspected(files) => self.on_inspected(files, context),
            FolderEvent::Glance(item) => context.spool.add(*item),
            FolderEvent::EarlyGlanceResult(outcome) => self.on_early_glance(*outcome, context),
            FolderEvent::Taken(taken) => {
                self.work = Work::Idle;
                // The journal lists the others, unless they have had a error.
                if self.take_queue.is_taking_one_that_has_left() || taken.outcome.is_err() {
                    self.waiting_list.save_now();
                }
                let (take_queue, mut parts) = self.parts();
                take_queue.on_taken(*taken, &mut parts, context);
                context.is_more_coming =
                    self.take_queue.has_queue() || self.settling.has_renamed_file();
            }
        }
    }

    fn on_early_glance(&mut self, outcome: EarlyGlanceResult, context: &mut Context) {
        let Work::TakingEarlyGlance(name, stamp, sequence) =
            std::mem::replace(&mut self.work, Work::Idle)
        else {
            return;
        };
        if !matches!(outcome, EarlyGlanceResult::Taken(..)) {
            self.history.return_sequence(sequence);
        }
        // It has left the folder meanwhile, and the next look forgets its glance.
        if !self.settling.has(&name) {
            self.scan_timer.notice(name.clone());
        }
        self.early_glances
            .on_early_glance(name, stamp, outcome, &mut self.history, context);
    }

    pub(crate) fn parts(&mut self) -> (&mut TakeQueue, Parts<'_>) {
        let parts = Parts {
            history: &mut self.history,
            settling: &mut self.settling,
            faults: &mut self.faults,
            scan_timer: &mut self.scan_timer,
            unlocated: &mut self.unlocated,
        };
        (&mut self.take_queue, parts)
    }

    fn on_listed(&mut self, listing: Result<Listing, String>, context: &mut Context) {
        let now = context.now.moment;
        let Scan::Looking(survey) = std::mem::replace(&mut self.scan, Scan::Idle) else {
            return;
        };
        self.scan_timer
            .end(survey, listing.as_ref().unwrap_or(&Listing::default()), now);
        self.waiting_list.save_if_rested(now);
        let listing = match listing {
            Ok(listing) => listing,
            Err(error) => return self.on_unreadable_folder(&error, context),
        };
        let was_unreadable = self.faults.folder.take().is_some();
        if let Some(folders) = &listing.folders
            && *folders != context.folders
        {
            context.folders = folders.clone();
            if survey != Some(ScanScope::Everything) {
                self.reconsider();
            }
        }
        // A full survey raises the alarm for a file that cannot be looked at, and tries it again.
        let has_new_scan_error = listing.has_failed_lookups && !self.faults.hide_files();
        if has_new_scan_error || (was_unreadable && survey != Some(ScanScope::Everything)) {
            self.reconsider();
        }
        if survey.is_some() {
            self.faults.set_scan_errors(&listing.scan_errors, context);
        }
        self.consider_all(&listing, survey == Some(ScanScope::Everything), context);
        self.remember_open_files(context);
        self.renames.expire(
            |name| self.settling.has(name) || self.scan_timer.has_noticed(name),
            now,
        );

        self.inspect(context);
    }

    fn inspect(&mut self, context: &mut Context) {
        let mut files = self.settling.due(context);
        if files.is_empty() {
            return;
        }
        files.sort_by_key(|(_, stamp)| stamp.modified);
        if context.settings.order == Order::NewestFirst {
            files.reverse();
        }
        context.act(Action::Scan(ScanJob::Inspect(Inspection {
            files,
            most_held: self.most_held.saturating_sub(self.take_queue.held_count()),
            folders: context.folders.clone(),
            settings: context.settings.clone(),
        })));
        self.scan = Scan::Inspecting;
    }

    fn on_unreadable_folder(&mut self, error: &str, context: &mut Context) {
        let folder = &context.settings.watch;
        self.faults.folder = Some(context.log_error(format!(
            "cannot read the watched folder {folder:?}: {error}; \
             mount it, let the sender read it, or correct `watch`"
        )));
        self.settling.distrust_hints();
        self.has_full_listing = false;
    }

    fn consider_all(&mut self, listing: &Listing, is_everything: bool, context: &mut Context) {
        let mut left_alone = 0;
        for (name, &found) in &listing.files {
            self.history.note_presence(name, true);
            let catch_up = context.settings.catch_up;
            let mut is_too_old = false;
            if !self.settling.has_hint(name) {
                is_too_old = self.history.leave_alone(name, found.stamp, catch_up);
            }
            if is_too_old {
                left_alone += 1;
                self.let_go(name);
            } else {
                self.consider(name, found, context);
            }
        }
        for name in &listing.missing {
            self.on_missing(name, context);
        }
        if !is_everything {
            return;
        }
        if left_alone > self.left_alone {
            context.log(LogEntry::LeftAlone(left_alone));
        }
        self.left_alone = left_alone;
        self.has_full_listing = true;
        if !self.faults.hide_files() {
            self.on_absent(&listing.files, context);
        }
    }

    fn consider(&mut self, name: &FileName, found: FileStat, context: &mut Context) {
        if self.take_queue.recognises(name, found) {
            return;
        }
        self.account_for_earlier(name, Some(found), context);
        let stamp = found.stamp;
        let earlier = self.history.get(name).filter(FileRecord::is_dealt_with);
        if earlier.is_some_and(|earlier| earlier.stamp == stamp) {
            return self.let_go(name);
        }
        if self.faults.excuses(name, stamp, context) {
            return;
        }
        let Some(first) = self.settling.see(name, found, context.now.moment) else {
            return;
        };
        if !self.has_full_listing {
            first.head_start = age(stamp, context.now);
        }
        // It was taken too soon, and its writer's pause shows how long to wait this time.
        if let Some(earlier) = earlier
            && stamp.length > earlier.stamp.length
        {
            let pause = stamp
                .changed
                .seconds
                .abs_diff(earlier.stamp.changed.seconds);
            first.longest_pause = Duration::from_secs(pause);
        }
    }

    fn let_go(&mut self, name: &FileName) {
        self.settling.forget_sighting(name);
        // A newer hint than this listing is about what the next will show.
        if !self.scan_timer.has_noticed(name) {
            self.settling.forget_writer(name);
        }
    }

    fn on_missing(&mut self, name: &FileName, context: &mut Context) {
        self.let_go(name);
        if context.settings.wants(name) {
            self.account_for_earlier(name, None, context);
            let (_, mut parts) = self.parts();
            parts.give_up_if_dropped(name, context);
        } else {
            self.take_queue.dequeue(name);
            self.faults.remove(name);
            self.unlocated.retain(|file| file.name != *name);
        }
        self.history.forget_early_glance(name);
        self.history.note_presence(name, false);
    }

    /// Reports the complete files that had this name, if they are lost now that it stands for
    /// what has been `found`.
    fn account_for_earlier(
        &mut self,
        name: &FileName,
        found: Option<FileStat>,
        context: &mut Context,
    ) {
        let is_lost = |file: &CompleteFile| found.is_none_or(|found| file.is_replaced_by(found));
        let mut files = Vec::from_iter(self.unlocated.extract_if(.., |file| file.name == *name));
        let mut is_counted = false;
        let released = self.take_queue.release(name, found, &mut self.history);
        if let Some(file) = self.faults.file(name).cloned()
            && is_lost(&file)
        {
            let cause = self.faults.remove(name);
            is_counted = matches!(cause, Some(FaultCause::TooLarge(_)));
            // If it is being tried again, that try accounts for it.
            if cause != Some(FaultCause::Private)
                && matches!(released, Released::Nothing)
                && !files.contains(&file)
            {
                files.push(file);
            }
        }
        match released {
            Released::Nothing => {}
            Released::StillGoes => self.waiting_list.save_now(),
            Released::Unheld(file) => files.push(file),
        }
        files.dedup();
        let why = if found.is_some() {
            OVERWRITTEN
        } else {
            LEFT_THE_FOLDER
        };
        let (_, mut parts) = self.parts();
        for file in files.iter().filter(|file| is_lost(file)) {
            parts.lose(file, why, is_counted, context);
        }
    }

    /// After a full survey.
    fn on_absent(&mut self, present: &BTreeMap<FileName, FileStat>, context: &mut Context) {
        let mut absent: BTreeSet<FileName> = self.faults.names().cloned().collect();
        // An empty folder may be a mount point whose share is away.
        if !present.is_empty() {
            absent.extend(self.history.dropped().map(|(name, _)| name.clone()));
        }
        let forgotten = self.history.forget_absent(present);
        if !forgotten.is_empty() {
            context.act(Action::Folder(TakeJob::Forget(forgotten)));
        }
        self.history.note_absent(present);
        for name in absent {
            if !present.contains_key(&name) {
                self.on_missing(&name, context);
            }
        }
    }

    fn remember_open_files(&mut self, context: &mut Context) {
        let open_files = self.settling.open_files();
        if self.has_full_listing && open_files != self.open_files {
            self.open_files = open_files.clone();
            let open = OpenFiles {
                boot: context.boot.clone(),
                names: open_files,
            };
            context.act(Action::Save(StateFile::OpenFiles(open)));
        }
    }

    fn on_inspected(&mut self, files: Vec<Inspected>, context: &mut Context) {
        self.scan = Scan::Idle;
        let mut settled: Vec<QueuedFile> = Vec::new();
        for file in files {
            // Its glance is about to decide its place in the order.
            if matches!(&self.work, Work::TakingEarlyGlance(early, ..) if *early == file.name) {
                continue;
            }
            settled.extend(self.settling.settle(file, context));
        }
        // Files that are found together are numbered oldest first.
        settled.sort_by_key(|file| (file.sighting.stamp.modified, file.sighting.stamp.changed));
        for file in settled {
            self.renames.on_opened(&file.name);
            self.take_queue.enqueue(file, &mut self.history);
        }
    }

    pub(crate) fn report(&self, status: &mut Status, context: &Context, now: Moment) {
        status.left_alone = Some(self.left_alone);
        self.faults.report(status);
        self.take_queue.report(status, &self.history);
        let silence_alarm = if self.faults.block_intake() {
            None
        } else {
            Some(context.settings.silence_alarm.0)
        };
        context.health.report(status, silence_alarm, now);
    }
}
