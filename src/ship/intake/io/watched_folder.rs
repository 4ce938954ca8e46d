//! The folder that `watch` leads to, and for a while the one that it led to before.
//!
//! A processor may repoint a link, or rename the folder aside, while its last scan is still being
//! written there. The two folders are read as one, in which the newer hides the older's names.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};
use tracing::info;

use super::folder_tree::Tree;
use super::inotify::Hints;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::storage::disk_error::{DiskError, if_present, is_absence};
use crate::service::storage::durable;
use crate::ship::event::{Event, FolderEvent};
use crate::ship::intake::listing::{Listing, ScanError, ScanOrder};
use crate::ship::settings::source::{Source, SourceName};

/// The former folder is read for the longest time that an unfinished volume is ever waited for.
const FORMER_READ_FOR: Duration = Duration::from_secs(3600);

/// One folder, told from any other that takes its path or its inode.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Location {
    path: PathBuf,
    inode: u64,
    /// `None` where the file system does not keep it.
    born: Option<SystemTime>,
}

impl Location {
    fn new(path: PathBuf, details: &Metadata) -> Self {
        Self {
            path,
            inode: details.ino(),
            born: details.created().ok(),
        }
    }

    fn is(&self, details: &Metadata) -> bool {
        details.is_dir() && details.ino() == self.inode && details.created().ok() == self.born
    }

    /// Where it is now: at its path, or beside that under another name.
    fn find(&self) -> io::Result<Option<Self>> {
        if if_present(self.path.metadata())?.is_some_and(|details| self.is(&details)) {
            return Ok(Some(self.clone()));
        }
        // Inode numbers are used again, so one alone proves nothing.
        if self.born.is_none() {
            return Ok(None);
        }
        let Ok(entries) = fs::read_dir(durable::folder_of(&self.path)) else {
            return Ok(None);
        };
        for entry in entries {
            let entry = entry?;
            if let Some(details) = if_present(entry.metadata())?
                && self.is(&details)
            {
                return Ok(Some(Self::new(entry.path(), &details)));
            }
        }
        Ok(None)
    }
}

/// What `watched.json` holds.
#[derive(Default, Serialize, Deserialize)]
struct Locations {
    watch: PathBuf,
    current: Option<Location>,
    former: Option<Location>,
}

pub(crate) struct WatchedFolder {
    source: SourceName,
    locations: Locations,
    /// The path of `watched.json`.
    record: PathBuf,
    current: Option<Tree>,
    former: Option<Tree>,
    moved_at: Instant,
    core: Mailbox<Event>,
}

impl WatchedFolder {
    pub(crate) fn open(
        source: Source,
        record: PathBuf,
        core: Mailbox<Event>,
    ) -> Result<Self, DiskError> {
        let watch = source.watch;
        let mut locations: Locations = durable::load(&record)?.unwrap_or_default();
        // An operator who changes the setting wants no more of the old folder.
        if locations.watch != watch {
            locations = Locations {
                watch: watch.to_owned(),
                ..Locations::default()
            };
        }
        Ok(Self {
            source: source.name.cloned(),
            locations,
            record,
            current: None,
            former: None,
            moved_at: Instant::now(),
            core,
        })
    }

    pub(crate) fn is_for(&self, source: Source) -> bool {
        self.source.as_ref() == source.name && self.locations.watch == source.watch
    }

    /// Fails only if the watched folder itself cannot be read.
    pub(crate) fn scan(&mut self, source: Source, order: &ScanOrder) -> io::Result<Listing> {
        self.follow()?;
        let Some(current) = &mut self.current else {
            return Ok(Listing::default());
        };
        let mut listing = current.scan(source, order)?;
        let mut folders = vec![current.root().to_owned()];
        if let Some(former) = &mut self.former {
            folders.push(former.root().to_owned());
            match former.scan(source, order) {
                Ok(older) => add_older(&mut listing, older, order, current.root()),
                Err(error) if is_absence(&error) => {}
                Err(error) => {
                    listing.missing.clear();
                    listing.has_failed_lookups = true;
                    let path = former.root().to_owned();
                    listing
                        .scan_errors
                        .push(ScanError::Unreadable(path, error.to_string()));
                }
            }
        }
        listing.folders = Some(folders.into());
        Ok(listing)
    }

    /// Brings the trees up to date with where `watch` leads now.
    fn follow(&mut self) -> io::Result<()> {
        let path = self.locations.watch.canonicalize()?;
        let details = path.metadata()?;
        let now = Location::new(path, &details);
        if self.locations.current.as_ref() != Some(&now) {
            self.move_to(now, &details)?;
        } else if self.locations.former.is_some() && self.moved_at.elapsed() > FORMER_READ_FOR {
            self.locations.former = None;
            self.former = None;
            self.save();
        }
        if self.current.is_none() {
            self.current = self.locations.current.as_ref().map(|it| self.new_tree(it));
        }
        if self.former.is_none() {
            self.former = self.locations.former.as_ref().map(|it| self.new_tree(it));
        }
        Ok(())
    }

    fn move_to(&mut self, now: Location, details: &Metadata) -> io::Result<()> {
        let mut former = None;
        if let Some(earlier) = &self.locations.current
            && !earlier.is(details)
        {
            former = earlier.find()?;
        }
        if let Some(former) = &former {
            info!(now = ?now.path, before = ?former.path, "the watched folder has changed; the old one is read for another hour");
        }
        let earlier = self.current.take();
        let has_tree = earlier.is_some();
        self.former =
            earlier.filter(|tree| former.as_ref().is_some_and(|it| it.path == tree.root()));
        // A folder that has only now come to be watched has had no hints from its writers.
        if has_tree && self.former.is_none() {
            self.core
                .send_from_thread(Event::Folder(self.source.clone(), FolderEvent::Overflow));
        }
        self.locations.current = Some(now);
        self.locations.former = former;
        self.moved_at = Instant::now();
        self.save();
        Ok(())
    }

    fn new_tree(&self, location: &Location) -> Tree {
        let hints = Hints::new(
            self.source.clone(),
            location.path.clone(),
            self.core.clone(),
        );
        Tree::new(location.path.clone(), hints)
    }

    fn save(&self) {
        // The saved list matters only to a restart within an hour of a change, so a failure is
        // ignored.
        let _ = durable::save(&self.record, &self.locations);
    }
}

/// An unfinished file of the older folder is followed to its end, even if its name is hidden.
fn add_older(listing: &mut Listing, older: Listing, order: &ScanOrder, newer_root: &Path) {
    for (name, found) in older.files {
        let is_followed = order.settling.get(&name) == Some(&found.inode);
        let is_hidden = || {
            listing.files.contains_key(&name)
                || !matches!(
                    newer_root
                        .join(order.settings.source_of(&name).path_of(&name))
                        .try_exists(),
                    Ok(false)
                )
        };
        if is_followed || !is_hidden() {
            listing.files.insert(name, found);
        }
    }
    let missing_there = BTreeSet::from_iter(older.missing);
    listing.missing.retain(|name| missing_there.contains(name));
    listing.has_failed_lookups |= older.has_failed_lookups;
    listing.scan_errors.extend(older.scan_errors);
    listing.names_read += older.names_read;
    listing.took += older.took;
}
