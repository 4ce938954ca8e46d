//! What has become of one file that has been in the watched folder.

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::catalogue::{Entry, FileStatus};
use uflink_protocol::messages::{LogPlace, Sequence};
use uflink_protocol::{ContentHash, FileId, FileName};
use uflink_radar::scan::{Scan, Sweep};

use crate::ship::intake::listing::{Stamp, unwrapped_name};

/// One entry of `seen.journal`. Version 1 of the state has only the first three fields.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct FileRecord {
    pub stamp: Stamp,
    pub sequence: Sequence,
    pub is_taken: bool,
    /// The hash of the bytes in the folder, so that a `touch` can be told from a new file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content: Option<ContentHash>,
    /// What it became in the spool.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub item: Option<FileId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) held_back: Option<HeldBack>,
    /// This is about the file that is now being written under the name. The other fields may be
    /// about an earlier one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(rename = "glimpse")]
    pub(crate) early_glance: Option<EarlyGlance>,
    /// A volume's scan time, in seconds since 1970.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scanned: Option<i64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub was_unwrapped: bool,
    /// For a log, the stamp and the hash are those of as much as has been taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log: Option<LogRecord>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct LogRecord {
    /// Its modification time when it was first taken, in seconds since 1970. A shore's list gives
    /// this one, since telling it of each later time would cost more than the log does.
    pub began: i64,
    /// Where the first piece begins that has been dropped. If one has and this is not known, the
    /// whole log is taken again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resume: Option<LogPlace>,
}

/// As much of a log as has been taken.
#[derive(Clone, Copy)]
pub(crate) struct LogPrefix {
    pub log: Sequence,
    pub length: u64,
    pub content: ContentHash,
}

impl LogPrefix {
    pub(crate) fn end(self) -> LogPlace {
        LogPlace {
            log: self.log,
            offset: self.length,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum HeldBack {
    /// It was older than `catch-up` at the first start.
    TooOld,
    /// It left the spool undelivered, and needs this much room to return.
    Dropped { bytes: u64, is_counted: bool },
}

/// The record that a file got its glance while it was being written.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct EarlyGlance {
    /// The whole volume takes the same place in the order.
    pub sequence: Sequence,
    /// The lowest tilt's time, in seconds since 1970. It tells if the file has been rewritten
    /// since.
    time: Option<i64>,
}

impl EarlyGlance {
    pub(crate) fn of(scan: &Scan, sequence: Sequence) -> Self {
        let time = scan.lowest_sweep().and_then(Sweep::time);
        Self {
            sequence,
            time: time.map(jiff::Timestamp::as_second),
        }
    }

    pub(crate) fn was_of(self, scan: &Scan) -> bool {
        Self::of(scan, self.sequence).time == self.time
    }
}

impl FileRecord {
    pub(crate) fn untaken(stamp: Stamp, sequence: Sequence) -> Self {
        Self {
            stamp,
            sequence,
            is_taken: false,
            content: None,
            item: None,
            held_back: None,
            early_glance: None,
            scanned: None,
            was_unwrapped: false,
            log: None,
        }
    }

    /// `None` unless it is a log's.
    pub(crate) fn log_prefix(&self) -> Option<LogPrefix> {
        self.log.and(Some(LogPrefix {
            log: self.sequence,
            length: self.stamp.length,
            content: self.content?,
        }))
    }

    /// Has a log taken again from this place, unless an earlier piece has been dropped too.
    pub(crate) fn resume_log_at(&mut self, place: Option<LogPlace>) {
        let is_first = self.dropped_bytes().is_none();
        if let Some(log) = &mut self.log {
            let places = [place, log.resume]
                .into_iter()
                .take(if is_first { 1 } else { 2 });
            log.resume = places
                .min_by_key(|place| place.map(|it| it.offset))
                .flatten();
        }
    }

    /// The file's entry in the list that a shore is sent. `name` is its name in the watched folder.
    pub(crate) fn entry(&self, name: &FileName, status: FileStatus) -> Entry {
        let name = if self.was_unwrapped {
            unwrapped_name(name)
        } else {
            name.clone()
        };
        Entry {
            name,
            time: self
                .scanned
                .or(self.log.map(|log| log.began))
                .unwrap_or(self.stamp.modified.seconds),
            is_volume: self.scanned.is_some(),
            status,
        }
    }

    pub(crate) fn is_left_alone(&self) -> bool {
        self.held_back == Some(HeldBack::TooOld)
    }

    /// The room that it needs, if it waits to be taken again.
    pub(crate) fn dropped_bytes(&self) -> Option<u64> {
        match self.held_back {
            Some(HeldBack::Dropped { bytes, .. }) => Some(bytes),
            _ => None,
        }
    }

    /// Whether it has been counted among the drops.
    pub(crate) fn is_counted(&self) -> bool {
        matches!(
            self.held_back,
            Some(HeldBack::Dropped {
                is_counted: true,
                ..
            })
        )
    }

    /// Whether the file has been in the spool, or was dropped for lack of room on its way there.
    pub(crate) fn is_dealt_with(&self) -> bool {
        self.is_taken || self.dropped_bytes().is_some()
    }
}
