//! Which files one ship's part of the inbox holds just now.
//!
//! Each folder is read once, since asking a share for each of a year's files would take minutes.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use uflink_protocol::{FileName, Layer, PeerName};

use crate::service::storage::disk_error::{AtPath, DiskError, is_about_name, is_absence};
use crate::shore::history::record::without_wrapper;
use crate::shore::publish::publication::Kind;

type Names = HashSet<Vec<u8>>;

pub(crate) struct InboxIndex<'a> {
    inbox: &'a Path,
    ship: &'a PeerName,
    /// For each layer, by subfolder.
    folders: [HashMap<PathBuf, Names>; 4],
    /// Why a folder could not be read, if one could not.
    pub failure: Option<DiskError>,
}

impl<'a> InboxIndex<'a> {
    pub(crate) fn new(inbox: &'a Path, ship: &'a PeerName) -> Self {
        Self {
            inbox,
            ship,
            folders: Default::default(),
            failure: None,
        }
    }

    /// Whether it holds this layer of the file that the ship lists under `name`.
    pub(crate) fn has(&mut self, name: &FileName, layer: Layer) -> bool {
        let names = self.names_in(name.as_path().parent().unwrap_or(Path::new("")), layer);
        let has = |name: &FileName| names.contains(name.last_part());
        let has_layer = || has(&name.with_uf_added()) || has(&name.as_netcdf());
        !names.is_empty()
            && (has(name)
                || (layer != Layer::Exact && has_layer())
                || without_wrapper(name).is_some_and(|plain| has(&plain)))
    }

    fn names_in(&mut self, subfolder: &Path, layer: Layer) -> &Names {
        let folders = &mut self.folders[layer as usize];
        if !folders.contains_key(subfolder) {
            let path = Kind::File(layer)
                .folder(self.inbox, self.ship)
                .join(subfolder);
            let names = read_names(&path).at(&path).unwrap_or_else(|error| {
                self.failure = Some(error);
                Names::new()
            });
            folders.insert(subfolder.to_owned(), names);
        }
        &folders[subfolder]
    }
}

fn read_names(folder: &Path) -> io::Result<Names> {
    let entries = match fs::read_dir(folder) {
        // The inbox cannot hold a folder whose name it refuses.
        Err(error) if is_absence(&error) || is_about_name(&error) => return Ok(Names::new()),
        entries => entries?,
    };
    let mut names = Names::new();
    for entry in entries {
        let entry = entry?;
        if entry.file_type().is_ok_and(|kind| !kind.is_dir()) {
            names.insert(entry.file_name().into_vec());
        }
    }
    Ok(names)
}
