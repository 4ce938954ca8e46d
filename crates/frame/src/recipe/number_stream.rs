//! Numbers, written or read. One function then describes a structure in both directions.

use crate::v1::{Error, Result, ensure};

/// A number is written in groups of this many bits, lowest first.
const GROUP_BITS: u32 = 7;
/// Set in every group but the last.
const MORE: u8 = 0x80;
const OUT_OF_RANGE: Error = Error::Damaged("a number in its recipe is out of range");

pub(super) enum NumberStream<'a> {
    Writing(Vec<u8>),
    Reading(&'a [u8]),
}

impl NumberStream<'_> {
    /// The bytes that were written. It is empty for a stream that was being read.
    pub(super) fn into_written(self) -> Vec<u8> {
        match self {
            Self::Writing(bytes) => bytes,
            Self::Reading(_) => Vec::new(),
        }
    }

    /// Takes the number to write, and returns the one that was written or read.
    pub(super) fn number(&mut self, number: u64) -> Result<u64> {
        match self {
            Self::Writing(bytes) => {
                let mut rest = number;
                while rest >= MORE.into() {
                    bytes.push(rest as u8 | MORE);
                    rest >>= GROUP_BITS;
                }
                bytes.push(rest as u8);
                Ok(number)
            }
            Self::Reading(bytes) => {
                let mut number = 0;
                for shift in (0..u64::BITS).step_by(GROUP_BITS as usize) {
                    let byte = bytes.split_off_first();
                    let byte = byte.ok_or(Error::Damaged("its recipe ends too soon"))?;
                    number |= u64::from(byte & !MORE) << shift;
                    if byte & MORE == 0 {
                        return Ok(number);
                    }
                }
                Err(OUT_OF_RANGE)
            }
        }
    }

    /// A number as its zigzagged excess over what was expected, modulo 2⁶⁴.
    pub(super) fn near(&mut self, number: u64, expected: u64) -> Result<u64> {
        let excess = number.wrapping_sub(expected).cast_signed();
        let code = self.number((excess << 1 ^ excess >> 63).cast_unsigned())?;
        Ok(expected.wrapping_add(code >> 1 ^ (code & 1).wrapping_neg()))
    }

    pub(super) fn size(&mut self, size: &mut usize) -> Result<()> {
        *size = narrow(self.number(*size as u64)?)?;
        Ok(())
    }

    pub(super) fn size_near(&mut self, size: &mut usize, expected: usize) -> Result<()> {
        *size = narrow(self.near(*size as u64, expected as u64)?)?;
        Ok(())
    }

    /// For a small integer of any type.
    pub(super) fn integer_near<T>(&mut self, integer: &mut T, expected: i64) -> Result<()>
    where
        T: Copy + Into<i64> + TryFrom<i64>,
    {
        let coded = self.near((*integer).into().cast_unsigned(), expected.cast_unsigned())?;
        *integer = narrow(coded.cast_signed())?;
        Ok(())
    }

    pub(super) fn flag(&mut self, flag: &mut bool) -> Result<()> {
        *flag = self.number((*flag).into())? != 0;
        Ok(())
    }

    /// A list's length. A reader gets that many items to fill in.
    pub(super) fn count<T: Default>(&mut self, list: &mut Vec<T>, most: usize) -> Result<()> {
        let count = narrow(self.number(list.len() as u64)?)?;
        // Every item takes a byte at least, so a forged count cannot take much memory.
        let is_backed = match self {
            Self::Writing(_) => true,
            Self::Reading(bytes) => count <= bytes.len(),
        };
        ensure(
            count <= most && is_backed,
            "a list in its recipe is too long",
        )?;
        list.resize_with(count, T::default);
        Ok(())
    }
}

fn narrow<Wide, Narrow: TryFrom<Wide>>(number: Wide) -> Result<Narrow> {
    number.try_into().map_err(|_| OUT_OF_RANGE)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(256))]

        #[test]
        fn a_number_comes_back_whatever_was_expected(number: u64, expected: u64) {
            let mut stream = NumberStream::Writing(Vec::new());
            prop_assert_eq!(stream.near(number, expected), Ok(number));
            let bytes = stream.into_written();
            prop_assert_eq!(NumberStream::Reading(&bytes).near(0, expected), Ok(number));
        }
    }
}
