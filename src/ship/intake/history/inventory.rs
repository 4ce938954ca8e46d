//! What the ship has to offer: the spool and the watched folder, seen together.

use uflink_protocol::messages::Sequence;
use uflink_protocol::messages::catalogue::{Catalogue, Entry, FileStatus};
use uflink_protocol::messages::request::Reason;
use uflink_protocol::{FileId, FileName, Layer};

use super::file_history::History;
use super::file_record::FileRecord;
use crate::ship::context::Context;
use crate::ship::intake::completeness::settling::Settling;
use crate::ship::intake::faults::{FaultCause, Faults};
use crate::ship::intake::scan_timer::ScanTimer;
use crate::ship::intake::take_queue::TakeQueue;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::spool::items::Item;

pub(crate) struct Inventory<'a> {
    pub history: &'a History,
    pub faults: &'a Faults,
    pub settling: &'a Settling,
    pub take_queue: &'a TakeQueue,
    pub scan_timer: &'a ScanTimer,
    /// Whether the folder has been surveyed since the start, or since it was last unreadable.
    pub has_full_listing: bool,
}

/// Differs whenever the catalogue may.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Revision {
    spool: u64,
    history: u64,
    faults: u64,
}

/// Where an exact file is to be had.
pub(crate) enum Location {
    Spooled(FileId),
    /// Under this name in the watched folder.
    InFolder(FileName),
    /// It is on its way into the spool, or the folder has yet to be read.
    Unsettled,
    Unavailable(Reason),
}

impl Inventory<'_> {
    /// `None` until the first survey has shown which files are still there, or has failed.
    pub(crate) fn revision(&self, context: &Context) -> Option<Revision> {
        if !self.has_full_listing && self.faults.folder.is_none() {
            return None;
        }
        Some(Revision {
            spool: context.spool.revision(),
            history: self.history.revision(),
            faults: self.faults.revision(),
        })
    }

    /// The files from `oldest` on, as they stand for the shore with this schedule.
    pub(crate) fn catalogue(
        &self,
        oldest: Sequence,
        schedule: &Schedule,
        context: &Context,
    ) -> Catalogue {
        let mut entries = self.history.losses().0.clone().split_off(&oldest);
        for (name, seen) in self.history.entries() {
            if seen.sequence >= oldest
                && let Some(fate) = self.fate_in_folder(name, seen, context)
            {
                entries.insert(seen.sequence, seen.entry(name, fate));
            }
        }
        for item in context.spool.items() {
            if item.sequence() >= oldest {
                let so_far = entries.get(&item.sequence());
                if let Some(fate) = self.fate_in_spool(item, so_far, schedule, context) {
                    entries.insert(item.sequence(), item.entry(fate));
                }
            }
        }
        Catalogue(entries)
    }

    /// `None` for a file that no shore is to hear of, or not yet.
    fn fate_in_folder(
        &self,
        name: &FileName,
        seen: &FileRecord,
        context: &Context,
    ) -> Option<FileStatus> {
        if seen.is_left_alone() || self.history.is_absent(name) || !context.settings.wants(name) {
            return None;
        }
        match self.faults.cause(name) {
            Some(FaultCause::Private) => None,
            Some(_) => Some(FileStatus::Unsent),
            None if seen.dropped_bytes().is_some() => Some(FileStatus::Dropped),
            None if seen.is_taken => Some(FileStatus::Held),
            None => None,
        }
    }

    /// `None` if the item changes nothing about what is known `so_far`.
    fn fate_in_spool(
        &self,
        item: &Item,
        so_far: Option<&Entry>,
        schedule: &Schedule,
        context: &Context,
    ) -> Option<FileStatus> {
        let so_far = so_far.map(|entry| entry.fate);
        if schedule.is_pending(item.id) {
            // That a glance is still to come must not hide what has become of its exact file.
            let has_failed = matches!(so_far, Some(FileStatus::Dropped | FileStatus::Lost));
            return if item.is_preliminary() && has_failed {
                None
            } else {
                Some(FileStatus::Queued)
            };
        }
        if item.layer() == Layer::Exact && so_far.is_none() && self.is_wanted(item, context) {
            return Some(FileStatus::Held);
        }
        None
    }

    /// Whether the settings would send it if it were new.
    fn is_wanted(&self, item: &Item, context: &Context) -> bool {
        let source = self.history.source_of(item);
        let name = source.as_ref().unwrap_or(&item.label.file.name);
        context.settings.wants(name)
    }

    /// Of the newest file that has this name ashore.
    pub(crate) fn locate(
        &self,
        name: &FileName,
        schedule: &Schedule,
        context: &Context,
    ) -> Location {
        let sources = self.history.sources_named(name);
        let source = sources.max_by_key(|(_, seen)| seen.sequence);
        let in_folder = self.locate_in_folder(source.map_or(name, |(name, _)| name), context);

        let spooled = context.spool.items().filter(|item| {
            item.label.file.name == *name
                && item.layer() == Layer::Exact
                && (schedule.is_due(item.id) || self.is_wanted(item, context))
        });
        if let Some(item) = spooled.max_by_key(|item| item.sequence()) {
            let is_outdated = matches!(in_folder, Location::InFolder(_))
                && source.is_some_and(|(_, seen)| {
                    seen.sequence > item.sequence() && seen.item != Some(item.id)
                });
            if !is_outdated {
                return Location::Spooled(item.id);
            }
        }

        let mut losses = self.history.losses().0.values();
        match in_folder {
            Location::Unavailable(Reason::NotAboard) if losses.any(|entry| entry.name == *name) => {
                Location::Unavailable(Reason::Lost)
            }
            location => location,
        }
    }

    fn locate_in_folder(&self, name: &FileName, context: &Context) -> Location {
        if !context.settings.wants(name) {
            return Location::Unavailable(Reason::NotAboard);
        }
        if let Some(cause) = self.faults.cause(name) {
            return Location::Unavailable(match cause {
                FaultCause::Private => Reason::NotAboard,
                FaultCause::TooLarge(_) => Reason::TooLarge,
                FaultCause::Unreadable => Reason::Unreadable,
                FaultCause::CannotStore => Reason::NoRoom,
            });
        }
        let is_on_its_way = self.scan_timer.has_noticed(name)
            || self.settling.has(name)
            || self.take_queue.is_queued(name)
            || self.take_queue.is_taking(name);
        if is_on_its_way || !self.has_full_listing {
            return Location::Unsettled;
        }
        match self.history.get(name) {
            _ if self.history.is_absent(name) => Location::Unavailable(Reason::NotAboard),
            Some(seen) if seen.is_left_alone() => Location::Unavailable(Reason::LeftAlone),
            Some(seen) if seen.is_dealt_with() => Location::InFolder(name.clone()),
            _ => Location::Unavailable(Reason::NotAboard),
        }
    }
}
