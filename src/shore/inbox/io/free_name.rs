//! The name that a file gets in the inbox: its own, or else `NAME~2`, `NAME~3` and so on.
//!
//! Some processors write one name for months, so the work here must not grow with the copies.

use std::fs::{File, Metadata};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use uflink_protocol::FileName;

use crate::service::storage::disk_error::if_present;

/// This many of the last copies are compared with the new file, in case one is that very file.
const COPIES_CHECKED: u32 = 16;
/// FAT keeps times no finer than this.
const COARSEST_TIME_SECONDS: u64 = 2;

/// `None` if `folder` has this very file, as when the ledger was lost and the inbox was not.
pub(crate) fn find(folder: &Path, name: &FileName, staged: &Path) -> io::Result<Option<FileName>> {
    let path_of = |number| folder.join(name.numbered(number).as_path());
    let look_up = |number| if_present(path_of(number).symlink_metadata());
    let Some(first) = look_up(1)? else {
        return Ok(Some(name.clone()));
    };
    let own = staged.metadata()?;
    if is_as_long(&first, &own) && begins_with(staged, &path_of(1))? {
        return Ok(None);
    }

    let free = free_number(|number| Ok(look_up(number)?.is_some()))?;
    for number in free.saturating_sub(COPIES_CHECKED).max(2)..free {
        if let Some(copy) = look_up(number)?
            && is_as_long(&copy, &own)
            && copy.mtime().abs_diff(own.mtime()) <= COARSEST_TIME_SECONDS
            && begins_with(staged, &path_of(number))?
        {
            return Ok(None);
        }
    }
    Ok(Some(name.numbered(free)))
}

/// A numbered form of a name that is taken.
pub(crate) fn numbered(folder: &Path, name: &FileName) -> io::Result<FileName> {
    let look_up = |number| {
        if_present(
            folder
                .join(name.numbered(number).as_path())
                .symlink_metadata(),
        )
    };
    Ok(name.numbered(free_number(|number| Ok(look_up(number)?.is_some()))?))
}

/// A number that is free and follows one that is taken, given that 1 is taken.
fn free_number(mut is_taken: impl FnMut(u32) -> io::Result<bool>) -> io::Result<u32> {
    let mut taken = 1;
    let mut free: u32 = 2;
    while is_taken(free)? {
        taken = free;
        let doubled = free.checked_mul(2);
        free = doubled.ok_or_else(|| io::Error::other("every name for the file is taken"))?;
    }
    while taken + 1 < free {
        let middle = taken.midpoint(free);
        if is_taken(middle)? {
            taken = middle;
        } else {
            free = middle;
        }
    }
    Ok(free)
}

fn is_as_long(other: &Metadata, staged: &Metadata) -> bool {
    other.is_file() && other.len() == staged.len()
}

/// It is `false` if a consumer has moved `start` away, or has made it its own.
pub(crate) fn begins_with(whole: &Path, start: &Path) -> io::Result<bool> {
    match File::open(start) {
        Ok(start) => is_start_of(start, File::open(whole)?),
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::NotFound | ErrorKind::PermissionDenied
            ) =>
        {
            Ok(false)
        }
        Err(error) => Err(error),
    }
}

/// It reads no more of `whole` than `start` has. It stops at the first difference, which two volumes
/// have in their first header.
pub(crate) fn is_start_of(start: impl Read, mut whole: impl Read) -> io::Result<bool> {
    let mut start = BufReader::new(start);
    let mut theirs = Vec::new();
    loop {
        let ours = start.fill_buf()?;
        let length = ours.len();
        theirs.clear();
        whole
            .by_ref()
            .take(length as u64)
            .read_to_end(&mut theirs)?;
        if length == 0 || ours != theirs {
            return Ok(length == 0);
        }
        start.consume(length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_number_after_a_hundred_thousand_is_found_in_few_lookups() {
        for copies in [1, 2, 3, 1200, 100_000] {
            let mut lookups = 0;

            let free = free_number(|number| {
                lookups += 1;
                Ok(number <= copies)
            });

            assert_eq!(free.unwrap(), copies + 1);
            assert!(lookups <= 34, "{lookups} lookups");
        }
    }
}
