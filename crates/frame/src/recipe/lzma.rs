//! LZMA2, for the recipe and the remainder. Unlike bzip2, it can start from the reference's.

use std::io::{Read, Write};

use lzma_rust2::{Lzma2Options, Lzma2Reader, Lzma2Writer};

use crate::v1::{Error, Result, ensure};

/// The furthest back that a match may reach. An encoder needs about twelve times this.
pub(super) const LARGEST_WINDOW: usize = 2 << 20;
const SMALLEST_WINDOW: usize = 4096;

#[derive(Clone, Copy)]
pub(super) enum Effort {
    Quick,
    Thorough,
}

/// LZMA2's preset dictionary: the start of `earlier` is treated as if it came before the data.
fn preset(earlier: &[u8]) -> Option<&[u8]> {
    match earlier {
        [] => None,
        _ => Some(&earlier[..earlier.len().min(LARGEST_WINDOW)]),
    }
}

pub(super) fn pack(bytes: &[u8], earlier: &[u8], care: Effort) -> Result<Vec<u8>> {
    let mut options = Lzma2Options::with_preset(match care {
        Effort::Quick => 1,
        Effort::Thorough => 6,
    });
    let window = (earlier.len() + bytes.len()).clamp(SMALLEST_WINDOW, LARGEST_WINDOW);
    options.lzma_options.dict_size = window as u32;
    options.lzma_options.preset_dict = preset(earlier).map(<[u8]>::to_vec);
    let mut writer = Lzma2Writer::new(Vec::new(), options);
    let packed = writer.write_all(bytes).and_then(|()| writer.finish());
    packed.map_err(|_| Error::Damaged("its remainder does not pack"))
}

pub(super) fn unpack(packed: &[u8], earlier: &[u8], limit: usize) -> Result<Vec<u8>> {
    let reader = Lzma2Reader::new(packed, LARGEST_WINDOW as u32, preset(earlier));
    let mut bytes = Vec::new();
    // One byte more than the limit shows that the stream is too long.
    let read = reader.take(limit as u64 + 1).read_to_end(&mut bytes);
    ensure(
        read.is_ok_and(|length| length <= limit),
        "an LZMA2 stream is invalid",
    )?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        bytes
    }

    #[test]
    fn bytes_that_went_before_cost_next_to_nothing() {
        for length in [1001, LARGEST_WINDOW / 2 + 3] {
            let bytes = noise(length);
            let packed = pack(&bytes, &bytes, Effort::Thorough).unwrap();
            assert!(packed.len() < length / 20, "{} of {length}", packed.len());
            assert!(unpack(&packed, &bytes, length) == Ok(bytes));
        }
    }

    #[test]
    fn any_lengths_come_back() {
        let lengths = [0, 1, 5000, LARGEST_WINDOW + 7];
        let all = noise(LARGEST_WINDOW + 7);
        for (length, earlier) in lengths.iter().flat_map(|&a| lengths.map(|b| (a, b))) {
            let bytes: Vec<u8> = all[..length].iter().map(|byte| byte % 4).collect();
            let packed = pack(&bytes, &all[..earlier], Effort::Quick).unwrap();
            let unpacked = unpack(&packed, &all[..earlier], length);
            assert!(unpacked == Ok(bytes), "{length} after {earlier}");
        }
    }
}
