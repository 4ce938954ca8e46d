//! Radar files inside gzip or bzip2, recognised by content.

use std::io::Read;

use super::array_based::{self, ParseError};
use super::radar_file::starts_with_record;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrapper {
    Gzip,
    Bzip2,
}

impl Wrapper {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
        }
    }
}

pub enum Unwrapped {
    Volume(Wrapper, Vec<u8>),
    /// A wrapped volume that would exceed the limit.
    TooLarge,
    /// A wrapper that is cut short or damaged.
    Broken,
    /// Not a wrapper, or one around something other than a radar file.
    Other,
}

/// Enough of a file to hold its first records, however long they are.
pub const PROBE_BYTES: u64 = 1 << 20;
/// An archive of volumes also holds records, but after a header that is longer than this.
const LATEST_FIRST_RECORD: usize = 64;
const SUFFIXES: [&[u8]; 5] = [b".gz", b".gzip", b".bz2", b".bzip2", b".bz"];

pub fn unwrap(bytes: &[u8], limit: u64) -> Unwrapped {
    let Some((wrapper, decoder)) = decoder_for(bytes) else {
        return Unwrapped::Other;
    };
    // One byte more than the limit shows that the volume is too large.
    let mut decoder = decoder.take(limit.saturating_add(1));
    let mut plain = Vec::new();
    let probed = decoder.by_ref().take(PROBE_BYTES).read_to_end(&mut plain);
    if probed.is_err() {
        return Unwrapped::Broken;
    }
    let is_uf = starts_with_record(&plain, LATEST_FIRST_RECORD);
    if !is_uf && !array_based::may_start_array_file(&plain) {
        return Unwrapped::Other;
    }
    if decoder.read_to_end(&mut plain).is_err() {
        return Unwrapped::Broken;
    }
    if plain.len() as u64 > limit {
        // Only the whole of another format shows whether it is a radar's.
        return if is_uf {
            Unwrapped::TooLarge
        } else {
            Unwrapped::Other
        };
    }
    if is_uf {
        return Unwrapped::Volume(wrapper, plain);
    }
    match array_based::inventory(&plain, limit) {
        Ok(_) => Unwrapped::Volume(wrapper, plain),
        // A writer can append one stream after another.
        Err(ParseError::Cut) => Unwrapped::Broken,
        Err(ParseError::Other | ParseError::Cartesian | ParseError::TooLarge) => Unwrapped::Other,
    }
}

/// Whether a file that starts with these bytes is a volume, wrapped or not.
/// [`PROBE_BYTES`] of it are enough.
pub fn starts_a_volume(start: &[u8]) -> bool {
    let Some((_, decoder)) = decoder_for(start) else {
        return starts_plainly(start);
    };
    let mut plain = Vec::new();
    // The wrapper may be cut short, and what came out before that still tells.
    let _ = decoder.take(PROBE_BYTES).read_to_end(&mut plain);
    starts_plainly(&plain)
}

pub fn is_wrapped(start: &[u8]) -> bool {
    decoder_for(start).is_some()
}

fn starts_plainly(start: &[u8]) -> bool {
    starts_with_record(start, LATEST_FIRST_RECORD) || array_based::starts_array_file(start)
}

fn decoder_for(bytes: &[u8]) -> Option<(Wrapper, Box<dyn Read + '_>)> {
    match bytes {
        [0x1f, 0x8b, ..] => Some((
            Wrapper::Gzip,
            Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
        )),
        [b'B', b'Z', b'h', ..] => Some((
            Wrapper::Bzip2,
            Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
        )),
        _ => None,
    }
}

/// The name without a wrapper's suffix, whichever wrapper was really inside.
pub fn plain_name(name: &[u8]) -> &[u8] {
    for suffix in SUFFIXES {
        let (stem, end) = name.split_at(name.len().saturating_sub(suffix.len()));
        let is_a_name = !matches!(stem, b"" | b"." | b"..");
        if end.eq_ignore_ascii_case(suffix) && is_a_name {
            return stem;
        }
    }
    name
}
