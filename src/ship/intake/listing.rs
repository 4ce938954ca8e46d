//! The order for a scan of the watched folder, and what it finds.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::FileName;
use uflink_protocol::messages::Modified;
use uflink_radar::formats::wrapper;

use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::source::SourceName;

/// A file's times and length. They change whenever its content may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub modified: Modified,
    /// This is the ctime. Unlike the modification time, no program can set it.
    pub changed: Modified,
    pub length: u64,
}

impl Stamp {
    /// Whether the two differ at most as `chmod` or a rename makes them.
    pub(crate) fn has_same_data(self, other: Self) -> bool {
        self.modified == other.modified && self.length == other.length
    }
}

/// A file as a scan finds it.
#[derive(Clone, Copy)]
pub(crate) struct FileStat {
    pub stamp: Stamp,
    /// It tells a file that has been replaced from one that has been changed.
    pub inode: u64,
}

/// What inotify has just seen happen to a file. It is only a hint, since events can be lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hint {
    /// Opened as soon as it was made.
    Opened,
    Wrote,
    Closed,
    RenamedIn,
    RenamedAway,
    Removed,
    /// Anything else that says nothing of a writer, such as a link or new permissions.
    Changed,
}

/// How much of the folder to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScanScope {
    /// The names that are new, in the folders that have changed.
    NewNames,
    Everything,
}

/// Where `watch` leads, and after it the folder that it has lately led to, if there is one.
pub(crate) type Folders = Arc<[PathBuf]>;

pub(crate) struct ScanOrder {
    pub source: SourceName,
    /// These are looked up one by one, whatever the scope is.
    pub names: Vec<FileName>,
    /// The inode of each file that has been seen and is not yet complete.
    pub settling: BTreeMap<FileName, u64>,
    pub scope: Option<ScanScope>,
    pub settings: Arc<ShipSettings>,
}

/// What a scan found. It lists only the files that the settings want.
#[derive(Default)]
pub(crate) struct Listing {
    pub files: BTreeMap<FileName, FileStat>,
    /// The names that were asked for and are not there.
    pub missing: Vec<FileName>,
    /// Whether looking up any of those names failed with an error.
    pub has_failed_lookups: bool,
    /// All the errors that are known, if the scan had a scope.
    pub scan_errors: Vec<ScanError>,
    pub folders: Option<Folders>,
    /// How many names the scan read, wanted or not.
    pub names_read: usize,
    pub took: Duration,
}

/// Something that keeps files from being seen. Paths are those below the watched folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ScanError {
    Unreadable(PathBuf, String),
    VolumeInSubfolder(PathBuf),
    LinkedFolder(PathBuf),
    TooDeep(PathBuf),
    Miscased(PathBuf),
    /// A subfolder of the top-level `watch` has the name of a source.
    NamedAsSource(PathBuf),
    /// Like every other file of its source, it misses the top level's `include`.
    NotIncluded(PathBuf),
}

/// The name under which a wrapped volume is sent.
pub(crate) fn unwrapped_name(name: &FileName) -> FileName {
    let plain = wrapper::plain_name(name.as_bytes()).to_vec();
    plain.try_into().unwrap_or_else(|_| name.clone())
}

/// A key that the files of one series share: the extension, or if there is none, the name without
/// its digits.
pub(super) fn series_of(name: &FileName) -> Vec<u8> {
    let name = wrapper::plain_name(name.last_part());
    let mut series = match name.iter().rposition(|&byte| byte == b'.') {
        Some(dot) if name[dot..].iter().any(u8::is_ascii_alphabetic) => {
            name[dot..].to_ascii_lowercase()
        }
        _ => name.to_vec(),
    };
    series.retain(|byte| !byte.is_ascii_digit());
    series
}
