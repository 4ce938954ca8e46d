//! An order to take one file into the spool, and its result. Every item enters the spool this way.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::sync::Arc;

use uflink_protocol::messages::LogPlace;
use uflink_protocol::messages::request::Reason;
use uflink_protocol::{ContentHash, FileName, Lane};
use uflink_radar::scan::{FileTilt, ScanPattern, SweepSeries};

use super::complete_file::Handle;
use super::completeness::content_check::{ContentCheck, Doubt};
use super::completeness::recent_volumes::RecentVolumes;
use super::history::file_record::{EarlyGlance, FileRecord, LogPrefix};
use super::listing::{Folders, Stamp};
use super::missing_layers::LayerOutcome;
use crate::service::storage::disk_error::is_absence;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::source::{Source, SourceName};
use crate::ship::settings::source_settings::{Mode, Priority};
use crate::ship::spool::items::Item;

/// An order to open files that have stood still, and to find out whether anyone is writing them.
pub(crate) struct Inspection {
    pub source: SourceName,
    /// The files that will be taken first come first.
    pub files: Vec<(FileName, Stamp)>,
    /// Those of them that are logs, and so may grow meanwhile.
    pub logs: BTreeSet<FileName>,
    /// How many of them may be held open.
    pub most_held: usize,
    pub folders: Folders,
    pub settings: Arc<ShipSettings>,
}

pub(crate) struct Inspected {
    pub name: FileName,
    /// Whether a process has it open for writing. It is `None` if this user cannot see that.
    pub has_writer: Option<bool>,
    pub handle: Option<Handle>,
}

/// Why a file is taken, which decides what is made from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The file is complete. It gets its alerts and every layer that the mode calls for.
    New,
    /// The file is still being written, or waits behind another large one. It gets its alerts and its glance.
    EarlyGlance,
    /// The file was dropped from a full spool. It is too late for its alerts and preliminary
    /// layers.
    Dropped,
    /// The file has been sent, and a shore asks for it again. Only the exact file is wanted.
    Requested,
}

impl Purpose {
    /// A glance reads little of a file, however long that is.
    pub(crate) fn lane(self, length: u64) -> Lane {
        match self {
            Self::EarlyGlance => Lane::Usual,
            Self::New | Self::Dropped | Self::Requested => Lane::of_length(length),
        }
    }

    pub(super) fn is_retake(self) -> bool {
        matches!(self, Self::Dropped | Self::Requested)
    }
}

pub(crate) struct TakeOrder {
    pub purpose: Purpose,
    pub name: FileName,
    pub record: FileRecord,
    /// Without a handle, the file is opened by its name.
    pub handle: Option<Handle>,
    /// Whether the result goes into the journal. It does not if another file has the name by now.
    pub is_recorded: bool,
    /// What a file of this name held when it was last taken.
    pub known_content: Option<ContentHash>,
    /// Without a check, the file is taken even if it looks unfinished.
    pub content_check: Option<ContentCheck>,
    /// The glance that was made while the file was being written.
    pub early_glance: Option<EarlyGlance>,
    /// `None` unless the file is to be read as a log.
    pub log: Option<LogOrder>,
    pub recent_volumes: Arc<RecentVolumes>,
    pub sweep_series: Arc<SweepSeries>,
    pub folders: Folders,
    pub settings: Arc<ShipSettings>,
}

pub(crate) struct LogOrder {
    /// What has been taken of it. It is `None` for a new log.
    pub own: Option<LogPrefix>,
    /// Where the piece is to begin, if that is before the end of what has been taken.
    pub start: Option<LogPlace>,
    pub is_dropped: bool,
    pub began: Option<i64>,
    /// The logs that a new one may be a renamed or copied form of.
    pub others: Vec<LogPrefix>,
}

impl TakeOrder {
    /// The bytes and their frame are both in memory while they are encoded.
    pub(crate) fn check_memory_for(&self, length: u64) -> Result<(), TakeError> {
        let max_memory = self.settings.max_memory;
        if length > max_memory.0 / 2 {
            return Err(TakeError::Unreadable(format!(
                "it is over half of max-memory, {max_memory}; raise that, or give the host more"
            )));
        }
        Ok(())
    }

