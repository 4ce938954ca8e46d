//! Holding a complete file open while it waits for the spool.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::process::{Resource, getrlimit};
use uflink_protocol::ContentHash;
use uflink_protocol::messages::Modified;

use crate::ship::intake::listing::Stamp;

/// This is half of the limit on open files that a process usually has.
const MOST_HELD: u64 = 512;
const SAMPLE_BYTES: u64 = 4096;

pub(crate) fn most_held() -> usize {
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    MOST_HELD.min(limit / 2) as usize
}

pub(super) fn stamp_of(metadata: &Metadata) -> Stamp {
    let time = |seconds, nanoseconds: i64| Modified {
        seconds,
        nanoseconds: nanoseconds as u32,
    };
    Stamp {
        modified: time(metadata.mtime(), metadata.mtime_nsec()),
        changed: time(metadata.ctime(), metadata.ctime_nsec()),
        length: metadata.len(),
    }
}

/// Without the flag, a pipe put in the file's place would block for ever.
pub(crate) fn open_without_blocking(path: &Path) -> io::Result<File> {
    let no_blocking = rustix::fs::OFlags::NONBLOCK.bits().cast_signed();
    File::options()
        .read(true)
        .custom_flags(no_blocking)
        .open(path)
}

pub(crate) struct HeldFile {
    pub file: File,
    length: u64,
    /// Hashes of the file's start, middle and end, as they were when it was opened.
    samples: [ContentHash; 3],
}

impl HeldFile {
    pub(crate) fn new(file: File, length: u64) -> io::Result<Self> {
        Ok(Self {
            samples: sample(&file, length)?,
            file,
            length,
        })
    }

    /// Holding a file does not stop a writer from filling it anew. One that only adds to it, and
    /// perhaps corrects its header, leaves some sample as it was.
    pub(super) fn was_overwritten(&self) -> io::Result<bool> {
        if self.file.metadata()?.len() < self.length {
            return Ok(true);
        }
        let now = sample(&self.file, self.length)?;
        Ok(now.iter().zip(&self.samples).all(|(now, then)| now != then))
    }
}

fn sample(file: &File, length: u64) -> io::Result<[ContentHash; 3]> {
    let bytes = SAMPLE_BYTES.min(length);
    let hash_at = |offset| -> io::Result<ContentHash> {
        let mut sample = vec![0; bytes as usize];
        file.read_exact_at(&mut sample, offset)?;
        Ok(ContentHash::of(&sample))
    };
    let last = length - bytes;
    Ok([hash_at(0)?, hash_at(last / 2)?, hash_at(last)?])
}
