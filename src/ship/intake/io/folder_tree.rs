//! Reading the watched folder and the folders inside it.
//!
//! It remembers just enough to tell which folders have changed, and which names in them are new.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, DirEntry, Metadata};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::mem::discriminant;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Instant;

use uflink_protocol::FileName;
use uflink_protocol::time::Time;

use super::held_file::stamp_of;
use super::inotify::Hints;
use super::overlooked_volumes::VolumeFinder;
use super::reach::Reach;
use crate::service::storage::disk_error::{is_absence, is_folder};
use crate::ship::intake::listing::{FileStat, Listing, ScanError, ScanOrder, ScanScope, Stamp};
use crate::ship::settings::name_filter::Choice;
use crate::ship::settings::source::{Source, name_in};

/// Some file systems keep a folder's time only this finely, so the folder can change and keep its
/// time.
const COARSEST_TIME_SECONDS: u64 = 2;

/// One folder, as it was last read.
#[derive(Default)]
struct Read {
    inode: u64,
    stamp: Option<Stamp>,
    is_stamp_sure: bool,
    /// A hash of each name with its inode, so that a file that replaces another is new.
    entries: HashSet<u64>,
    /// If `subfolders` is off, this includes links to folders.
    subfolders: Vec<PathBuf>,
    enters_subfolders: bool,
    scan_errors: Vec<ScanError>,
}

pub(crate) struct Tree {
    /// The watched folder's path, with every link resolved.
    root: PathBuf,
    hints: Hints,
    /// By their paths below the watched folder.
    folders: BTreeMap<PathBuf, Read>,
    hasher: RandomState,
    volume_finder: VolumeFinder,
    /// What the last full scan found in the subfolders, if `subfolders` is off.
    overlooked: Option<ScanError>,
    /// What the last full scan found, if a source's inherited `include` fitted none of its files.
    not_included: Option<ScanError>,
}

/// One pass over the tree.
struct Pass<'a> {
    reach: Reach<'a>,
    scope: ScanScope,
    listing: Listing,
    /// A file that is not excluded, and misses `include`.
    not_included: Option<PathBuf>,
}

impl Tree {
    pub(crate) fn new(root: PathBuf, hints: Hints) -> Self {
        Self {
            root,
            hints,
            folders: BTreeMap::new(),
            hasher: RandomState::new(),
            volume_finder: VolumeFinder::default(),
            overlooked: None,
            not_included: None,
        }
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// Fails only if the watched folder itself cannot be read.
    pub(crate) fn scan(&mut self, source: Source, order: &ScanOrder) -> io::Result<Listing> {
        let started = Instant::now();
        let mut listing = match order.scope {
            Some(scope) => self.list_folders(
                scope,
                Reach::new(self.root.clone(), source, &order.settings),
            )?,
            None => {
                fs::read_dir(&self.root)?;
                Listing::default()
            }
        };
        for name in &order.names {
            match fs::metadata(self.root.join(source.path_of(name))) {
                Ok(file) if file.is_file() && source.wants(name) => {
                    listing.files.insert(name.clone(), found(&file));
                }
                Err(error) if !is_absence(&error) && source.wants(name) => {
                    listing.has_failed_lookups = true;
                }
                _ => listing.missing.push(name.clone()),
            }
        }
        listing.took = started.elapsed();
        Ok(listing)
    }

    fn list_folders(&mut self, scope: ScanScope, reach: Reach) -> io::Result<Listing> {
        let source = reach.source;
        let mut pass = Pass {
            reach,
            scope,
            listing: Listing::default(),
            not_included: None,
        };
        let mut earlier = std::mem::take(&mut self.folders);
        let mut waiting = vec![PathBuf::new()];
        while let Some(folder) = waiting.pop() {
            let is_root = folder.as_os_str().is_empty();
            let read = earlier.remove(&folder).unwrap_or_default();
            let read = match self.read(&folder, read, &mut pass) {
                Ok(read) => read,
                Err(error) if is_root => return Err(error),
                Err(error) => {
                    pass.note_unreadable(folder, &error);
                    continue;
                }
            };
            for scan_error in &read.scan_errors {
                add_if_new_in_kind(&mut pass.listing.scan_errors, scan_error.clone());
            }
            if source.subfolders {
                waiting.extend(read.subfolders.iter().cloned());
            } else if scope == ScanScope::Everything {
                self.overlooked = self
                    .volume_finder
                    .find_volume(&pass.reach, &read.subfolders)
                    .map(ScanError::VolumeInSubfolder);
            }
            self.folders.insert(folder, read);
        }
        if !source.subfolders {
            pass.listing.scan_errors.extend(self.overlooked.clone());
        }
        if !source.inherits_include || !pass.listing.files.is_empty() {
            self.not_included = None;
        } else if scope == ScanScope::Everything {
            self.not_included = pass.not_included.map(ScanError::NotIncluded);
        }
        pass.listing.scan_errors.extend(self.not_included.clone());
        Ok(pass.listing)
    }

    fn read(&mut self, folder: &Path, earlier: Read, pass: &mut Pass) -> io::Result<Read> {
        let path = self.root.join(folder);
        let details = fs::metadata(&path)?;
        let stamp = stamp_of(&details);
        let is_unchanged = earlier.stamp == Some(stamp) && earlier.inode == details.ino();
        let is_as_before =
            is_unchanged && earlier.enters_subfolders == pass.reach.source.subfolders;
        if is_as_before && earlier.is_stamp_sure && pass.scope == ScanScope::NewNames {
            return Ok(earlier);
        }
        // The folder is watched before it is read, so that no new file is missed in between.
        if !is_unchanged {
            if earlier.inode != details.ino() {
                self.hints.unwatch(&path);
            }
            self.hints.watch(&path);
        }
        let mut read = Read {
            inode: details.ino(),
            stamp: Some(stamp),
            is_stamp_sure: Time::now().wall.abs_diff(stamp.changed.seconds) > COARSEST_TIME_SECONDS,
            entries: HashSet::with_capacity(earlier.entries.len()),
            enters_subfolders: pass.reach.source.subfolders,
            ..Read::default()
        };
        if pass.scope == ScanScope::NewNames {
            read.scan_errors = earlier.scan_errors;
        }
        for entry in fs::read_dir(&path)? {
            let entry = entry?;
            pass.listing.names_read += 1;
            let name = entry.file_name();
            let hash = self.hasher.hash_one((&name, entry.ino()));
            read.entries.insert(hash);
            // This does not follow links, so no link to a folder is entered.
            let kind = entry.file_type();
            if kind.as_ref().is_ok_and(|kind| kind.is_dir()) {
                pass.add_subfolder(folder.join(name), &mut read);
            } else if kind.is_ok_and(|kind| kind.is_symlink()) && pass.leads_to_other_folder(&entry)
            {
                pass.add_linked_folder(folder.join(name), &mut read);
            } else if pass.scope == ScanScope::Everything || !earlier.entries.contains(&hash) {
                pass.add_file(&entry, folder.join(name), &mut read);
            }
        }
        Ok(read)
    }
}

impl Pass<'_> {
    fn add_subfolder(&self, path: PathBuf, read: &mut Read) {
        match self.reach.may_enter(&path) {
            Ok(true) => {}
            Err(error) if self.reach.source.subfolders => {
                let scan_error = ScanError::Unreadable(path, error.to_string());
                return add_if_new_in_kind(&mut read.scan_errors, scan_error);
            }
            _ => return,
        }
        let source = self.reach.source;
        let depth = path.components().count() + usize::from(source.name.is_some());
        if depth > FileName::MOST_FOLDERS {
            add_if_new_in_kind(&mut read.scan_errors, ScanError::TooDeep(path));
        } else if source.subfolders && self.reach.is_named_as_source(&path) {
            add_if_new_in_kind(&mut read.scan_errors, ScanError::NamedAsSource(path));
        } else {
            read.subfolders.push(path);
        }
    }