    pub(crate) fn source(&self) -> Source<'_> {
        self.settings.source_of(&self.name)
    }

    /// An archive's storms are long over.
    pub(crate) fn asks_for_alerts(&self) -> bool {
        self.settings.alerts && self.source().priority != Priority::Bulk
    }

    pub(crate) fn asks_for_layers_or_alerts(&self) -> bool {
        self.purpose == Purpose::New
            && (self.asks_for_alerts() || self.source().mode != Mode::Lossless)
    }

    /// An upper tilt in a file of its own gets no glance and no alerts, since the lowest has them.
    pub(crate) fn is_upper_tilt(&self, tilt: Option<&FileTilt>) -> bool {
        tilt.is_some_and(|tilt| self.sweep_series.is_upper_tilt(tilt))
    }

    /// Whether a file that gave these bytes, and has this stamp now, is the one that was meant.
    pub(crate) fn matches(&self, stamp: Stamp, bytes: &[u8]) -> bool {
        let meant = self.record.stamp;
        if stamp.length != meant.length || bytes.len() as u64 != meant.length {
            return false;
        }
        if stamp.modified == meant.modified {
            return true;
        }
        // A dropped file that was only touched must not come back as the newest.
        self.purpose.is_retake() && self.known_content == Some(ContentHash::of(bytes))
    }
}

/// What reading a file showed. It is filled in even if the file could not be stored.
#[derive(Default)]
pub(crate) struct ContentInfo {
    /// This is `None` unless the file was read as a volume.
    pub pattern: Option<ScanPattern>,
    pub tilt: Option<FileTilt>,
    pub ends_in_zeros: bool,
    /// The record with the file's hash and scan time, which a file that finds no room needs too.
    pub record: Option<FileRecord>,
    /// Whether it is a volume, wrapped or not, or a grid.
    pub is_measurement: bool,
    /// What the settings ask for, and could not be done for this file.
    pub warnings: Vec<String>,
    pub layer_outcome: LayerOutcome,
}

pub(crate) struct Taken {
    pub name: FileName,
    pub content_info: ContentInfo,
    /// The items that are new in the spool. There may be some even after an error.
    pub items: Vec<Item>,
    pub outcome: Result<FileRecord, TakeError>,
}

#[derive(Debug)]
pub(crate) enum TakeError {
    /// The file is no longer as the order describes it.
    Changed,
    /// The file was held open, and a writer has put other content in it.
    Overwritten,
    Gone,
    /// Only the file's times or permissions are new.
    SameContent,
    /// The file's content looks unfinished.
    Doubted(Doubt),
    /// The file is a private key, or belongs to the sender's settings or state.
    Private,
    TooLarge,
    Unreadable(String),
    DiskFull {
        needed: u64,
        free: u64,
        error: String,
    },
    CannotStore(String),
    /// The file can have no glance until it is complete, if at all.
    NoEarlyGlance,
    /// A log no longer begins with what has been taken of it.
    Rewritten,
    /// The file was taken for a log, and is a volume.
    NoLog,
}

impl TakeError {
    pub(crate) fn of_reading(error: io::Error) -> Self {
        if is_absence(&error) {
            return Self::Gone;
        }
        let fix = match error.kind() {
            ErrorKind::PermissionDenied => "let the sender read it, and it will go",
            _ => "check the disk or the share that it is on; it is tried again",
        };
        Self::Unreadable(format!("{error}; {fix}"))
    }

    /// What a shore that asked for the file is told.
    pub(crate) fn reason(&self) -> Reason {
        match self {
            Self::Changed | Self::Overwritten | Self::SameContent => Reason::Changed,
            Self::Doubted(_) | Self::NoEarlyGlance | Self::Rewritten | Self::NoLog => {
                Reason::Changed
            }
            Self::Gone | Self::Private => Reason::NotAboard,
            Self::TooLarge => Reason::TooLarge,
            Self::Unreadable(_) => Reason::Unreadable,
            Self::DiskFull { .. } | Self::CannotStore(_) => Reason::NoRoom,
        }
    }
}
