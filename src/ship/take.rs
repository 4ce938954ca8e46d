//! Moving one file from the watched folder into the spool.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};

use super::core::{Item, Seen, Setback, Stamp, TakeOrder, Taken};
use super::prepare::prepare;
use super::spool::SpoolFolder;
use crate::link::FileName;
use crate::link::message::Modified;
use crate::service::journal::Journal;

pub(super) fn stamp_of(metadata: &Metadata) -> Stamp {
    let time = |seconds, nanoseconds: i64| Modified {
        seconds,
        nanoseconds: nanoseconds as u32,
    };
    Stamp {
        modified: time(metadata.mtime(), metadata.mtime_nsec()),
        changed: time(metadata.ctime(), metadata.ctime_nsec()),
        length: metadata.len(),
    }
}

/// A file counts as taken only once all that is made from it is durable.
pub(super) fn take(
    order: &TakeOrder,
    spool: &SpoolFolder,
    seen: &mut Journal<FileName, Seen>,
) -> Taken {
    let mut items = Vec::new();
    let outcome = store(order, spool, &mut items).and_then(|()| {
        let taken = Seen {
            is_taken: true,
            ..order.seen
        };
        seen.insert(vec![(order.name.clone(), taken)])
            .map_err(cannot_store)
    });
    Taken { items, outcome }
}

fn store(order: &TakeOrder, spool: &SpoolFolder, items: &mut Vec<Item>) -> Result<(), Setback> {
    for parcel in prepare(order, read(order)?)? {
        items.extend(spool.add(parcel).map_err(cannot_store)?);
    }
    Ok(())
}

fn cannot_store(error: io::Error) -> Setback {
    Setback::CannotStore(error.to_string())
}

fn read(order: &TakeOrder) -> Result<Vec<u8>, Setback> {
    let stamp = order.seen.stamp;
    if stamp.length > order.settings.max_file_size.0 {
        return Err(Setback::TooLarge);
    }
    let unreadable = |error: io::Error| Setback::Unreadable(error.to_string());
    // Without this flag, a pipe put in the file's place would block for ever.
    let no_blocking = rustix::fs::OFlags::NONBLOCK.bits().cast_signed();
    let path = order.settings.watch.join(order.name.as_path());
    let file = File::options()
        .read(true)
        .custom_flags(no_blocking)
        .open(path)
        .map_err(unreadable)?;
    let mut bytes = Vec::with_capacity(stamp.length as usize);
    (&file)
        .take(stamp.length)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;

    // Deleting or renaming the file changes its other time, and what was read is then still sound.
    let after = stamp_of(&file.metadata().map_err(unreadable)?);
    let is_unchanged = after.modified == stamp.modified && after.length == stamp.length;
    if !is_unchanged || bytes.len() as u64 != stamp.length {
        return Err(Setback::NotYet);
    }
    Ok(bytes)
}
