//! Looking for volumes in subfolders that are not being sent, so that the status can say so.

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use uflink_radar::formats::wrapper::{PROBE_BYTES, starts_a_volume};

use super::held_file::open_without_blocking;
use super::reach::Reach;
use crate::service::runtime::tasks::catch_panic;
use crate::ship::settings::name_filter::Choice;

// These bound the cost of one search, whatever the tree holds.
const MOST_FOLDERS: usize = 200;
const MOST_NAMES_A_FOLDER: usize = 50;
const MOST_NEW_READS: usize = 20;
const MOST_REMEMBERED: usize = MOST_FOLDERS * MOST_NAMES_A_FOLDER;

#[derive(Default)]
pub(crate) struct VolumeFinder {
    /// Whether each file that has been read is a volume, and its length then.
    results: BTreeMap<PathBuf, (u64, bool)>,
    reads_left: usize,
}

impl VolumeFinder {
    /// Returns the one of `subfolders` that a volume lies in, or below.
    pub(super) fn find_volume(&mut self, reach: &Reach, subfolders: &[PathBuf]) -> Option<PathBuf> {
        self.reads_left = MOST_NEW_READS;
        if self.results.len() > MOST_REMEMBERED {
            self.results.clear();
        }

        let mut waiting: VecDeque<PathBuf> = subfolders.iter().cloned().collect();
        for _ in 0..MOST_FOLDERS {
            let folder = waiting.pop_front()?;
            let entries = fs::read_dir(reach.root.join(&folder))
                .into_iter()
                .flatten()
                .flatten();
            for entry in entries.take(MOST_NAMES_A_FOLDER) {
                let path = folder.join(entry.file_name());
                let Ok(details) = entry.metadata() else {
                    continue;
                };
                if details.is_dir() {
                    if matches!(reach.may_enter(&path), Ok(true)) {
                        // Downwards first, since dated trees keep their files at the bottom.
                        waiting.push_front(path);
                    }
                } else if details.is_file()
                    && reach.source.filter.choose(&path) != Choice::Ignored
                    && self.is_volume(&entry.path(), details.size())
                {
                    return folder.iter().next().map(PathBuf::from);
                }
            }
        }
        None
    }

    fn is_volume(&mut self, path: &Path, length: u64) -> bool {
        // A file that was too short to tell may have grown.
        if let Some(&(length_then, result)) = self.results.get(path)
            && (length_then == length || length_then >= PROBE_BYTES)
        {
            return result;
        }
        if self.reads_left == 0 {
            return false;
        }
        self.reads_left -= 1;
        let mut start = Vec::new();
        let read = open_without_blocking(path)
            .and_then(|file| file.take(PROBE_BYTES).read_to_end(&mut start));
        if read.is_err() {
            // Nothing is remembered, so the next full scan tries again.
            return false;
        }
        let result = catch_panic(|| Ok(starts_a_volume(&start))).unwrap_or(false);
        self.results.insert(path.to_owned(), (length, result));
        result
    }
}
