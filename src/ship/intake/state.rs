//! The intake's state, and what it does next. `scanning`, `taking` and `dropped_files` add to it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::messages::Modified;
use uflink_protocol::messages::catalogue::Catalogue;
use uflink_protocol::time::{Moment, Time};
use uflink_protocol::{FileName, Lane};
use uflink_radar::scan::SweepSeries;

use super::complete_file::CompleteFile;
use super::completeness::recent_arrivals::RecentArrivals;
use super::completeness::recent_volumes::RecentVolumes;
use super::completeness::waiting_time::Writer;
use super::faults::{FaultCause, FileFault};
use super::file_table::{FileTable, QueuedFile};
use super::history::drops::Drops;
use super::history::file_history::History;
use super::history::file_record::FileRecord;
use super::history::losses::Losses;
use super::listing::{Folders, ScanScope};
use super::missing_layers::MissingLayers;
use super::scan_timer::ScanTimer;
use super::take_order::Purpose;
use super::waiting_list::WaitingList;
use crate::service::settings::units::rough_duration;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::fault::Fault;
use crate::ship::action::{Action, OpenFiles, TakeJob};
use crate::ship::output::Output;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::spool::items::Spool;

/// What the state folder holds for the intake.
#[cfg_attr(test, derive(Default))]
pub(crate) struct StoredIntake {
    pub records: BTreeMap<FileName, FileRecord>,
    pub lost_files: Catalogue,
    pub drops: Drops,
    pub recent_volumes: RecentVolumes,
    /// The files that were open for writing when the sender last stopped, in this boot.
    pub were_open: BTreeSet<FileName>,
    /// The complete files that were waiting for the spool.
    pub waiting: Vec<CompleteFile>,
    /// How many complete files may be held open.
    pub most_held: usize,
    pub first_start: Option<Modified>,
}

/// What is known of the watched folder as a whole.
pub(super) struct FolderState {
    pub paths: Folders,
    /// Why the folder cannot be read.
    pub fault: Option<Fault>,
    /// What kept the last scan from seeing some of its files.
    pub scan_faults: Vec<(AlarmKind, Fault)>,
    /// Whether all of it has been listed since the start, or since it was last unreadable.
    pub has_full_listing: bool,
    /// How many of its files are older than `catch-up`.
    pub left_alone: u64,
    /// The files that a writer has open, as last saved.
    pub open_files: OpenFiles,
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
    pub(super) folder: FolderState,
    pub(super) files: FileTable,
    pub(super) history: History,
    pub(super) losses: Losses,
    pub(super) recent_volumes: Arc<RecentVolumes>,
    pub(super) sweep_series: Arc<SweepSeries>,
    pub(super) missing_layers: MissingLayers,
    pub(super) arrivals: RecentArrivals,
    pub(super) scan: ScanState,
    pub(super) scan_timer: ScanTimer,
    /// At most one for a large file, and one for any other. Their names differ.
    pub(super) attempts: Vec<Attempt>,
    pub(super) waiting_list: WaitingList,
    pub(super) most_held: usize,
    /// When a file last showed that the radar is working.
    pub(super) radar_heard: Moment,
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
        let newest = spool
            .newest()
            .max(stored.recent_volumes.newest())
            .max(newest_lost);
        let history = History::new(stored.records, newest, stored.first_start);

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
            folder: FolderState {
                paths: [settings.watch.clone()].into(),
                fault: None,
                scan_faults: Vec::new(),
                has_full_listing: false,
                left_alone: 0,
                open_files: OpenFiles {
                    boot,
                    names: stored.were_open,
                },
            },
            settings,
            files,
            history,
            losses: Losses::new(stored.drops, stored.lost_files, now),
            recent_volumes: Arc::new(stored.recent_volumes),
            sweep_series: Arc::default(),
            missing_layers: MissingLayers::default(),
            arrivals: RecentArrivals::default(),
            scan: ScanState::Idle,
            scan_timer: ScanTimer::default(),
            attempts: Vec::new(),
            waiting_list: WaitingList::new(stored.waiting),
            most_held: stored.most_held,
            radar_heard: now.moment,
        }
    }

    pub(crate) fn on_reloaded(&mut self, settings: Arc<ShipSettings>) {
        self.settings = settings;
        self.losses.acknowledge();
        self.missing_layers = MissingLayers::default();
        // The new settings may want other files.
        self.scan_timer.hasten(ScanScope::Everything);
    }

    pub(crate) fn history(&self) -> &History {
        &self.history
    }

    /// The usual time between two volumes.
    pub(crate) fn volume_interval(&self) -> Duration {
        self.recent_volumes.interval(None)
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
        let are_files_settling = self.files.counts().settling > 0;
        match self.scan {
            ScanState::Idle => Some(self.scan_timer.next_deadline(are_files_settling)),
            _ => None,
        }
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
        status.left_alone = Some(self.folder.left_alone);
        if let Some(fault) = &self.folder.fault {
            status.raise_fault(AlarmKind::Folder, None, fault);
        }
        for (kind, fault) in &self.folder.scan_faults {
            status.raise_fault(*kind, None, fault);
        }
        for kind in [AlarmKind::Storage, AlarmKind::Unsent] {
            let faults = self
                .file_faults()
                .filter(|fault| fault.cause.alarm() == Some(kind));
            if let Some(newest) = faults.clone().max_by_key(|fault| fault.at) {
                status.raise_fault(kind, None, &newest.fault.among(faults.count()));
            }
        }
        if let Some(fault) = self.missing_layers.fault(now) {
            status.raise_fault(AlarmKind::NoLayers, None, fault);
        }
        self.losses
            .report(status, self.history.dropped_count(), now);

        let silence = now.since(self.radar_heard);
        status.radar_silent_seconds = Some(silence.as_secs());
        // While nothing can be taken, silence says nothing about the radar.
        let is_blocked = self.folder.fault.is_some()
            || self
                .file_faults()
                .any(|fault| fault.cause == FaultCause::CannotStore);
        if silence > self.settings.silence_alarm.0 && !is_blocked {
            let length = rough_duration(silence.as_secs());
            let message =
                format!("the radar is silent: nothing new for {length}; check its processor");
            status.raise(AlarmKind::RadarSilent, None, message);
        }
    }
}
