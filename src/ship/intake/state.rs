//! The intake's state, and what it does next. `scanning`, `taking` and `dropped_files` add to it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::messages::catalogue::Catalogue;
use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{FileName, Lane};

use super::complete_file::CompleteFile;
use super::completeness::recent_volumes::UNKNOWN_INTERVAL;
use super::completeness::waiting_time::Writer;
use super::faults::{FaultCause, FileFault};
use super::file_table::{FileTable, QueuedFile};
use super::history::drops::Drops;
use super::history::file_history::History;
use super::history::file_record::FileRecord;
use super::history::losses::Losses;
use super::listing::ScanScope;
use super::missing_layers::MissingLayers;
use super::open_logs::OpenLogs;
use super::source_state::{SourceStates, StoredSources};
use super::take_order::Purpose;
use super::waiting_list::WaitingList;
use crate::service::settings::units::rough_duration;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::source_status::SourceStatus;
use crate::ship::action::{Action, OpenFiles, TakeJob};
use crate::ship::output::Output;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::source::Source;
use crate::ship::settings::source_settings::{Changes, Priority};
use crate::ship::spool::items::Spool;

/// A file that goes on changing for this many times `settle` raises an alarm.
const LONGEST_WRITING: u32 = 150;
const LONGEST_WRITING_OF_A_VOLUME: Duration = Duration::from_secs(3600);

/// What the state folder holds for the intake.
#[cfg_attr(test, derive(Default))]
pub(crate) struct StoredIntake {
    pub records: BTreeMap<FileName, FileRecord>,
    pub lost_files: Catalogue,
    pub drops: Drops,
    pub sources: StoredSources,
    /// The files that were open for writing when the sender last stopped, in this boot.
    pub were_open: BTreeSet<FileName>,
    /// The complete files that were waiting for the spool.
    pub waiting: Vec<CompleteFile>,
    /// How many complete files may be held open.
    pub most_held: usize,
}

/// The job that the scan worker is doing.
pub(super) enum ScanState {
    Idle,
    Listing(Option<ScanScope>),
    Inspecting,
}

/// A file that is being taken.
pub(super) struct Attempt {
    pub purpose: Purpose,
    pub name: FileName,
    pub record: FileRecord,
    /// Only a new file comes from the queue.
    pub queued: Option<QueuedFile>,
    pub is_recorded: bool,
    /// Whether it is for the glance of a file that stays in the queue, and keeps its sequence number.
    pub is_for_queued_file: bool,
    /// A scan has found the file changed meanwhile, so its name must be scanned again afterwards.
    pub needs_scan: bool,
}

impl Attempt {
    pub(super) fn new(purpose: Purpose, name: FileName, record: FileRecord) -> Self {
        Self {
            purpose,
            name,
            record,
            queued: None,
            is_recorded: matches!(purpose, Purpose::New | Purpose::Dropped),
            is_for_queued_file: false,
            needs_scan: false,
        }
    }

    pub(super) fn lane(&self) -> Lane {
        self.purpose.lane(self.record.stamp.length)
    }

    pub(super) fn describe(&self) -> CompleteFile {
        CompleteFile {
            name: self.name.clone(),
            sequence: self.record.sequence,
            stamp: self.record.stamp,
            inode: self.queued.as_ref().map(|file| file.settled.inode),
        }
    }

    pub(super) fn has_left(&self) -> bool {
        self.queued.as_ref().is_some_and(|file| file.has_left)
    }

    pub(super) fn is_for_log(&self) -> bool {
        self.queued.as_ref().is_some_and(|file| file.is_log)
    }

    pub(super) fn is_held(&self) -> bool {
        self.queued
            .as_ref()
            .is_some_and(|file| file.handle.is_some())
    }

    /// Whether it is to bring the complete file of this name into the spool, for every shore.
    pub(super) fn is_taking(&self, name: &FileName) -> bool {
        matches!(self.purpose, Purpose::New | Purpose::Dropped) && self.name == *name
    }
}

pub(crate) struct Intake {
    pub(super) settings: Arc<ShipSettings>,
    pub(super) sources: SourceStates,
    /// The files that a writer has open, as last saved.
    pub(super) open_files: OpenFiles,
    pub(super) files: FileTable,
    pub(super) open_logs: OpenLogs,
    pub(super) history: History,
    pub(super) losses: Losses,
    pub(super) missing_layers: MissingLayers,
    pub(super) scan: ScanState,
    /// At most one for a large file, and one for any other. Their names differ.
    pub(super) attempts: Vec<Attempt>,
    pub(super) waiting_list: WaitingList,
    pub(super) most_held: usize,
}

