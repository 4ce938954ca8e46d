//! Keeps the shore's own copy of each of one ship's logs, since consumers move delivered files away.
//!
//! A copy is trusted no further than a hash has just shown it sound. If one is lost, the inbox's
//! stands in for it, or else the ship sends the whole log.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::OFlags;
use uflink_protocol::messages::{FileInfo, LogPlace, Sequence};

use crate::service::storage::disk_error::{AtPath, DiskError, if_present};
use crate::service::storage::durable;
use crate::shore::inbox::io::free_name::is_start_of;
use crate::shore::publish::publication::LogCopy;

/// A copy that has not grown for this long is removed. It outlasts a weekly rotation.
const KEPT_FOR: Duration = Duration::from_secs(10 * 86_400);

#[derive(Clone)]
pub(crate) struct LogCopies(PathBuf);

impl LogCopies {
    pub(crate) fn new(ship_folder: &Path) -> Self {
        Self(ship_folder.join("logs"))
    }

    /// Nothing may be writing to the folder.
    pub(super) fn sweep(&self) -> Result<(), DiskError> {
        durable::sweep(&self.0)?;
        self.remove_old();
        Ok(())
    }

    pub(super) fn path(&self, log: Sequence) -> PathBuf {
        self.0.join(log.0.to_string())
    }

    /// Adds a piece to the file's copy. Returns `false` if no file has the bytes that come before it.
    pub(super) fn extend(
        &self,
        file: &FileInfo,
        place: LogPlace,
        piece: &[u8],
        published: &Path,
    ) -> Result<bool, DiskError> {
        let own = self.path(file.sequence);
        if place.offset == 0 {
            self.begin(&own, io::empty(), piece).at(&own)?;
            return Ok(true);
        }
        if open_if_completed_by(&own, file, piece).at(&own)?.is_some() {
            write_at(&own, piece, place.offset).at(&own)?;
            return Ok(true);
        }
        let base = self.path(place.log);
        let start = match open_if_completed_by(&base, file, piece).at(&base)? {
            Some(start) => Some(start),
            // The inbox's copy may be a consumer's by now, and so unreadable.
            None => open_if_completed_by(published, file, piece).unwrap_or(None),
        };
        let Some(start) = start else {
            return Ok(false);
        };
        self.begin(&own, start.take(place.offset), piece).at(&own)?;
        Ok(true)
    }

    fn begin(&self, path: &Path, mut start: impl Read, piece: &[u8]) -> io::Result<()> {
        self.remove_old();
        durable::create_folder(&self.0)?;
        durable::write_with(path, |file| {
            io::copy(&mut start, file)?;
            file.write_all(piece)
        })
    }

    /// Whatever stays is tried again when the next log begins.
    fn remove_old(&self) {
        for path in durable::list(&self.0).unwrap_or_default() {
            let modified = path.metadata().and_then(|details| details.modified());
            if modified.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > KEPT_FOR)) {
                let _ = fs::remove_file(path);
            }
        }
    }

    pub(super) fn read(&self, copy: LogCopy) -> io::Result<io::Take<File>> {
        Ok(File::open(self.path(copy.log))?.take(copy.length))
    }

    /// Brings a published log up to the copy's length, in place. Returns it, unless it is gone, has
    /// other bytes, or may not be written.
    pub(super) fn extend_published(&self, copy: LogCopy, path: &Path) -> io::Result<Option<File>> {
        let Ok(mut published) = open_plainly(path, File::options().read(true).append(true)) else {
            return Ok(None);
        };
        let mut own = self.read(copy)?;
        if !is_start_of(&published, &mut own)? {
            return Ok(None);
        }
        io::copy(&mut own, &mut published)?;
        Ok(Some(published))
    }
}

/// No link is followed, and a pipe in the file's place cannot block.
fn open_plainly(path: &Path, options: &mut fs::OpenOptions) -> io::Result<File> {
    let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK;
    let file = options
        .custom_flags(flags.bits().cast_signed())
        .open(path)?;
    if !file.metadata()?.is_file() {
        return Err(io::ErrorKind::NotFound.into());
    }
    Ok(file)
}

/// Opens `path` if its start and the piece together are the file.
fn open_if_completed_by(path: &Path, file: &FileInfo, piece: &[u8]) -> io::Result<Option<File>> {
    let Some(mut start) = if_present(open_plainly(path, File::options().read(true)))? else {
        return Ok(None);
    };
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader((&start).take(file.offset()))?;
    hasher.update(piece);
    start.rewind()?;
    let is_whole = hasher.count() == file.length && hasher.finalize() == file.content.0;
    Ok(is_whole.then_some(start))
}

fn write_at(path: &Path, piece: &[u8], offset: u64) -> io::Result<()> {
    let file = File::options().write(true).open(path)?;
    file.write_all_at(piece, offset)?;
    durable::unless_unsupported(file.sync_data(), path)
}
