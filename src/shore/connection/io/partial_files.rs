//! Frames that have partly arrived.
//!
//! They are not synced: a frame that a power loss garbles fails its hash and is sent again.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use uflink_protocol::FrameId;

use crate::service::storage::disk_error::{AtPath, DiskError, if_present};
use crate::service::storage::durable;

pub(crate) struct PartialFrames {
    folder: PathBuf,
}

impl PartialFrames {
    pub(crate) fn new(ship_folder: &Path) -> Self {
        Self {
            folder: ship_folder.join("partial"),
        }
    }

    /// Lists the frames, least recently written first, and removes whatever is not one.
    pub(crate) fn sweep(&self) -> Result<Vec<FrameId>, DiskError> {
        let mut paths = durable::list(&self.folder)?;
        // The order only decides which frame makes way first.
        paths.sort_by_cached_key(|path| path.metadata().and_then(|file| file.modified()).ok());
        let mut frames = Vec::new();
        for path in paths {
            match durable::parse_stem(&path) {
                Some(frame) => frames.push(frame),
                None => drop(fs::remove_file(path)),
            }
        }
        Ok(frames)
    }

    /// Returns how much of the frame is here.
    pub(crate) fn start(&self, frame: FrameId) -> Result<u64, DiskError> {
        fs::create_dir_all(&self.folder).at(&self.folder)?;
        let details = self.open(frame).and_then(|file| file.metadata());
        Ok(details.at(&self.folder)?.len())
    }

    pub(crate) fn write(&self, frame: FrameId, offset: u64, chunk: &[u8]) -> Result<(), DiskError> {
        let file = self.open(frame).at(&self.folder)?;
        file.write_all_at(chunk, offset).at(&self.folder)
    }

    /// `None` if it is gone.
    pub(crate) fn read(&self, frame: FrameId) -> Result<Option<Vec<u8>>, DiskError> {
        if_present(fs::read(self.path(frame))).at(&self.folder)
    }

    pub(crate) fn remove(&self, frame: FrameId) {
        // One that stays is listed again at the next start.
        let _ = fs::remove_file(self.path(frame));
    }

    fn path(&self, frame: FrameId) -> PathBuf {
        self.folder.join(frame.to_string())
    }

    fn open(&self, frame: FrameId) -> io::Result<File> {
        File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(self.path(frame))
    }
}