impl Intake {
    pub(crate) fn new(
        settings: Arc<ShipSettings>,
        stored: StoredIntake,
        spool: &Spool,
        boot: String,
        now: Time,
    ) -> Self {
        let newest_lost = stored.lost_files.0.keys().next_back().copied();
        let newest_volumes = stored.sources.values().map(|it| it.recent_volumes.newest());
        let newest = newest_volumes.chain([spool.newest(), newest_lost]).max();
        let history = History::new(stored.records, newest.flatten(), &settings);

        let mut files = FileTable::default();
        for name in &stored.were_open {
            files.update(name, |state| state.writer = Writer::WasOpen);
        }
        let whole_files = spool.items().filter(|item| !item.is_preliminary());
        let spooled = BTreeSet::from_iter(whole_files.map(|item| item.sequence()));
        for file in &stored.waiting {
            let is_accounted_for = spooled.contains(&file.sequence)
                || stored.lost_files.0.contains_key(&file.sequence)
                || history.has_dealt_with(file);
            if !is_accounted_for {
                files.update(&file.name, |state| state.unlocated.push(file.clone()));
            }
        }

        Self {
            sources: SourceStates::new(&settings, stored.sources, now.moment),
            open_files: OpenFiles {
                boot,
                names: stored.were_open,
            },
            settings,
            files,
            open_logs: OpenLogs::default(),
            history,
            losses: Losses::new(stored.drops, stored.lost_files, now),
            missing_layers: MissingLayers::default(),
            scan: ScanState::Idle,
            attempts: Vec::new(),
            waiting_list: WaitingList::new(stored.waiting),
            most_held: stored.most_held,
        }
    }

    /// Only a source that is new needs what is `stored`.
    pub(crate) fn on_reloaded(
        &mut self,
        settings: Arc<ShipSettings>,
        stored: StoredSources,
        now: Moment,
    ) {
        self.forget_names_that_change_source(&settings);
        self.sources.follow(&settings, stored, now);
        self.history.follow(&settings);
        for source in settings.sources() {
            // The new settings may want other files.
            let scan_timer = &mut self.sources.get_mut(source.name).scan_timer;
            scan_timer.hasten(ScanScope::Everything);
        }
        self.settings = settings;
        self.losses.acknowledge();
        self.missing_layers = MissingLayers::default();
    }

    /// Such a name stands for a file in another folder from now on.
    fn forget_names_that_change_source(&mut self, new: &ShipSettings) {
        let stays =
            |name: &FileName| self.settings.source_of(name).name == new.source_of(name).name;
        self.open_logs.logs.retain(|name, _| stays(name));
        let moved = self
            .files
            .iter()
            .map(|(name, _)| name)
            .filter(|name| !stays(name));
        for name in Vec::from_iter(moved.cloned()) {
            self.files.dequeue_name(&name);
            self.files.update(&name, std::mem::take);
        }
    }

    /// Whether only the newest version of the file matters, so that none is lost by being replaced.
    pub(super) fn may_be_replaced(&self, name: &FileName) -> bool {
        self.settings.source_of(name).changes == Changes::Replace
    }

    pub(crate) fn history(&self) -> &History {
        &self.history
    }

    /// The usual time between two volumes, of all the radars together.
    pub(crate) fn volume_interval(&self) -> Duration {
        let sources = self.settings.sources();
        let radars = sources.filter(|source| source.priority != Priority::Bulk);
        let volumes = radars.map(|source| &self.sources.get(source.name).recent_volumes);
        let intervals = volumes
            .filter(|volumes| volumes.newest().is_some())
            .map(|volumes| volumes.interval(None));
        let together =
            |one: Duration, other: Duration| one.mul_f64(other.div_duration_f64(one + other));
        intervals.reduce(together).unwrap_or(UNKNOWN_INTERVAL)
    }

    pub(crate) fn has_complete_files(&self) -> bool {
        let mut attempts = self.attempts.iter();
        self.files.has_complete_files() || attempts.any(|attempt| attempt.queued.is_some())
    }

    /// Why a file of this name is being taken, if one is.
    pub(crate) fn purpose_of(&self, name: &FileName) -> Option<Purpose> {
        let attempt = self.attempts.iter().find(|attempt| attempt.name == *name)?;
        Some(attempt.purpose)
    }

