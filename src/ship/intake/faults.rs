//! The files that cannot be taken, and what else keeps files from being sent.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::complete_file::CompleteFile;
use super::listing::{ScanError, Stamp};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::fault::Fault;
use crate::ship::context::Context;

/// Long enough to spare a failing disk, short enough that a fix is soon noticed.
const RETRY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaultCause {
    Unreadable,
    CannotStore,
    /// Over this limit.
    TooLarge(u64),
    Private,
}

struct ReportedAlarm {
    file: CompleteFile,
    cause: FaultCause,
    at: Moment,
    fault: Fault,
}

#[derive(Default)]
pub(crate) struct Faults {
    /// Each stays until its file is taken or has gone.
    files: BTreeMap<FileName, ReportedAlarm>,
    /// Why the watched folder cannot be read.
    pub folder: Option<Fault>,
    scan_errors: Vec<(AlarmKind, Fault)>,
    /// Counts the changes to `files`.
    revision: u64,
}

impl Faults {
    /// Returns the cause that the file had before.
    pub(crate) fn add(
        &mut self,
        file: CompleteFile,
        cause: FaultCause,
        fault: Fault,
        now: Moment,
    ) -> Option<FaultCause> {
        self.revision += 1;
        let earlier = self.files.insert(
            file.name.clone(),
            ReportedAlarm {
                file,
                cause,
                at: now,
                fault,
            },
        )?;
        Some(earlier.cause)
    }

    pub(crate) fn remove(&mut self, name: &FileName) -> Option<FaultCause> {
        let fault = self.files.remove(name)?;
        self.revision += 1;
        Some(fault.cause)
    }

    pub(crate) fn cause(&self, name: &FileName) -> Option<FaultCause> {
        Some(self.files.get(name)?.cause)
    }

    pub(crate) fn file(&self, name: &FileName) -> Option<&CompleteFile> {
        Some(&self.files.get(name)?.file)
    }

    /// Those that will go if their fault ends.
    pub(crate) fn retried_files(&self) -> impl Iterator<Item = &CompleteFile> {
        let is_retried = |fault: &&ReportedAlarm| {
            matches!(
                fault.cause,
                FaultCause::Unreadable | FaultCause::CannotStore
            )
        };
        self.files
            .values()
            .filter(is_retried)
            .map(|fault| &fault.file)
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &FileName> {
        self.files.keys()
    }

    /// Whether it is too soon to try the file again.
    pub(crate) fn excuses(&self, name: &FileName, stamp: Stamp, context: &Context) -> bool {
        let Some(fault) = self.files.get(name) else {
            return false;
        };
        let still_holds = match fault.cause {
            FaultCause::Unreadable | FaultCause::CannotStore => {
                context.now.moment < fault.at + RETRY
            }
            FaultCause::TooLarge(limit) => limit == context.settings.max_file_size.0,
            FaultCause::Private => true,
        };
        still_holds && fault.file.stamp == stamp
    }

    pub(crate) fn set_scan_errors(&mut self, scan_errors: &[ScanError], context: &mut Context) {
        self.scan_errors.clear();
        for scan_error in scan_errors {
            let (kind, message) = explain(scan_error);
            self.scan_errors.push((kind, context.log_error(message)));
        }
    }

    /// Whether a file that a full survey did not list may be there all the same.
    pub(crate) fn hide_files(&self) -> bool {
        self.scan_errors
            .iter()
            .any(|(kind, _)| *kind == AlarmKind::Folder)
    }

    /// Whether files may be coming that cannot be taken.
    pub(crate) fn block_intake(&self) -> bool {
        self.folder.is_some()
            || self
                .files
                .values()
                .any(|fault| fault.cause == FaultCause::CannotStore)
    }

    pub(crate) fn report(&self, status: &mut Status) {
        if let Some(fault) = &self.folder {
            status.raise_fault(AlarmKind::Folder, None, fault);
        }
        for (kind, fault) in &self.scan_errors {
            status.raise_fault(*kind, None, fault);
        }
        for kind in [AlarmKind::Storage, AlarmKind::Unsent] {
            let faults = self
                .files
                .values()
                .filter(|fault| fault.cause.alarm() == Some(kind));
            if let Some(newest) = faults.clone().max_by_key(|fault| fault.at) {
                status.raise_fault(kind, None, &newest.fault.among(faults.count()));
            }
        }
    }
}

impl FaultCause {
    fn alarm(self) -> Option<AlarmKind> {
        match self {
            Self::CannotStore => Some(AlarmKind::Storage),
            Self::Unreadable | Self::TooLarge(_) => Some(AlarmKind::Unsent),
            Self::Private => None,
        }
    }
}

fn explain(scan_error: &ScanError) -> (AlarmKind, String) {
    let message = match scan_error {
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
        ScanError::Miscased(path) => format!(
            "{path:?} is not sent, and misses `include` only by letter case; \
             add its spelling to `include`, or to `exclude`"
        ),
    };
    (AlarmKind::Overlooked, message)
}
