//! What the ship has to offer a shore, in the spool and in the watched folder together.

use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::catalogue::{Catalogue, FileStatus};
use uflink_protocol::messages::request::Reason;
use uflink_protocol::{FileId, FileName, Layer};

use super::faults::FaultCause;
use super::file_state::Stage;
use super::history::file_record::FileRecord;
use super::state::Intake;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::spool::items::{Item, Spool};

/// This differs whenever the catalogue may differ.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Revision {
    spool: u64,
    history: u64,
    losses: u64,
    faults: u64,
}

/// Where an exact file is to be had.
pub(crate) enum Location {
    Spooled(FileId),
    /// It has this name in the watched folder.
    InFolder(FileName),
    /// It is on its way into the spool, or the folder has yet to be read.
    Unsettled,
    Unavailable(Reason),
}

impl Intake {
    /// A source that cannot be read holds up nothing, unless it is the top level.
    pub(crate) fn has_full_listing(&self) -> bool {
        self.sources.get(None).has_full_listing && self.is_surveyed()
    }

    fn is_surveyed(&self) -> bool {
        self.sources.iter().all(|(_, state)| state.is_surveyed())
    }

    /// This is `None` until the first full scan has shown which files are still there, or has
    /// failed.
    pub(crate) fn revision(&self, spool: &Spool) -> Option<Revision> {
        if !self.is_surveyed() {
            return None;
        }
        Some(Revision {
            spool: spool.revision(),
            history: self.history.revision(),
            losses: self.losses.revision(),
            faults: self.files.counts().fault_revision,
        })
    }

    /// The files from `oldest` on, as they stand for the shore that has this schedule.
    pub(crate) fn catalogue(
        &self,
        oldest: Sequence,
        schedule: &Schedule,
        spool: &Spool,
    ) -> Catalogue {
        let mut entries = self.losses.files().0.clone().split_off(&oldest);
        for (name, record) in self.history.entries() {
            if record.sequence >= oldest
                && let Some(status) = self.status_in_folder(name, record)
            {
                entries.insert(record.sequence, record.entry(name, status));
            }
        }
        for item in spool.items().filter(|item| item.sequence() >= oldest) {
            let so_far = entries.get(&item.sequence()).map(|entry| entry.status);
            if let Some(status) = self.status_in_spool(item, so_far, schedule) {
                let mut entry = item.entry(status);
                if let Some(listed) = entries.get(&item.sequence()).filter(|_| item.is_log()) {
                    entry.time = listed.time;
                }
                entries.insert(item.sequence(), entry);
            }
        }
        Catalogue(entries)
    }

    /// This is `None` for a file that no shore is to hear of, or not yet.
    fn status_in_folder(&self, name: &FileName, record: &FileRecord) -> Option<FileStatus> {
        if record.is_left_alone() || self.history.is_absent(name) || !self.settings.wants(name) {
            return None;
        }
        match self.files.get(name).fault_cause() {
            Some(FaultCause::Private) => None,
            Some(_) => Some(FileStatus::Unsent),
            None if record.dropped_bytes().is_some() => Some(FileStatus::Dropped),
            None if record.is_taken => Some(FileStatus::Held),
            None => None,
        }
    }

    /// This is `None` if the item changes nothing about what is known `so_far`.
    fn status_in_spool(
        &self,
        item: &Item,
        so_far: Option<FileStatus>,
        schedule: &Schedule,
    ) -> Option<FileStatus> {
        if schedule.is_pending(item.id) {
            // That a glance is still to come must not hide what has become of its exact file.
            let has_failed = matches!(so_far, Some(FileStatus::Dropped | FileStatus::Lost));
            if item.is_preliminary() && has_failed {
                return None;
            }
            return Some(FileStatus::Queued);
        }
        if item.layer() == Layer::Exact && so_far.is_none() && self.is_wanted(item) {
            return Some(FileStatus::Held);
        }
        None
    }

    /// Whether the settings would send the item's file if it were new.
    fn is_wanted(&self, item: &Item) -> bool {
        match self.history.original_of(item) {
            Some((original, _)) => self.settings.wants(&original),
            None => self.settings.wants(&item.label.file.name),
        }
    }

    /// Finds the newest file that has this name ashore.
    pub(crate) fn locate(&self, name: &FileName, schedule: &Schedule, spool: &Spool) -> Location {
        let originals = self.history.originals_named(name);
        let original = originals.max_by_key(|(_, record)| record.sequence);
        let in_folder = self.locate_in_folder(original.map_or(name, |(name, _)| name));

        let spooled = spool.items().filter(|item| {
            item.label.file.name == *name
                && item.layer() == Layer::Exact
                && (schedule.is_due(item.id) || self.is_wanted(item))
        });
        if let Some(item) = spooled.max_by_key(|item| (item.sequence(), item.label.file.length)) {
            let is_newer = |record: &FileRecord| {
                let has_grown = item.is_log() && record.stamp.length > item.label.file.length;
                (record.sequence > item.sequence() || has_grown) && record.item != Some(item.id)
            };
            let is_outdated = matches!(in_folder, Location::InFolder(_))
                && original.is_some_and(|(_, record)| is_newer(record));
            if !is_outdated {
                return Location::Spooled(item.id);
            }
        }

        let mut losses = self.losses.files().0.values();
        match in_folder {
            Location::Unavailable(Reason::NotAboard) if losses.any(|entry| entry.name == *name) => {
                Location::Unavailable(Reason::Lost)
            }
            location => location,
        }
    }

    fn locate_in_folder(&self, name: &FileName) -> Location {
        if !self.settings.wants(name) {
            return Location::Unavailable(Reason::NotAboard);
        }
        let state = self.files.get(name);
        if let Some(cause) = state.fault_cause() {
            return Location::Unavailable(match cause {
                FaultCause::Private => Reason::NotAboard,
                FaultCause::TooLarge(_) => Reason::TooLarge,
                FaultCause::Unreadable => Reason::Unreadable,
                FaultCause::CannotStore => Reason::NoRoom,
            });
        }
        let is_on_its_way = self.sources.has_noticed(name)
            || !matches!(state.stage, Stage::Idle)
            || self.attempts.iter().any(|attempt| attempt.is_taking(name));
        if is_on_its_way || !self.sources.of(name).has_full_listing {
            return Location::Unsettled;
        }
        match self.history.get(name) {
            _ if self.history.is_absent(name) => Location::Unavailable(Reason::NotAboard),
            Some(record) if record.is_left_alone() => Location::Unavailable(Reason::LeftAlone),
            Some(record) if record.is_dealt_with() => Location::InFolder(name.clone()),
            _ => Location::Unavailable(Reason::NotAboard),
        }
    }
}
