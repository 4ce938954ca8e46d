//! An order for a frame, and what comes of it.

use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use uflink_protocol::messages::{FileInfo, Placement};
use uflink_protocol::{ContentHash, FileId, FrameId, PeerName};
use uflink_radar::codec::{Bases, FrameVersion, Method, MethodSet};

use super::plans::{Fallback, Plan};
use crate::ship::spool::items::Item;

/// If the process has died this many times while encoding a file, the file goes as bzip2.
pub(super) const MOST_CRASHES: u32 = 4;

/// All that decides a frame's bytes, apart from the settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameSpec {
    pub plan: Plan,
    /// The methods that the shore has.
    pub decoder: MethodSet,
    pub frame_version: FrameVersion,
    /// Whether the shore has asked for the layers' metadata.
    pub has_metadata: bool,
    /// The lower of the ship's and the shore's `max-file-size`. A file's arrays must fit in it when
    /// unpacked.
    pub max_file_size: u64,
}

pub(crate) struct EncodeOrder {
    pub shore: PeerName,
    pub spec: FrameSpec,
    pub item: Arc<Item>,
    pub bases: Bases<Arc<Item>>,
    pub chosen_method: Method,
    pub max_memory: u64,
    /// Where the start of a whole log is to be read, since the spool has only its last piece.
    pub log_path: PathBuf,
}

impl EncodeOrder {
    /// Returns what the frame of a whole log is to hold, and the file that it is offered as. If
    /// the log's `start` is no longer aboard, the piece goes as a file of its own.
    pub(crate) fn join_log(&self, mut start: Vec<u8>, piece: Vec<u8>) -> (FileInfo, Vec<u8>) {
        let own = &self.item.label.file;
        start.extend(&piece);
        if ContentHash::of(&start) == own.content {
            return (self.spec.plan.file_of(&self.item), start);
        }
        let file = FileInfo {
            name: own.name.of_piece_at(own.offset()),
            length: piece.len() as u64,
            content: ContentHash::of(&piece),
            placement: Placement::Keep,
            ..own.clone()
        };
        (file, piece)
    }

    pub(crate) fn method(&self, crashes: u32) -> Method {
        if self.spec.plan.fallback == Fallback::Bzip2 || crashes >= MOST_CRASHES {
            return Method::Bzip2;
        }
        self.chosen_method
    }
}

pub(crate) struct EncodingOutcome {
    pub shore: PeerName,
    pub spec: FrameSpec,
    pub frame: Result<Encoded, EncodeError>,
    pub unreadable: Vec<Unreadable>,
}

pub(crate) enum EncodeError {
    /// The file could not be read from the spool, so no other method would do better.
    Disk(String),
    Codec(String),
}

#[derive(Clone)]
pub(crate) struct Encoded {
    pub bytes: Bytes,
    pub id: FrameId,
    /// What the frame really needs. The codec ignores a reference that does not help.
    pub bases: Bases<ContentHash>,
    /// What was given up to make it, why, and the fix. It completes a sentence about the file.
    pub given_up: Option<String>,
    /// What it holds, if that is not its item's file as the label gives it.
    pub file: Option<FileInfo>,
}

impl Encoded {
    pub(crate) fn new(bytes: Vec<u8>, bases: Bases<ContentHash>) -> Self {
        Self {
            id: FrameId::of(&bytes),
            bytes: bytes.into(),
            bases,
            given_up: None,
            file: None,
        }
    }
}

/// A copy in the spool that turned out to be damaged or gone.
pub(crate) struct Unreadable {
    pub id: FileId,
    pub cause: String,
}
