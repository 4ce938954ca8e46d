//! Moving one file from the watched folder into the spool.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use uflink_protocol::{FileName, Lane, Layer};

use super::held_file::{HeldFile, open_without_blocking, stamp_of};
use super::private_files;
use crate::service::runtime::memory_pool::{MemoryPool, Reservation};
use crate::service::storage::disk_error::{if_present, is_absence};
use crate::ship::intake::listing::Stamp;
use crate::ship::intake::prepare::new_item::{ItemStore, NewItem};
use crate::ship::intake::prepare::whole_file::prepare;
use crate::ship::intake::take_order::{ContentInfo, Purpose, TakeError, TakeOrder, Taken};
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::spool::io::spool_folder::SpoolFolder;
use crate::ship::spool::items::Item;

/// A file counts as taken only once all that is made from it is durable. Its glance is handed to
/// `announce` as soon as that is.
pub(crate) fn take(
    order: &TakeOrder,
    spool: &SpoolFolder,
    memory: &MemoryPool,
    announce: &dyn Fn(Item),
) -> Taken {
    let mut content_info = ContentInfo::default();
    let mut store = SpoolStore {
        order,
        spool,
        memory,
        announce,
        items: Vec::new(),
        reservation: None,
    };
    let outcome =
        read(order).and_then(|bytes| prepare(order, bytes, &mut content_info, &mut store));
    Taken {
        name: order.name.clone(),
        content_info,
        items: store.items,
        outcome,
    }
}

struct SpoolStore<'a> {
    order: &'a TakeOrder,
    spool: &'a SpoolFolder,
    memory: &'a MemoryPool,
    announce: &'a dyn Fn(Item),
    /// Those that have not been announced.
    items: Vec<Item>,
    reservation: Option<Reservation>,
}

impl ItemStore for SpoolStore<'_> {
    fn add(&mut self, new_item: NewItem) -> Result<(), TakeError> {
        match self.spool.add(new_item)? {
            Some(item) if item.label.file.layer() == Layer::Glance => (self.announce)(item),
            item => self.items.extend(item),
        }
        Ok(())
    }

    fn wait_for_memory(&mut self, bytes: u64) {
        let order = self.order;
        // Only a large file has a thread of its own. Any other would hold up those behind it.
        let may_wait = order.purpose.lane(order.record.stamp.length) == Lane::Large;
        let max_memory = order.settings.max_memory.0;
        self.reservation = Some(self.memory.reserve(bytes, max_memory, may_wait));
    }
}

/// Opens the file that has this name now, unless it is one that is never sent.
pub(crate) fn open(
    name: &FileName,
    stamp: Stamp,
    folders: &[PathBuf],
    settings: &ShipSettings,
) -> Result<File, TakeError> {
    // This is checked before the file is opened, since the sender may well be unable to read the
    // key.
    let (path, listed) =
        locate(settings.source_of(name).path_of(name), stamp, folders).map_err(unreadable)?;
    if private_files::is_own_file(&path, &listed, settings).map_err(unreadable)? {
        return Err(TakeError::Private);
    }
    if listed.len() > settings.max_file_size.0 {
        return Err(TakeError::TooLarge);
    }
    let file = open_without_blocking(&path).map_err(unreadable)?;
    if !private_files::is_one_file(&listed, &file.metadata().map_err(unreadable)?) {
        return Err(TakeError::Changed);
    }
    Ok(file)
}

/// If more than one folder has the name, the stamp tells which file is meant.
fn locate(below: &Path, stamp: Stamp, folders: &[PathBuf]) -> io::Result<(PathBuf, Metadata)> {
    let mut first = None;
    for folder in folders {
        let path = folder.join(below);
        match if_present(path.metadata())? {
            Some(file) if stamp_of(&file).has_same_data(stamp) => return Ok((path, file)),
            Some(file) => first = first.or(Some((path, file))),
            None => {}
        }
    }
    first.ok_or(ErrorKind::NotFound.into())
}

fn unreadable(error: io::Error) -> TakeError {
    if is_absence(&error) {
        return TakeError::Gone;
    }
    let fix = match error.kind() {
        ErrorKind::PermissionDenied => "let the sender read it, and it will go",
        _ => "check the disk or the share that it is on; it is tried again",
    };
    TakeError::Unreadable(format!("{error}; {fix}"))
}

/// Reads as much as a file that is being written held at the last scan.
fn read_start(order: &TakeOrder) -> Result<Vec<u8>, TakeError> {
    let is_too_long = order.record.stamp.length > order.settings.max_memory.0 / 2;
    if is_too_long || order.settings.grid_of(&order.name).is_some() {
        return Err(TakeError::NoEarlyGlance);
    }
    let stamp = order.record.stamp;
    let file = open(&order.name, stamp, &order.folders, &order.settings)?;
    let mut bytes = Vec::new();
    file.take(stamp.length)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

fn read(order: &TakeOrder) -> Result<Vec<u8>, TakeError> {
    if order.purpose == Purpose::EarlyGlance {
        return read_start(order);
    }
    let held = order
        .handle
        .as_ref()
        .and_then(|handle| handle.0.downcast_ref::<HeldFile>());
    let Some(held) = held else {
        let file = open(
            &order.name,
            order.record.stamp,
            &order.folders,
            &order.settings,
        )?;
        return read_from(&file, order);
    };
    match read_from(&held.file, order) {
        Err(TakeError::Changed) if held.was_overwritten().map_err(unreadable)? => {
            Err(TakeError::Overwritten)
        }
        outcome => outcome,
    }
}

fn read_from(mut file: &File, order: &TakeOrder) -> Result<Vec<u8>, TakeError> {
    let length = order.record.stamp.length;
    if file.metadata().map_err(unreadable)?.len() != length {
        return Err(TakeError::Changed);
    }
    // The file and its frame are both in memory while it is encoded.
    let max_memory = order.settings.max_memory;
    if length > max_memory.0 / 2 {
        let why = format!(
            "it is over half of max-memory, {max_memory}; raise that, or give the host more"
        );
        return Err(TakeError::Unreadable(why));
    }
    let mut bytes = Vec::new();
    bytes
        .try_reserve_exact(length as usize)
        .map_err(|error| unreadable(error.into()))?;
    file.rewind().map_err(unreadable)?;
    file.take(length)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;

    // Deleting or renaming the file changes its ctime and not its data, so only its mtime is
    // compared.
    if !order.matches(stamp_of(&file.metadata().map_err(unreadable)?), &bytes) {
        return Err(TakeError::Changed);
    }
    if private_files::is_private_text(&bytes, &order.settings).map_err(unreadable)? {
        return Err(TakeError::Private);
    }
    Ok(bytes)
}