    /// The attempt at the complete file that has this name in the folder.
    pub(super) fn attempt_in_folder(&mut self, name: &FileName) -> Option<&mut Attempt> {
        let mut attempts = self.attempts.iter_mut();
        attempts.find(|attempt| attempt.is_taking(name) && !attempt.has_left())
    }

    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        let scans = self.sources.iter().map(|(_, state)| state.next_scan());
        let next_scan = scans.min().filter(|_| matches!(self.scan, ScanState::Idle));
        earliest([next_scan, self.next_last_reading()])
    }

    /// Saves what has changed, so that a restart knows it.
    pub(crate) fn save(&mut self, now: Time, out: &mut Output) {
        let unsaved = std::mem::take(&mut self.history.unsaved);
        if !unsaved.is_empty() {
            out.act(Action::Take(TakeJob::Remember(unsaved)));
        }
        self.losses.save(out);
        if self.waiting_list.is_due() {
            let files = self.waiting_files();
            self.waiting_list.save(files, now.moment, out);
        }
    }

    /// The complete files whose loss a restart could not otherwise notice.
    fn waiting_files(&self) -> Vec<CompleteFile> {
        let mut files = Vec::from_iter(self.files.held().map(QueuedFile::describe));
        let being_taken = self
            .attempts
            .iter()
            .filter(|attempt| attempt.queued.is_some());
        files.extend(being_taken.map(Attempt::describe));

        let unlocated = self.files.iter().flat_map(|(_, state)| &state.unlocated);
        let faults = self.file_faults().filter(|fault| fault.cause.may_pass());
        let others = unlocated.chain(faults.map(|fault| &fault.file));
        files.extend(others.take(self.most_held + 1).cloned());
        files
    }

    fn file_faults(&self) -> impl Iterator<Item = &FileFault> + Clone {
        self.files
            .iter()
            .filter_map(|(_, state)| state.fault.as_ref())
    }

    pub(crate) fn report(&self, status: &mut Status, now: Moment) {
        let states = || self.sources.iter().map(|(_, state)| state);
        status.left_alone = Some(states().map(|state| state.left_alone).sum());
        for state in states() {
            if let Some(fault) = &state.fault {
                status.raise_fault(AlarmKind::Folder, None, fault);
            }
            for (kind, fault) in &state.scan_faults {
                status.raise_fault(*kind, None, fault);
            }
        }
        for kind in [AlarmKind::Storage, AlarmKind::Unsent] {
            let faults = self
                .file_faults()
                .filter(|fault| fault.cause.alarm() == Some(kind));
            if let Some(newest) = faults.clone().max_by_key(|fault| fault.at) {
                status.raise_fault(kind, None, &newest.fault.among(faults.count()));
            }
        }
        if let Some(message) = self.never_complete() {
            status.raise(AlarmKind::Unsent, None, message);
        }
        if let Some(fault) = self.missing_layers.fault(now) {
            status.raise_fault(AlarmKind::NoLayers, None, fault);
        }
        self.losses
            .report(status, self.history.dropped_count(), now);
        for source in self.settings.sources() {
            self.report_silence(source, status, now);
        }
    }

    /// Says so if a file has been changing for so long that it may never be complete.
    fn never_complete(&self) -> Option<String> {
        self.files.iter().find_map(|(name, state)| {
            let file = state.settling()?;
            let volumes = &self.sources.of(name).recent_volumes;
            let mut longest = self.settings.source_of(name).settle.0.saturating_mul(LONGEST_WRITING);
            if file.radar.is_some() || file.is_no_log || volumes.is_named_like_a_volume(name) {
                longest = longest.max(LONGEST_WRITING_OF_A_VOLUME);
            }
            let time = file.time_changing();
            (time > longest && !self.is_log(name, file)).then(|| {
                format!(
                    "{name} is not sent, since it has been written to for {} and is still not complete; \
                     if it is a log, give its folder `changes = \"append\"`, or else add it to `exclude`",
                    rough_duration(time.as_secs())
                )
            })
        })
    }

    fn report_silence(&self, source: Source, status: &mut Status, now: Moment) {
        let state = self.sources.get(source.name);
        let silence = now.since(state.heard);
        match source.name {
            None => status.radar_silent_seconds = Some(silence.as_secs()),
            Some(name) => status.sources.push(SourceStatus {
                name: name.to_string(),
                priority: source.priority.to_string(),
                changes: source.changes.to_string(),
                silent_seconds: silence.as_secs(),
            }),
        }
        // While nothing can be taken, silence says nothing about the instrument.
        let is_blocked = state.fault.is_some()
            || self
                .file_faults()
                .any(|fault| fault.cause == FaultCause::CannotStore);
        if is_blocked || source.silence_alarm.is_none_or(|alarm| silence <= alarm.0) {
            return;
        }
        let length = rough_duration(silence.as_secs());
        let message = match source.name {
            None => format!("the radar is silent: nothing new for {length}; check its processor"),
            Some(name) => format!(
                "the source {name} is silent: nothing new for {length}; check what writes to {:?}",
                source.watch
            ),
        };
        status.raise(AlarmKind::RadarSilent, None, message);
    }
}
