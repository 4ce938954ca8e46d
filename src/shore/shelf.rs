//! One ship's references and partial frames. Both can be lost at the cost of bytes alone.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::link::message::FileInfo;
use crate::link::{ContentHash, FrameId, References};
use crate::service::durable;

const MOST_PARTIAL_FRAMES: usize = 8;
const INDEX: &str = "index.json";

/// The shore's own copies, since consumers move delivered files away.
pub(super) struct ReferenceShelf {
    folder: PathBuf,
    index: References,
}

impl ReferenceShelf {
    pub(super) fn open(folder: PathBuf) -> Self {
        durable::sweep(&folder);
        Self {
            index: durable::load(&folder.join(INDEX)).unwrap_or_default(),
            folder,
        }
    }

    fn path(&self, content: ContentHash) -> PathBuf {
        self.folder.join(format!("{content}.gz"))
    }

    /// Checks the copy without holding it in memory, since a whole fleet may ask at once.
    pub(super) fn has(&self, content: ContentHash, limit: u64) -> bool {
        let hash = |file| {
            Ok(blake3::Hasher::new()
                .update_reader(flate2::read::GzDecoder::new(file).take(limit))?
                .finalize())
        };
        File::open(self.path(content))
            .and_then(hash)
            .is_ok_and(|hash| hash == content.0)
    }

    /// `None` if the copy is absent or damaged.
    pub(super) fn read(&self, content: ContentHash, limit: u64) -> Option<Vec<u8>> {
        durable::inflate(&fs::read(self.path(content)).ok()?, limit)
            .ok()
            .filter(|bytes| ContentHash::of(bytes) == content)
    }

    pub(super) fn add(&mut self, file: &FileInfo, bytes: &[u8]) -> io::Result<()> {
        self.index.add(file, References::SHORE_ROOM);
        let kept: std::collections::BTreeSet<PathBuf> = self
            .index
            .iter()
            .map(|reference| self.path(reference.content))
            .collect();
        for stale in durable::list(&self.folder)
            .iter()
            .filter(|path| path.extension().is_some_and(|end| end == "gz") && !kept.contains(*path))
        {
            fs::remove_file(stale)?;
        }
        durable::save(&self.folder.join(INDEX), &self.index)?;
        durable::write(
            &self.path(file.content),
            &durable::deflate(Vec::new(), bytes)?,
        )
    }
}

/// Frames that have partly arrived. They are not synced: a frame that a power loss garbles fails its hash and is sent again.
pub(super) struct PartialFrames {
    folder: PathBuf,
    /// Least recently offered first.
    order: Vec<PathBuf>,
}

impl PartialFrames {
    pub(super) fn open(folder: PathBuf) -> Self {
        let mut order = durable::list(&folder);
        order.sort_by_key(|path| path.metadata().and_then(|file| file.modified()).ok());
        Self { folder, order }
    }

    fn path(&self, frame: FrameId) -> PathBuf {
        self.folder.join(frame.to_string())
    }

    /// Makes room for the frame, and says how much of it is here.
    pub(super) fn start(&mut self, frame: FrameId) -> io::Result<u64> {
        let path = self.path(frame);
        self.order.retain(|other| *other != path);
        for stale in self
            .order
            .drain(..self.order.len().saturating_sub(MOST_PARTIAL_FRAMES - 1))
        {
            let _ = fs::remove_file(stale);
        }
        fs::create_dir_all(&self.folder)?;
        self.order.push(path.clone());
        Ok(open(&path)?.metadata()?.len())
    }

    pub(super) fn write(&self, frame: FrameId, offset: u64, chunk: &[u8]) -> io::Result<()> {
        open(&self.path(frame))?.write_all_at(chunk, offset)
    }

    pub(super) fn read(&self, frame: FrameId) -> io::Result<Vec<u8>> {
        fs::read(self.path(frame))
    }

    pub(super) fn remove(&mut self, frame: FrameId) {
        let path = self.path(frame);
        self.order.retain(|other| *other != path);
        let _ = fs::remove_file(path);
    }
}

fn open(path: &Path) -> io::Result<File> {
    File::options()
        .create(true)
        .write(true)
        .truncate(false)
        .open(path)
}
