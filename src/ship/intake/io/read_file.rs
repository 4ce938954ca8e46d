//! Moving one file from the watched folder into the spool.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use uflink_protocol::{FileName, Lane, Layer};

use super::held_file::{HeldFile, open_without_blocking, stamp_of};
use super::private_files;
use crate::service::runtime::memory_pool::{MemoryPool, Reservation};
use crate::service::storage::disk_error::if_present;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::listing::Stamp;
use crate::ship::intake::prepare::log_piece::prepare_piece;
use crate::ship::intake::prepare::new_item::{ItemStore, NewItem, Store};
use crate::ship::intake::prepare::whole_file::prepare;
use crate::ship::intake::take_order::{
    ContentInfo, LogOrder, Purpose, TakeError, TakeOrder, Taken,
};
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
    let outcome = match &order.log {
        Some(log) => take_piece(order, log, &mut store),
        None => read(order).and_then(|bytes| prepare(order, bytes, &mut content_info, &mut store)),
    };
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
    let (path, listed) = locate(settings.source_of(name).path_of(name), stamp, folders)
        .map_err(TakeError::of_reading)?;
    if private_files::is_own_file(&path, &listed, settings).map_err(TakeError::of_reading)? {
        return Err(TakeError::Private);
    }
    if listed.len() > settings.max_file_size.0 {
        return Err(TakeError::TooLarge);
    }
    let file = open_without_blocking(&path).map_err(TakeError::of_reading)?;
    if !private_files::is_one_file(&listed, &file.metadata().map_err(TakeError::of_reading)?) {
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
        .map_err(TakeError::of_reading)?;
    Ok(bytes)
}

fn held_file(order: &TakeOrder) -> Option<&HeldFile> {
    order.handle.as_ref()?.0.downcast_ref()
}

fn take_piece(order: &TakeOrder, log: &LogOrder, store: Store) -> Result<FileRecord, TakeError> {
    let settings = &order.settings;
    let opened;
    let file = match held_file(order) {
        Some(held) => &held.file,
        None => {
            opened = open(&order.name, order.record.stamp, &order.folders, settings)?;
            &opened
        }
    };
    let stamp = stamp_of(&file.metadata().map_err(TakeError::of_reading)?);
    if stamp.length > settings.max_file_size.0 {
        return Err(TakeError::TooLarge);
    }
    if private_files::holds_private_text(file, settings).map_err(TakeError::of_reading)? {
        return Err(TakeError::Private);
    }
    prepare_piece(order, log, file, stamp, store)
}

fn read(order: &TakeOrder) -> Result<Vec<u8>, TakeError> {
    if order.purpose == Purpose::EarlyGlance {
        return read_start(order);
    }
    let Some(held) = held_file(order) else {
        let file = open(
            &order.name,
            order.record.stamp,
            &order.folders,
            &order.settings,
        )?;
        return read_from(&file, order);
    };
    match read_from(&held.file, order) {
        Err(TakeError::Changed) if held.was_overwritten().map_err(TakeError::of_reading)? => {
            Err(TakeError::Overwritten)
        }
        outcome => outcome,
    }
}

fn read_from(mut file: &File, order: &TakeOrder) -> Result<Vec<u8>, TakeError> {
    let length = order.record.stamp.length;
    if file.metadata().map_err(TakeError::of_reading)?.len() != length {
        return Err(TakeError::Changed);
    }
    order.check_memory_for(length)?;
    let mut bytes = Vec::new();
    bytes
        .try_reserve_exact(length as usize)
        .map_err(|error| TakeError::of_reading(error.into()))?;
    file.rewind().map_err(TakeError::of_reading)?;
    file.take(length)
        .read_to_end(&mut bytes)
        .map_err(TakeError::of_reading)?;

    // Deleting or renaming the file changes its ctime and not its data, so only its mtime is
    // compared.
    if !order.matches(
        stamp_of(&file.metadata().map_err(TakeError::of_reading)?),
        &bytes,
    ) {
        return Err(TakeError::Changed);
    }
    if private_files::is_private_text(&bytes, &order.settings).map_err(TakeError::of_reading)? {
        return Err(TakeError::Private);
    }
    Ok(bytes)
}
