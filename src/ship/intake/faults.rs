//! The files that cannot be taken, and what else keeps files from being sent.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::Moment;

use super::complete_file::CompleteFile;
use super::listing::{Obstacle, Stamp};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::fault::Fault;
use crate::ship::context::Context;

/// Long enough to spare a failing disk, short enough that a fix is soon noticed.
const RETRY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Unreadable,
    CannotStore,
    /// Over this limit.
    TooLarge(u64),
    Private,
}

struct Trouble {
    file: CompleteFile,
    cause: Cause,
    at: Moment,
    fault: Fault,
}

#[derive(Default)]
pub(crate) struct Troubles {
    /// Each stays until its file is taken or has gone.
    files: BTreeMap<FileName, Trouble>,
    /// Why the watched folder cannot be read.
    pub folder: Option<Fault>,
    obstacles: Vec<(AlarmKind, Fault)>,
    /// Counts the changes to `files`.
    revision: u64,
}

impl Troubles {
    /// Returns the cause that the file had before.
    pub(crate) fn add(
        &mut self,
        file: CompleteFile,
        cause: Cause,
        fault: Fault,
        now: Moment,
    ) -> Option<Cause> {
        self.revision += 1;
        let earlier = self.files.insert(
            file.name.clone(),
            Trouble {
                file,
                cause,
                at: now,
                fault,
            },
        )?;
        Some(earlier.cause)
    }

    pub(crate) fn remove(&mut self, name: &FileName) -> Option<Cause> {
        let trouble = self.files.remove(name)?;
        self.revision += 1;
        Some(trouble.cause)
    }

    pub(crate) fn cause(&self, name: &FileName) -> Option<Cause> {
        Some(self.files.get(name)?.cause)
    }

    pub(crate) fn file(&self, name: &FileName) -> Option<&CompleteFile> {
        Some(&self.files.get(name)?.file)
    }

    /// Those that will go if their trouble ends.
    pub(crate) fn retried_files(&self) -> impl Iterator<Item = &CompleteFile> {
        let is_retried =
            |trouble: &&Trouble| matches!(trouble.cause, Cause::Unreadable | Cause::CannotStore);
        self.files
            .values()
            .filter(is_retried)
            .map(|trouble| &trouble.file)
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &FileName> {
        self.files.keys()
    }

    /// Whether it is too soon to try the file again.
    pub(crate) fn excuses(&self, name: &FileName, stamp: Stamp, context: &Context) -> bool {
        let Some(trouble) = self.files.get(name) else {
            return false;
        };
        let still_holds = match trouble.cause {
            Cause::Unreadable | Cause::CannotStore => context.now.moment < trouble.at + RETRY,
            Cause::TooLarge(limit) => limit == context.settings.max_file_size.0,
            Cause::Private => true,
        };
        still_holds && trouble.file.stamp == stamp
    }

    pub(crate) fn set_obstacles(&mut self, obstacles: &[Obstacle], context: &mut Context) {
        self.obstacles.clear();
        for obstacle in obstacles {
            let (kind, message) = explain(obstacle);
            self.obstacles.push((kind, context.log_error(message)));
        }
    }

    /// Whether a file that a full survey did not list may be there all the same.
    pub(crate) fn hide_files(&self) -> bool {
        self.obstacles
            .iter()
            .any(|(kind, _)| *kind == AlarmKind::Folder)
    }

    /// Whether files may be coming that cannot be taken.
    pub(crate) fn block_intake(&self) -> bool {
        self.folder.is_some()
            || self
                .files
                .values()
                .any(|trouble| trouble.cause == Cause::CannotStore)
    }

    pub(crate) fn report(&self, status: &mut Status) {
        if let Some(fault) = &self.folder {
            status.raise_fault(AlarmKind::Folder, None, fault);
        }
        for (kind, fault) in &self.obstacles {
            status.raise_fault(*kind, None, fault);
        }
        for kind in [AlarmKind::Storage, AlarmKind::Unsent] {
            let troubles = self
                .files
                .values()
                .filter(|trouble| trouble.cause.alarm() == Some(kind));
            if let Some(newest) = troubles.clone().max_by_key(|trouble| trouble.at) {
                status.raise_fault(kind, None, &newest.fault.among(troubles.count()));
            }
        }
    }
}

impl Cause {
    fn alarm(self) -> Option<AlarmKind> {
        match self {
            Self::CannotStore => Some(AlarmKind::Storage),
            Self::Unreadable | Self::TooLarge(_) => Some(AlarmKind::Unsent),
            Self::Private => None,
        }
    }
}

fn explain(obstacle: &Obstacle) -> (AlarmKind, String) {
    let message = match obstacle {
        Obstacle::Unreadable(path, error) => {
            let message = format!(
                "cannot read {path:?} in the watched folder: {error}; \
                 let the sender read it, or add it to `exclude`"
            );
            return (AlarmKind::Folder, message);
        }
        Obstacle::VolumeInSubfolder(path) => format!(
            "volumes in the subfolder {path:?} are not sent; \
             set `subfolders = true`, or add the folder to `exclude`"
        ),
        Obstacle::LinkedFolder(path) => format!(
            "{path:?} is a link to a folder elsewhere, whose files are not sent; \
             bind-mount that folder in its place, or add the link to `exclude`"
        ),
        Obstacle::TooDeep(path) => format!(
            "{path:?} is not sent, since its path is too long or over {} folders deep; \
             watch a folder nearer to it, or add it to `exclude`",
            FileName::MOST_FOLDERS
        ),
        Obstacle::Miscased(path) => format!(
            "{path:?} is not sent, and misses `include` only by letter case; \
             add its spelling to `include`, or to `exclude`"
        ),
    };
    (AlarmKind::Overlooked, message)
}
