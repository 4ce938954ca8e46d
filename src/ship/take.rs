//! Moving one file from the watched folder into the spool.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use super::core::{Item, Setback, Sight, Stamp, TakeOrder, Taken};
use super::prepare::prepare;
use super::private;
use super::spool::SpoolFolder;
use crate::link::Layer;
use crate::link::message::Modified;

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

/// A file counts as taken only once all that is made from it is durable. Its glance is handed to
/// `announce` as soon as that is.
pub(super) fn take(order: &TakeOrder, spool: &SpoolFolder, announce: impl Fn(Item)) -> Taken {
    let mut sight = Sight::default();
    let mut items = Vec::new();
    let mut store = |parcel| {
        match spool.add(parcel)? {
            Some(item) if item.label.file.layer() == Layer::Glance => announce(item),
            item => items.extend(item),
        }
        Ok(())
    };
    let outcome = read(order).and_then(|bytes| prepare(order, bytes, &mut sight, &mut store));
    Taken {
        sight,
        items,
        outcome,
    }
}

/// Without the flag, a pipe put in the file's place would block for ever.
pub(super) fn open_without_blocking(path: &Path) -> io::Result<File> {
    let no_blocking = rustix::fs::OFlags::NONBLOCK.bits().cast_signed();
    File::options()
        .read(true)
        .custom_flags(no_blocking)
        .open(path)
}

fn read(order: &TakeOrder) -> Result<Vec<u8>, Setback> {
    let settings = &order.settings;
    let stamp = order.seen.stamp;
    let path = settings.watch.join(order.name.as_path());
    let unreadable = |error: io::Error| match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => Setback::Gone,
        _ => Setback::Unreadable(error.to_string()),
    };
    // Before it is opened, since the key may well be unreadable.
    let listed = path.metadata().map_err(unreadable)?;
    if private::is_own_file(&path, &listed, settings).map_err(unreadable)? {
        return Err(Setback::Private);
    }
    if stamp.length > settings.max_file_size.0 {
        return Err(Setback::TooLarge);
    }
    let file = open_without_blocking(&path).map_err(unreadable)?;
    let mut bytes = Vec::with_capacity(stamp.length as usize);
    (&file)
        .take(stamp.length)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;

    // Deleting or renaming the file changes its other time, and what was read is then still sound.
    let read = file.metadata().map_err(unreadable)?;
    if !order.matches(stamp_of(&read), &bytes) || !private::is_one_file(&listed, &read) {
        return Err(Setback::Changed);
    }
    if private::is_private_text(&bytes, settings).map_err(unreadable)? {
        return Err(Setback::Private);
    }
    Ok(bytes)
}
