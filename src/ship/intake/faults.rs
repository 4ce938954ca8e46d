//! Why a file cannot be taken, or why files in the watched folder cannot be seen.

use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::complete_file::CompleteFile;
use super::listing::{ScanError, Stamp};
use crate::service::settings::units::Size;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::fault::Fault;

/// This is long enough to spare a failing disk, and short enough that a fix is soon noticed.
const RETRY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FaultCause {
    Unreadable,
    CannotStore,
    /// The file is larger than this limit.
    TooLarge(u64),
    Private,
}

impl FaultCause {
    pub(super) fn alarm(self) -> Option<AlarmKind> {
        match self {
            Self::CannotStore => Some(AlarmKind::Storage),
            Self::Unreadable | Self::TooLarge(_) => Some(AlarmKind::Unsent),
            Self::Private => None,
        }
    }

    /// Whether the file is tried again even if neither it nor the settings change.
    pub(super) fn may_pass(self) -> bool {
        matches!(self, Self::Unreadable | Self::CannotStore)
    }
}

pub(super) struct FileFault {
    pub file: CompleteFile,
    pub cause: FaultCause,
    pub at: Moment,
    pub fault: Fault,
}

impl FileFault {
    pub(super) fn waits_for_retry(&self, now: Moment) -> bool {
        self.cause.may_pass() && now < self.at + RETRY
    }

    /// Whether there is no point yet in trying again the file that has this stamp.
    pub(super) fn still_holds(&self, stamp: Stamp, max_file_size: Size, now: Moment) -> bool {
        let has_same_cause = match self.cause {
            FaultCause::Unreadable | FaultCause::CannotStore => self.waits_for_retry(now),
            FaultCause::TooLarge(limit) => limit == max_file_size.0,
            FaultCause::Private => true,
        };
        has_same_cause && self.file.stamp == stamp
    }
}

/// The alarm that a scan's error raises, and its message.
pub(super) fn explain(error: &ScanError) -> (AlarmKind, String) {
    let message = match error {
        ScanError::Unreadable(path, error) => {
            let message = format!(
                "cannot read {path:?} in the watched folder: {error}; \
                 let the sender read it, or add it to `exclude`"
            );
            return (AlarmKind::Folder, message);
        }
        ScanError::VolumeInSubfolder(path) => format!(
            "volumes in the subfolder {path:?} are not sent; \
             set `subfolders = true`, or add the folder to `exclude`"
        ),
        ScanError::LinkedFolder(path) => format!(
            "{path:?} is a link to a folder elsewhere, whose files are not sent; \
             bind-mount that folder in its place, or add the link to `exclude`"
        ),
        ScanError::TooDeep(path) => format!(
            "{path:?} is not sent, since its path is too long or over {} folders deep; \
             watch a folder nearer to it, or add it to `exclude`",
            FileName::MOST_FOLDERS
        ),
        ScanError::NamedAsSource(path) => format!(
            "the subfolder {path:?} is not sent, since a source has its name; \
             rename that source, or add the folder to `exclude`"
        ),
        ScanError::NotIncluded(path) => format!(
            "no file is sent, since the top level's `include` fits none, such as {path:?}; \
             give the source an `include` of its own"
        ),
        ScanError::Miscased(path) => format!(
            "{path:?} is not sent, and misses `include` only by letter case; \
             add its spelling to `include`, or to `exclude`"
        ),
    };
    (AlarmKind::Overlooked, message)
}
