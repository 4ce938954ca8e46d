//! What goes into the spool for a log: the bytes that have been added since it was last read.
//!
//! The whole log is hashed each time, since only that shows that its start is still as it was.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use blake3::Hasher;
use uflink_protocol::ContentHash;
use uflink_protocol::messages::{Fidelity, LogPlace, Placement};
use uflink_radar::formats::wrapper::PROBE_BYTES;

use super::new_item::{ItemBuilder, Store};
use super::whole_file::starts_a_volume;
use crate::ship::intake::history::file_record::{FileRecord, LogPrefix, LogRecord};
use crate::ship::intake::listing::Stamp;
use crate::ship::intake::take_order::{LogOrder, Purpose, TakeError, TakeOrder};

/// `stamp` is the file's as it is now, which may be newer than the order's. Returns what the journal
/// is then to say.
pub(crate) fn prepare_piece(
    order: &TakeOrder,
    log: &LogOrder,
    mut file: impl Read + Seek,
    mut stamp: Stamp,
    store: Store,
) -> Result<FileRecord, TakeError> {
    if log.own.is_some_and(|own| stamp.length < own.length) {
        return Err(TakeError::Rewritten);
    }
    if order.purpose == Purpose::Requested {
        stamp = order.record.stamp;
    }
    let (start, mut hasher) = match log.own {
        Some(own) => {
            let start = log.start.unwrap_or(own.end());
            let mut hasher = Hasher::new();
            hash_up_to(start.offset, &mut file, &mut hasher)?;
            (start, hasher)
        }
        None => start_of_new_log(order, &log.others, &mut file, stamp.length)?,
    };
    let length = stamp.length.saturating_sub(start.offset);
    order.check_memory_for(length)?;
    let piece = read_at(start.offset, length, &mut file)?;

    if let Some(own) = log.own {
        let known = piece.get(..own.length.saturating_sub(start.offset) as usize);
        let known = known.ok_or(TakeError::Rewritten)?;
        if hasher.clone().update(known).finalize() != own.content.0 {
            return Err(TakeError::Rewritten);
        }
        if order.purpose == Purpose::New && !log.is_dropped && stamp.length == own.length {
            return Err(TakeError::SameContent);
        }
    }
    let content = ContentHash(*hasher.update(&piece).finalize().as_bytes());
    let piece_hash = ContentHash::of(&piece);

    let mut builder = ItemBuilder::new(order.name.clone(), order);
    builder.modified = stamp.modified;
    builder.placement = Placement::Append(start);
    let mut new_item = builder.pack(piece, content, Fidelity::Exact, None);
    new_item.label.file.length = stamp.length;
    new_item.label.piece = Some(piece_hash);
    new_item.label.is_on_request = order.purpose == Purpose::Requested;
    let record = FileRecord {
        is_taken: true,
        content: Some(content),
        item: Some(new_item.label.file.id()),
        log: Some(LogRecord {
            began: log.began.unwrap_or(stamp.modified.seconds),
            resume: None,
        }),
        ..FileRecord::untaken(stamp, order.record.sequence)
    };
    store.add(new_item)?;
    Ok(record)
}

/// A log that has been rotated begins with all that was sent under its old name, and only its rest
/// need go. The hasher has had the bytes before the place.
fn start_of_new_log(
    order: &TakeOrder,
    others: &[LogPrefix],
    file: &mut (impl Read + Seek),
    length: u64,
) -> Result<(LogPlace, Hasher), TakeError> {
    if starts_a_volume(&read_at(0, length.min(PROBE_BYTES), file)?) {
        return Err(TakeError::NoLog);
    }
    let mut candidates =
        Vec::from_iter(others.iter().filter(|it| (1..=length).contains(&it.length)));
    candidates.sort_by_key(|other| other.length);
    let mut hasher = Hasher::new();
    let mut longest = (LogPlace::start_of(order.record.sequence), hasher.clone());
    for other in candidates {
        hash_up_to(other.length, file, &mut hasher)?;
        if hasher.finalize() == other.content.0 {
            longest = (other.end(), hasher.clone());
        }
    }
    Ok(longest)
}

/// Goes on from as much as the hasher has had.
fn hash_up_to(
    end: u64,
    file: &mut (impl Read + Seek),
    hasher: &mut Hasher,
) -> Result<(), TakeError> {
    let start = file.seek(SeekFrom::Start(hasher.count())).map_err(failed)?;
    hasher
        .update_reader(file.take(end - start))
        .map_err(failed)?;
    if hasher.count() < end {
        return Err(TakeError::Changed);
    }
    Ok(())
}

fn read_at(offset: u64, length: u64, file: &mut (impl Read + Seek)) -> Result<Vec<u8>, TakeError> {
    let mut bytes = vec![0; length as usize];
    file.seek(SeekFrom::Start(offset)).map_err(failed)?;
    file.read_exact(&mut bytes).map_err(failed)?;
    Ok(bytes)
}

fn failed(error: io::Error) -> TakeError {
    match error.kind() {
        ErrorKind::UnexpectedEof => TakeError::Changed,
        _ => TakeError::of_reading(error),
    }
}
