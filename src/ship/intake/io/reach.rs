//! Which folders inside a watched one belong to it.

use std::io;
use std::path::{Path, PathBuf};

use crate::service::storage::state_lock::owner_of;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::source::Source;

pub(super) struct Reach<'a> {
    /// The watched folder's path, with every link resolved.
    pub root: PathBuf,
    pub source: Source<'a>,
    settings: &'a ShipSettings,
    /// The same for every source's folder that can be found.
    all_roots: Vec<PathBuf>,
}

impl<'a> Reach<'a> {
    pub(super) fn new(root: PathBuf, source: Source<'a>, settings: &'a ShipSettings) -> Self {
        let all_roots = settings.sources().map(|it| it.watch.canonicalize());
        Self {
            root,
            source,
            settings,
            all_roots: all_roots.flatten().collect(),
        }
    }

    /// Whether a folder is to be searched. `path` is the part below the root.
    pub(super) fn may_enter(&self, path: &Path) -> io::Result<bool> {
        // Every ext4 disk has this one, and only root may read it.
        if self.source.filter.excludes(path) || path.ends_with("lost+found") {
            return Ok(false);
        }
        let folder = self.root.join(path);
        // A shore's state changes with each delivery, so sending that would never end.
        Ok(!self.is_another_sources(&folder) && owner_of(&folder)?.is_none())
    }

    /// Such a folder's files go as that source's, and must not go twice.
    pub(super) fn is_another_sources(&self, folder: &Path) -> bool {
        self.all_roots.iter().any(|root| root == folder)
    }

    /// Whether the files of this subfolder would have the names of a source's.
    pub(super) fn is_named_as_source(&self, path: &Path) -> bool {
        let mut names = self.settings.sources().filter_map(|it| it.name);
        self.source.name.is_none() && names.any(|name| path == Path::new(name.as_str()))
    }
}
