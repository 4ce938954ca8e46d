//! Errors of the disk, with their path and their fix.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustix::io::Errno;

#[derive(Debug, thiserror::Error)]
#[error("{path:?}: {cause}; {}", fix_for(cause))]
pub(crate) struct DiskError {
    pub path: PathBuf,
    pub cause: io::Error,
}

pub(crate) trait AtPath<T> {
    /// Adds the path that an error is about.
    fn at(self, path: &Path) -> Result<T, DiskError>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T, DiskError> {
        self.map_err(|cause| DiskError {
            path: path.to_owned(),
            cause,
        })
    }
}

/// For a core, which only shows the error.
pub(crate) fn in_words<T>(outcome: Result<T, DiskError>) -> Result<T, String> {
    outcome.map_err(|error| error.to_string())
}

fn fix_for(error: &io::Error) -> &'static str {
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "free some space"
        }
        ErrorKind::PermissionDenied => "give it to the daemon's user, as with `chown -R`",
        ErrorKind::ReadOnlyFilesystem => {
            "mount it for writing, and under systemd add it to `ReadWritePaths=`"
        }
        ErrorKind::NotADirectory | ErrorKind::IsADirectory | ErrorKind::AlreadyExists => {
            "move away whatever is in its place"
        }
        _ => "check the disk or the share that it is on",
    }
}

/// Whether the disk has said for certain that there is no such file.
pub(crate) fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Whether a file system has refused a name, as a Windows share does one with a colon.
pub(crate) fn is_about_name(error: &io::Error) -> bool {
    matches!(
        Errno::from_io_error(error),
        Some(Errno::INVAL | Errno::ILSEQ | Errno::NAMETOOLONG)
    )
}

/// `None` if the file is absent. A file that cannot be read just now is an error.
pub(crate) fn if_present<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) if is_absence(&error) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Follows links, and is `false` for an absent path.
pub(crate) fn is_file(path: &Path) -> io::Result<bool> {
    Ok(if_present(path.metadata())?.is_some_and(|found| found.is_file()))
}

/// Follows links, and is `false` for an absent path.
pub(crate) fn is_folder(path: &Path) -> io::Result<bool> {
    Ok(if_present(path.metadata())?.is_some_and(|found| found.is_dir()))
}
