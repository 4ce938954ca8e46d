//! The work on the disk that one ship's messages need. It decides nothing.

use std::fs;
use std::path::{Path, PathBuf};

use uflink_protocol::ContentHash;
use uflink_protocol::messages::FileInfo;

use super::partial_files::PartialFrames;
use crate::service::runtime::watchdog::Watchdog;
use crate::service::storage::disk_error::{AtPath, DiskError, if_present, in_words};
use crate::shore::action::{FrameJob, ReceiveJob};
use crate::shore::event::{FrameReply, ShipEvent};
use crate::shore::publish::io::reference_store;

/// Checking a reference is allowed as long as work on a file of this size.
const REFERENCE_BYTES: u64 = 20_000_000;

pub(crate) struct ReceiveWorker {
    ship_folder: PathBuf,
    /// Where the ship's exact files are published.
    inbox: PathBuf,
    partial: PartialFrames,
}

impl ReceiveWorker {
    pub(crate) fn new(ship_folder: &Path, inbox: PathBuf) -> Self {
        Self {
            inbox,
            ship_folder: ship_folder.to_owned(),
            partial: PartialFrames::new(ship_folder),
        }
    }

    /// Returns what the core is to be told.
    pub(crate) fn perform(&self, job: ReceiveJob, watchdog: &Watchdog) -> Option<ShipEvent> {
        let _watch = match job {
            ReceiveJob::Frame(_, FrameJob::CheckReferences { .. }) => {
                watchdog.watch("reading a reference", REFERENCE_BYTES)
            }
            ReceiveJob::Frame(_, FrameJob::FindInInbox(ref file)) => {
                watchdog.watch("reading the inbox", file.length)
            }
            _ => watchdog.watch("writing a frame", 0),
        };
        match job {
            ReceiveJob::Frame(connection, job) => {
                Some(ShipEvent::Frame(connection, self.work_on_frame(job)))
            }
            ReceiveJob::DropFrame(frame) => {
                self.partial.remove(frame);
                None
            }
        }
    }

    fn is_in_inbox(&self, file: &FileInfo) -> Result<bool, DiskError> {
        let path = self.inbox.join(file.name.as_path());
        let details = if_present(path.symlink_metadata()).at(&path)?;
        if !details.is_some_and(|details| details.is_file() && details.len() == file.length) {
            return Ok(false);
        }
        let bytes = if_present(fs::read(&path)).at(&path)?;
        Ok(bytes.is_some_and(|bytes| ContentHash::of(&bytes) == file.content))
    }

    fn has_references(&self, contents: &[ContentHash], limit: u64) -> Result<bool, DiskError> {
        for &content in contents {
            if !reference_store::has(&self.ship_folder, content, limit)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn work_on_frame(&self, job: FrameJob) -> FrameReply {
        match job {
            FrameJob::CheckReferences {
                contents,
                max_file_size,
            } => FrameReply::HasReference(in_words(self.has_references(&contents, max_file_size))),
            FrameJob::FindInInbox(file) => FrameReply::IsInInbox(in_words(self.is_in_inbox(&file))),
            FrameJob::Open(frame) => FrameReply::Opened(in_words(self.partial.start(frame))),
            FrameJob::Write {
                frame,
                offset,
                bytes,
            } => {
                let written = self.partial.write(frame, offset, &bytes);
                FrameReply::Written(in_words(written))
            }
        }
    }
}
