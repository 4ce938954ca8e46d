//! The thread that reads the watched folders. It never waits for a file to be taken.

use std::io;
use std::sync::Arc;

use uflink_protocol::FileName;

use super::held_file::{HeldFile, stamp_of};
use super::watched_folder::WatchedFolder;
use super::{open_writers, read_file};
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::watchdog::Watchdog;
use crate::ship::action::ScanJob;
use crate::ship::event::{Event, FolderEvent};
use crate::ship::intake::complete_file::Handle;
use crate::ship::intake::listing::{Listing, ScanOrder, ScanScope, Stamp};
use crate::ship::intake::take_order::{Inspected, Inspection, TakeError};
use crate::ship::io::state_folder::StateFolder;

/// The watchdog allows a full scan as long as it would allow a file of this size, since a share can
/// be huge.
const FULL_SCAN_BYTES: u64 = 30_000_000;

pub(crate) struct ScanWorker {
    state: StateFolder,
    /// A source's is opened at its first scan.
    folders: Vec<WatchedFolder>,
    core: Mailbox<Event>,
    watchdog: Watchdog,
}

impl ScanWorker {
    pub(crate) fn new(
        top_level: WatchedFolder,
        state: StateFolder,
        core: Mailbox<Event>,
        watchdog: Watchdog,
    ) -> Self {
        Self {
            state,
            folders: vec![top_level],
            core,
            watchdog,
        }
    }

    pub(crate) fn perform(&mut self, job: ScanJob) {
        let bytes = match &job {
            ScanJob::List(order) if order.scope == Some(ScanScope::Everything) => FULL_SCAN_BYTES,
            _ => 0,
        };
        let _watch = self.watchdog.watch("scanning the watched folder", bytes);
        let (source, event) = match job {
            ScanJob::List(order) => {
                let listing = self.list(&order).map_err(|error| error.to_string());
                (order.source, FolderEvent::Listed(listing))
            }
            ScanJob::Inspect(order) => (
                order.source.clone(),
                FolderEvent::Inspected(self.inspect(order)),
            ),
            ScanJob::Respond(response) => return response.send(),
        };
        self.core.send_from_thread(Event::Folder(source, event));
    }

    fn list(&mut self, order: &ScanOrder) -> io::Result<Listing> {
        let settings = &order.settings;
        self.folders
            .retain(|folder| settings.sources().any(|source| folder.is_for(source)));
        let source = settings.source(order.source.as_ref());
        let source = source.ok_or(io::ErrorKind::NotFound)?;
        if let Some(folder) = self.folders.iter_mut().find(|it| it.is_for(source)) {
            return folder.scan(source, order);
        }
        let record = self.state.watched_path(source.name);
        let folder = WatchedFolder::open(source, record, self.core.clone());
        let mut folder = folder.map_err(io::Error::other)?;
        let listing = folder.scan(source, order);
        self.folders.push(folder);
        listing
    }

    /// The files are opened first, since the search for their writers is slow.
    fn inspect(&self, order: Inspection) -> Vec<Inspected> {
        let mut room = order.most_held;
        let mut files = Vec::new();
        for (name, stamp) in order.files.iter().cloned() {
            let outcome = if room > 0 {
                hold(&name, stamp, &order).map(Some)
            } else {
                Ok(None)
            };
            let handle = match outcome {
                Ok(handle) => handle,
                // The file is left for the next scan.
                Err(TakeError::Changed | TakeError::Gone) => continue,
                // Taking the file will report what is wrong with it.
                Err(_) => None,
            };
            room -= usize::from(handle.is_some());
            files.push(Inspected {
                name,
                has_writer: None,
                handle,
            });
        }
        // A log is taken whether or not it is open.
        if order.logs.len() < order.files.len() {
            open_writers::find(&order.folders, &order.settings, &mut files);
        }
        files
    }
}

fn hold(name: &FileName, stamp: Stamp, order: &Inspection) -> Result<Handle, TakeError> {
    let file = read_file::open(name, stamp, &order.folders, &order.settings)?;
    let now = stamp_of(&file.metadata().map_err(TakeError::of_reading)?);
    if !now.has_same_data(stamp) && !order.logs.contains(name) {
        return Err(TakeError::Changed);
    }
    let held = HeldFile::new(file, now.length).map_err(TakeError::of_reading)?;
    Ok(Handle(Arc::new(held)))
}