    /// A link within the tree hides nothing. One that cannot be followed is looked at as a file.
    fn leads_to_other_folder(&self, link: &DirEntry) -> bool {
        let path = link.path();
        matches!(is_folder(&path), Ok(true))
            && path
                .canonicalize()
                .is_ok_and(|real| !real.starts_with(&self.reach.root))
    }

    fn add_linked_folder(&self, path: PathBuf, read: &mut Read) {
        let target = self.reach.root.join(&path).canonicalize();
        if target.is_ok_and(|folder| self.reach.is_another_sources(&folder)) {
            return;
        }
        if !self.reach.source.subfolders {
            // It is searched for volumes, as any other subfolder then is.
            self.add_subfolder(path, read);
        } else if !self.reach.source.filter.excludes(&path) {
            add_if_new_in_kind(&mut read.scan_errors, ScanError::LinkedFolder(path));
        }
    }

    fn add_file(&mut self, entry: &DirEntry, path: PathBuf, read: &mut Read) {
        let source = self.reach.source;
        let scan_error = match (source.filter.choose(&path), name_in(source.name, &path)) {
            (Choice::Ignored, _) => {
                if source.inherits_include && !source.filter.excludes(&path) {
                    self.not_included = Some(path);
                }
                return;
            }
            (Choice::Miscased, _) => ScanError::Miscased(path),
            (Choice::Wanted, None) => ScanError::TooDeep(path),
            (Choice::Wanted, Some(name)) => match details_of(entry) {
                Ok(file) if file.is_file() => {
                    self.listing.files.insert(name, found(&file));
                    return;
                }
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    ScanError::Unreadable(path, error.to_string())
                }
                _ => return,
            },
        };
        add_if_new_in_kind(&mut read.scan_errors, scan_error);
    }

    fn note_unreadable(&mut self, folder: PathBuf, error: &io::Error) {
        // It has been removed since its parent was read.
        if error.kind() != ErrorKind::NotFound {
            add_if_new_in_kind(
                &mut self.listing.scan_errors,
                ScanError::Unreadable(folder, error.to_string()),
            );
        }
    }
}

fn found(file: &Metadata) -> FileStat {
    FileStat {
        stamp: stamp_of(file),
        inode: file.ino(),
    }
}

/// A link to a file counts as that file.
fn details_of(entry: &DirEntry) -> io::Result<Metadata> {
    if entry.file_type()?.is_symlink() {
        fs::metadata(entry.path())
    } else {
        entry.metadata()
    }
}

/// One example of each kind says what is wrong, however many there are.
fn add_if_new_in_kind(scan_errors: &mut Vec<ScanError>, scan_error: ScanError) {
    if !scan_errors
        .iter()
        .any(|known| discriminant(known) == discriminant(&scan_error))
    {
        scan_errors.push(scan_error);
    }
}
