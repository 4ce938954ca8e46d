//! The run lengths of IRIS RAW. All words are little-endian.
//!
//! A packed ray is a series of codes: some words follow, or some words are zero, or the ray ends.
//! An unpacked ray is its count of words and those words, then a count of codes and those codes.
//! It has codes only if they are not the usual ones for its words.

use std::ops::Range;

/// The file is a series of records of this size, each with a header that rays run past.
pub const RECORD_BYTES: usize = 6144;
pub const RECORD_HEADER_BYTES: usize = 12;

const END_OF_RAY: u16 = 1;
/// Set in a code that counts the words which follow it.
const WORDS_FOLLOW: u16 = 0x8000;
const LONGEST_RUN: usize = 0x7fff;
/// Fewer zeros than this are written out.
const SHORTEST_ZEROS: usize = 3;

type Word = [u8; 2];
const ZERO: Word = [0; 2];

/// The parts of these bytes of a file that are not records' headers.
pub(super) fn between_headers(bytes: Range<usize>) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    for record in bytes.start / RECORD_BYTES..bytes.end.div_ceil(RECORD_BYTES) {
        let start = bytes.start.max(record * RECORD_BYTES + RECORD_HEADER_BYTES);
        let end = bytes.end.min((record + 1) * RECORD_BYTES);
        if start < end {
            parts.push(start..end);
        }
    }
    parts
}

/// Moves the first ray of `packed` to the end of `out`, and returns where its words lie there.
/// After `None`, neither is of any use.
pub fn unpack_ray(packed: &mut &[u8], out: &mut Vec<u8>) -> Option<Range<usize>> {
    out.extend(ZERO);
    let start = out.len();
    let mut codes = Vec::new();
    let mut count = 0u16;
    loop {
        let code = take_word(packed)?;
        if code == END_OF_RAY {
            break;
        }
        let words = code & !WORDS_FOLLOW;
        count = count.checked_add(words)?;
        if code & WORDS_FOLLOW == 0 {
            out.resize(out.len() + 2 * usize::from(words), 0);
        } else {
            out.extend_from_slice(take_words(packed, words)?);
        }
        codes.push(code);
    }
    let words = start..out.len();
    out[start - 2..start].copy_from_slice(&count.to_le_bytes());

    if codes == usual_codes(&out[words.clone()]) {
        codes.clear();
    }
    out.extend(u16::try_from(codes.len()).ok()?.to_le_bytes());
    out.extend(codes.iter().flat_map(|code| code.to_le_bytes()));
    Some(words)
}

/// `None` unless these are whole rays that come to exactly `length` bytes.
pub(super) fn unpack(mut packed: &[u8], length: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while !packed.is_empty() && bytes.len() < length {
        unpack_ray(&mut packed, &mut bytes)?;
    }
    let is_exact = packed.is_empty() && bytes.len() == length;
    if is_exact { Some(bytes) } else { None }
}

pub(super) fn pack(mut bytes: &[u8]) -> Option<Vec<u8>> {
    let mut packed = Vec::new();
    while !bytes.is_empty() {
        let word_count = take_word(&mut bytes)?;
        let mut words = take_words(&mut bytes, word_count)?;
        let code_count = take_word(&mut bytes)?;
        let (own_codes, _) = take_words(&mut bytes, code_count)?.as_chunks();
        let codes = match own_codes {
            [] => usual_codes(words),
            own => own.iter().copied().map(u16::from_le_bytes).collect(),
        };
        for code in codes {
            packed.extend(code.to_le_bytes());
            let run = take_words(&mut words, code & !WORDS_FOLLOW)?;
            if code & WORDS_FOLLOW != 0 {
                packed.extend_from_slice(run);
            }
        }
        packed.extend(END_OF_RAY.to_le_bytes());
    }
    Some(packed)
}

fn usual_codes(bytes: &[u8]) -> Vec<u16> {
    let (mut words, _) = bytes.as_chunks::<2>();
    let mut codes = Vec::new();
    while !words.is_empty() {
        let reach = &words[..words.len().min(LONGEST_RUN)];
        let zeros_from = reach
            .windows(SHORTEST_ZEROS)
            .position(|window| window == [ZERO; SHORTEST_ZEROS]);
        let count;
        if zeros_from == Some(0) {
            count = reach.iter().take_while(|&&word| word == ZERO).count();
            codes.push(count as u16);
        } else {
            count = zeros_from.unwrap_or(reach.len());
            codes.push(count as u16 | WORDS_FOLLOW);
        }
        words = &words[count..];
    }
    codes
}

fn take_word(bytes: &mut &[u8]) -> Option<u16> {
    Some(u16::from_le_bytes(take_words(bytes, 1)?.try_into().ok()?))
}

fn take_words<'a>(bytes: &mut &'a [u8], count: u16) -> Option<&'a [u8]> {
    bytes.split_off(..2 * usize::from(count))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes_of(words: &[u16]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    fn assert_unpacks(packed: &[u16], unpacked: &[u16]) {
        let packed = bytes_of(packed);
        let unpacked = bytes_of(unpacked);
        assert_eq!(unpack(&packed, unpacked.len()).as_ref(), Some(&unpacked));
        assert_eq!(pack(&unpacked), Some(packed));
    }

    #[test]
    fn three_zeros_make_a_run_and_two_do_not() {
        assert_unpacks(
            &[0x8004, 7, 0, 0, 8, 3, END_OF_RAY],
            &[7, 7, 0, 0, 8, 0, 0, 0, 0],
        );
    }

    #[test]
    fn a_ray_that_another_writer_packed_keeps_its_codes() {
        assert_unpacks(
            &[0x8001, 7, 2, END_OF_RAY, END_OF_RAY],
            &[3, 7, 0, 0, 2, 0x8001, 2, 0, 0],
        );
    }

    #[test]
    fn a_stream_runs_past_each_records_header() {
        assert_eq!(between_headers(6000..12_300), [6000..6144, 6156..12_288]);
    }
}
