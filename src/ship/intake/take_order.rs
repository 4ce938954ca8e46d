//! An order to take one file into the spool, and what comes of it.

use std::sync::Arc;

use uflink_protocol::messages::request::Reason;
use uflink_protocol::{ContentHash, FileName};
use uflink_radar::scan::ScanPattern;

use super::complete_file::Handle;
use super::completeness::content_check::{ContentCheck, Doubt};
use super::early_glance_order::EarlyGlance;
use super::history::file_record::FileRecord;
use super::listing::{Folders, Stamp};
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::spool::items::Item;

/// An order to open files that have stood still, and to look for their writers.
pub(crate) struct Inspection {
    /// Those that will be taken first come first.
    pub files: Vec<(FileName, Stamp)>,
    /// How many of them may be held open.
    pub most_held: usize,
    pub folders: Folders,
    pub settings: Arc<ShipSettings>,
}

pub(crate) struct Inspected {
    pub name: FileName,
    /// Whether a process holds it open for writing, if this user can see that.
    pub has_writer: Option<bool>,
    pub handle: Option<Handle>,
}

pub(crate) struct TakeOrder {
    pub name: FileName,
    pub seen: FileRecord,
    /// Without one, the file is opened by its name.
    pub handle: Option<Handle>,
    /// Whether the journal is to list it. It is not if its name is no longer its own.
    pub is_recorded: bool,
    /// What the file held when it was last dealt with.
    pub earlier_content: Option<ContentHash>,
    /// `None` if the file is to be taken however it looks.
    pub content_check: Option<ContentCheck>,
    /// It was dropped, so it is too late for a preview or for alerts.
    pub is_second_try: bool,
    /// It has been sent already, and only its exact file is wanted again. Nothing is recorded.
    pub is_on_request: bool,
    /// The glance that was taken from it while it was being written.
    pub early_glance: Option<EarlyGlance>,
    /// What it held when it left the spool.
    pub(crate) dropped_content: Option<ContentHash>,
    pub folders: Folders,
    pub settings: Arc<ShipSettings>,
}

impl TakeOrder {
    pub(crate) fn on_request(
        name: FileName,
        seen: FileRecord,
        folders: Folders,
        settings: Arc<ShipSettings>,
    ) -> Self {
        Self {
            name,
            seen,
            handle: None,
            is_recorded: false,
            earlier_content: None,
            content_check: None,
            is_second_try: true,
            is_on_request: true,
            early_glance: None,
            dropped_content: seen.content,
            folders,
            settings,
        }
    }

    /// Whether a file that gave these bytes, and has this stamp now, is the one that was meant.
    pub(crate) fn matches(&self, stamp: Stamp, bytes: &[u8]) -> bool {
        let meant = self.seen.stamp;
        if stamp.length != meant.length || bytes.len() as u64 != meant.length {
            return false;
        }
        // A dropped file that was only touched must not come back as the newest.
        stamp.modified == meant.modified
            || self
                .dropped_content
                .is_some_and(|content| content == ContentHash::of(bytes))
    }
}

/// What reading a file showed.
#[derive(Default)]
pub(crate) struct ContentInfo {
    /// `None` unless it was read as a volume.
    pub outline: Option<ScanPattern>,
    pub ends_in_zeros: bool,
    /// Its hash and its scan time, which a file that finds no room needs too.
    pub seen: Option<FileRecord>,
    /// A volume, wrapped or not, or a grid.
    pub is_measurement: bool,
    /// Something that its settings ask for could not be done.
    pub warnings: Vec<String>,
}

pub(crate) struct Taken {
    pub content_info: ContentInfo,
    /// What is new in the spool. A error may come after some of it was stored.
    pub items: Vec<Item>,
    /// What the journal now says of the file.
    pub outcome: Result<FileRecord, TakeError>,
}

#[derive(Debug)]
pub(crate) enum TakeError {
    /// It is no longer as the order describes it.
    Changed,
    /// It was held open, and a writer has put other content in it.
    Overwritten,
    Gone,
    /// Only its times or permissions are new.
    SameContent,
    Doubted(Doubt),
    /// It is the sender's own, or a key.
    Private,
    TooLarge,
    Unreadable(String),
    DiskFull {
        needed: u64,
        free: u64,
        error: String,
    },
    CannotStore(String),
}

impl TakeError {
    /// What a shore that asked for the file is told.
    pub(crate) fn reason(&self) -> Reason {
        match self {
            Self::Changed | Self::Overwritten | Self::SameContent | Self::Doubted(_) => {
                Reason::Changed
            }
            Self::Gone | Self::Private => Reason::NotAboard,
            Self::TooLarge => Reason::TooLarge,
            Self::Unreadable(_) => Reason::Unreadable,
            Self::DiskFull { .. } | Self::CannotStore(_) => Reason::NoRoom,
        }
    }
}
