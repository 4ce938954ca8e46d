//! Variable-length integers and length-prefixed sections.

use super::error::{Error, Result};

const CUT: Error = Error::Damaged("a section runs past its end");
/// A number is written in groups of this many bits, lowest first.
const GROUP_BITS: usize = 7;
/// Set in every group but the last.
const MORE: u8 = 0x80;
const MOST_GROUPS: usize = 9;

pub(super) fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= MORE.into() {
        out.push(number as u8 | MORE);
        number >>= GROUP_BITS;
    }
    out.push(number as u8);
}

pub(super) fn put_section(out: &mut Vec<u8>, section: &[u8]) {
    put_number(out, section.len() as u64);
    out.extend_from_slice(section);
}

/// Folds the sign into the lowest bit, so that small magnitudes stay small.
#[inline]
pub(super) fn zigzag(value: i32) -> u32 {
    ((value << 1) ^ (value >> 31)).cast_unsigned()
}

#[inline]
pub(super) fn unzigzag(code: u32) -> i32 {
    (code >> 1).cast_signed() ^ -(code & 1).cast_signed()
}

pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or(CUT)
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N)?.try_into().map_err(|_| CUT)
    }

    pub(super) fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub(super) fn number(&mut self) -> Result<u64> {
        let mut number = 0;
        for group in 0..MOST_GROUPS {
            let byte = self.byte()?;
            number |= u64::from(byte & !MORE) << (group * GROUP_BITS);
            if byte & MORE == 0 {
                return Ok(number);
            }
        }
        Err(Error::Damaged("a number is too long"))
    }

    pub(super) fn section(&mut self) -> Result<&'a [u8]> {
        let length = self.number()?;
        self.take(length.try_into().map_err(|_| CUT)?)
    }
}
