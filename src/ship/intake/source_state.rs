//! What the intake knows of each watched folder as a whole.

use std::collections::BTreeMap;
use std::sync::Arc;

use uflink_protocol::messages::Modified;
use uflink_protocol::time::Moment;
use uflink_protocol::{FileName, PeerName};
use uflink_radar::scan::SweepSeries;

use super::completeness::recent_arrivals::RecentArrivals;
use super::completeness::recent_volumes::RecentVolumes;
use super::listing::Folders;
use super::scan_timer::ScanTimer;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::fault::Fault;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::source::{Source, SourceName};

/// What the state folder holds for one source.
#[derive(Clone, Default)]
pub(crate) struct StoredSource {
    pub recent_volumes: RecentVolumes,
    /// `None` if the state folder is older than this record.
    pub first_start: Option<Modified>,
}

pub(crate) type StoredSources = BTreeMap<SourceName, StoredSource>;

pub(super) struct SourceState {
    pub paths: Folders,
    /// Why the folder cannot be read.
    pub fault: Option<Fault>,
    /// What kept the last scan from seeing some of its files.
    pub scan_faults: Vec<(AlarmKind, Fault)>,
    /// Whether all of it has been listed since the start, or since it was last unreadable.
    pub has_full_listing: bool,
    /// How many of its files are older than `catch-up`.
    pub left_alone: u64,
    pub first_start: Option<Modified>,
    pub scan_timer: ScanTimer,
    /// It may be true for one scan too long, but is never false while a file is settling.
    pub has_settling_files: bool,
    /// Whether a file has been found complete since the last full scan.
    pub has_file_come: bool,
    pub recent_volumes: Arc<RecentVolumes>,
    pub sweep_series: Arc<SweepSeries>,
    pub arrivals: RecentArrivals,
    /// When a file last showed that its instrument is working.
    pub heard: Moment,
}

impl SourceState {
    fn new(source: Source, stored: &mut StoredSources, now: Moment) -> Self {
        let stored = stored.remove(&source.name.cloned()).unwrap_or_default();
        Self {
            paths: [source.watch.to_owned()].into(),
            fault: None,
            scan_faults: Vec::new(),
            has_full_listing: false,
            left_alone: 0,
            first_start: stored.first_start,
            scan_timer: ScanTimer::default(),
            has_settling_files: false,
            has_file_come: false,
            recent_volumes: Arc::new(stored.recent_volumes),
            sweep_series: Arc::default(),
            arrivals: RecentArrivals::default(),
            heard: now,
        }
    }

    pub(super) fn next_scan(&self) -> Moment {
        self.scan_timer.next_deadline(self.has_settling_files)
    }

    /// Whether a file that a full scan did not list may be there all the same.
    pub(super) fn may_hide_files(&self) -> bool {
        let mut faults = self.scan_faults.iter();
        faults.any(|(kind, _)| *kind == AlarmKind::Folder)
    }

    /// Whether a full scan has shown which files are there, or has failed.
    pub(super) fn is_surveyed(&self) -> bool {
        self.has_full_listing || self.fault.is_some()
    }
}

/// One state for each source in the settings.
pub(super) struct SourceStates {
    top_level: SourceState,
    named: BTreeMap<PeerName, SourceState>,
}

impl SourceStates {
    pub(super) fn new(settings: &ShipSettings, mut stored: StoredSources, now: Moment) -> Self {
        let mut states = Self {
            top_level: SourceState::new(settings.top_level(), &mut stored, now),
            named: BTreeMap::new(),
        };
        states.follow(settings, stored, now);
        states
    }

    /// Only a source that is new needs what is `stored`.
    pub(super) fn follow(
        &mut self,
        settings: &ShipSettings,
        mut stored: StoredSources,
        now: Moment,
    ) {
        let mut earlier = std::mem::take(&mut self.named);
        for source in settings.sources() {
            if let Some(name) = source.name {
                let state = earlier.remove(name);
                let state = state.unwrap_or_else(|| SourceState::new(source, &mut stored, now));
                self.named.insert(name.clone(), state);
            }
        }
    }

    /// A source that has left the settings has left its names to the top level.
    pub(super) fn get(&self, source: Option<&PeerName>) -> &SourceState {
        let named = source.and_then(|name| self.named.get(name));
        named.unwrap_or(&self.top_level)
    }

    pub(super) fn get_mut(&mut self, source: Option<&PeerName>) -> &mut SourceState {
        let named = source.and_then(|name| self.named.get_mut(name));
        named.unwrap_or(&mut self.top_level)
    }

    pub(super) fn of(&self, file: &FileName) -> &SourceState {
        let own = self.named.iter().find(|(name, _)| file.is_in_folder(name));
        own.map_or(&self.top_level, |(_, state)| state)
    }

    pub(super) fn of_mut(&mut self, file: &FileName) -> &mut SourceState {
        let mut named = self.named.iter_mut();
        let own = named.find(|(name, _)| file.is_in_folder(name));
        own.map_or(&mut self.top_level, |(_, state)| state)
    }

    /// The top level comes first.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Option<&PeerName>, &SourceState)> {
        let named = self.named.iter().map(|(name, state)| (Some(name), state));
        [(None, &self.top_level)].into_iter().chain(named)
    }

    /// Has the next scan of its source look the name up.
    pub(super) fn notice(&mut self, file: FileName) {
        self.of_mut(&file).scan_timer.notice(file);
    }

    /// Whether a hint for this name has come since the last scan of its source began.
    pub(super) fn has_noticed(&self, file: &FileName) -> bool {
        self.of(file).scan_timer.has_noticed(file)
    }
}
