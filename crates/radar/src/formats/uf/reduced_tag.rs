//! How a reduced volume says that it is not an original.

use super::record::{Record, word};
use super::volume::Volume;

/// Takes the place of the generating facility's name, in every record.
pub(super) const MARK: &[u8; 8] = b"UFLINKRD";
/// Release 1.0.0 put this after the last record, where it trips up some readers.
pub(super) const TRAILING_MARK: &[u8] = b"\0\0\0\0RED";

pub(crate) fn is_reduced(volume: &Volume) -> bool {
    let facility = volume.record(0).name(word::FACILITY);
    facility.as_bytes() == MARK || volume.bytes.ends_with(TRAILING_MARK)
}

/// `copy` is in the form of `original`.
pub(super) fn mark(original: Record, copy: &mut [u8]) {
    let (pairs, _) = MARK.as_chunks();
    for (position, &pair) in (word::FACILITY..).zip(pairs) {
        original.put_text(copy, position, pair);
    }
}
