//! The name that a file gets in the inbox: its own, or else `NAME~2`, `NAME~3` and so on.
//!
//! Some processors write one name for months, so the work here must not grow with the copies.

use std::fs::{File, Metadata};
use std::io::{self, BufRead, BufReader, ErrorKind};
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
    if is_as_long(&first, &own) && has_same_bytes(staged, &path_of(1))? {
        return Ok(None);
    }

    let free = free_number(|number| Ok(look_up(number)?.is_some()))?;
    for number in free.saturating_sub(COPIES_CHECKED).max(2)..free {
        if let Some(copy) = look_up(number)?
            && is_as_long(&copy, &own)
            && copy.mtime().abs_diff(own.mtime()) <= COARSEST_TIME_SECONDS
            && has_same_bytes(staged, &path_of(number))?
        {
            return Ok(None);
        }
    }
    Ok(Some(name.numbered(free)))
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

/// It stops at the first difference, which two volumes have in their first header.
fn has_same_bytes(staged: &Path, other: &Path) -> io::Result<bool> {
    let mut other = match File::open(other) {
        Ok(other) => BufReader::new(other),
        // A consumer has moved it away, or has made it its own.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::NotFound | ErrorKind::PermissionDenied
            ) =>
        {
            return Ok(false);
        }
        Err(error) => return Err(error),
    };
    let mut staged = BufReader::new(File::open(staged)?);
    loop {
        let (ours, theirs) = (staged.fill_buf()?, other.fill_buf()?);
        let length = ours.len().min(theirs.len());
        if length == 0 || ours[..length] != theirs[..length] {
            return Ok(ours == theirs);
        }
        staged.consume(length);
        other.consume(length);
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
