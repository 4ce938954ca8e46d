//! zlib streams, made as HDF5 makes them.
//!
//! Any decoder reads a stream alike, but each encoder makes its own. So deflating is left to
//! zlib itself, at a pinned version that is compiled into the program.

use flate2::{Decompress, FlushDecompress, Status};

pub(super) const HIGHEST_LEVEL: u8 = 9;
/// One byte of a stream can stand for at most this many bytes.
const GREATEST_RATIO: usize = 1032;

/// `None` unless the stream holds exactly `length` bytes.
pub(super) fn inflate(stream: &[u8], length: usize) -> Option<Vec<u8>> {
    if length / GREATEST_RATIO > stream.len() {
        return None;
    }
    let mut bytes = vec![0; length];
    let mut decoder = Decompress::new(true);
    let status = decoder.decompress(stream, &mut bytes, FlushDecompress::Finish);
    let is_exact = status.ok()? == Status::StreamEnd && decoder.total_out() == length as u64;
    if is_exact { Some(bytes) } else { None }
}

#[allow(unsafe_code)]
pub(super) fn deflate(bytes: &[u8], level: u8) -> Option<Vec<u8>> {
    // Well over the worst case, which adds about a thousandth.
    let mut stream = vec![0; bytes.len() + bytes.len() / 64 + 64];
    let mut length = stream.len().try_into().ok()?;
    // SAFETY: each pointer is valid for the length given with it, and zlib keeps neither.
    let status = unsafe {
        libz_sys::compress2(
            stream.as_mut_ptr(),
            &mut length,
            bytes.as_ptr(),
            bytes.len().try_into().ok()?,
            level.into(),
        )
    };
    if status != libz_sys::Z_OK {
        return None;
    }
    stream.truncate(length.try_into().ok()?);
    stream.shrink_to_fit();
    Some(stream)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Synthetic rays: echoes that wander, between stretches of empty sky.
    fn rays() -> Vec<u8> {
        let mut state = 1u32;
        let mut level = 100u8;
        let next = |gate: u32| {
            state = state.wrapping_mul(1_103_515_245).wrapping_add(12_345);
            level = level.wrapping_add((state >> 16) as u8 % 5).wrapping_sub(2);
            if gate % 500 < 300 { level } else { 0 }
        };
        (0..300_000).map(next).collect()
    }

    #[test]
    fn every_level_makes_the_stream_that_zlib_1_2_13_makes() {
        // The CRC-32 of each level's stream, from Python's `zlib.compress`.
        const STREAMS: [u32; 9] = [
            0x28f4e824, 0x36e01703, 0x70270df6, 0x3bbd5529, 0x109684c4, 0xfd0a127f, 0xd1d40cf0,
            0x34c53cca, 0xe462c31e,
        ];
        let bytes = rays();
        for (level, expected) in (1..).zip(STREAMS) {
            let stream = deflate(&bytes, level).unwrap();
            let mut checksum = flate2::Crc::new();
            checksum.update(&stream);

            assert_eq!(checksum.sum(), expected, "level {level}");
            assert_eq!(inflate(&stream, bytes.len()).as_ref(), Some(&bytes));
        }
    }

    #[test]
    fn a_stream_of_another_length_is_refused() {
        let stream = deflate(&[7; 100], 6).unwrap();
        assert_eq!(inflate(&stream, 99), None);
        assert_eq!(inflate(&stream, 101), None);
    }
}
