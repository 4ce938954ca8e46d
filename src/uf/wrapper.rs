//! UF files inside gzip or bzip2, recognised by content.

use std::io::Read;

use super::Volume;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wrapper {
    Gzip,
    Bzip2,
}

impl Wrapper {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
        }
    }
}

pub(crate) enum Unwrapped {
    Volume(Wrapper, Vec<u8>),
    /// A wrapped volume that would exceed the limit.
    TooLarge,
    /// A wrapper that is cut short or damaged.
    Broken,
    /// Not a wrapper, or one around something other than UF.
    Other,
}

/// Enough of a file to hold its first records, however long they are.
const PROBE_BYTES: u64 = 1 << 20;

pub(crate) fn unwrap(bytes: &[u8], limit: u64) -> Unwrapped {
    let (wrapper, decoder): (_, Box<dyn Read>) = match bytes {
        [0x1f, 0x8b, ..] => (
            Wrapper::Gzip,
            Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
        ),
        [b'B', b'Z', b'h', ..] => (
            Wrapper::Bzip2,
            Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
        ),
        _ => return Unwrapped::Other,
    };
    let mut decoder = decoder.take(limit.saturating_add(1));
    let mut plain = Vec::new();
    if decoder
        .by_ref()
        .take(PROBE_BYTES)
        .read_to_end(&mut plain)
        .is_err()
    {
        return Unwrapped::Broken;
    }
    // An archive of volumes also holds records; a volume starts with one.
    if Volume::parse(&plain).is_none_or(|volume| volume.spans[0].bytes.start > 64) {
        return Unwrapped::Other;
    }
    match decoder.read_to_end(&mut plain) {
        Err(_) => Unwrapped::Broken,
        Ok(_) if plain.len() as u64 > limit => Unwrapped::TooLarge,
        Ok(_) => Unwrapped::Volume(wrapper, plain),
    }
}

/// The name without a wrapper's suffix, whichever wrapper was really inside.
pub(crate) fn plain_name(name: &[u8]) -> &[u8] {
    let stem = [&b".gz"[..], b".gzip", b".bz2", b".bzip2", b".bz"]
        .into_iter()
        .find_map(|suffix| {
            let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
            end.eq_ignore_ascii_case(suffix).then_some(stem)
        });
    stem.filter(|stem| !matches!(*stem, b"" | b"." | b".."))
        .unwrap_or(name)
}
