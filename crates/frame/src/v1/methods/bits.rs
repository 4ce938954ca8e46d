//! Bit strings, most significant bit first.

use crate::v1::error::{Error, Result};

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    count: u32,
}

impl BitWriter {
    /// Appends the low `count` bits of `value`, at most 32.
    pub(super) fn put(&mut self, value: u32, count: u32) {
        self.pending = self.pending << count | (u64::from(value) & ((1 << count) - 1));
        self.count += count;
        while self.count >= 8 {
            self.count -= 8;
            self.bytes.push((self.pending >> self.count) as u8);
        }
    }

    /// An Exp-Golomb code, for a number below 2^31.
    pub(super) fn put_number(&mut self, number: u32) {
        let width = (number + 1).ilog2();
        self.put(0, width);
        self.put(number + 1, width + 1);
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        // Enough zeros to push out a last, partly filled byte, and too few to make another.
        self.put(0, u8::BITS - 1);
        self.bytes
    }
}

pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    #[inline]
    pub(super) fn bit(&mut self) -> Result<bool> {
        let Some(byte) = self.bytes.get(self.position / 8) else {
            return Err(Error::Damaged("a stream ends too soon"));
        };
        let place = 7 - self.position % 8;
        self.position += 1;
        Ok(byte >> place & 1 == 1)
    }

    pub(super) fn take(&mut self, count: u32) -> Result<u32> {
        let mut value = 0;
        for _ in 0..count {
            value = value << 1 | u32::from(self.bit()?);
        }
        Ok(value)
    }

    /// Counts zeros up to the next one, which it consumes, or up to `most`.
    pub(super) fn zeros(&mut self, most: u32) -> Result<u32> {
        for count in 0..most {
            let is_one = self.bit()?;
            if is_one {
                return Ok(count);
            }
        }
        Ok(most)
    }

    pub(super) fn number(&mut self) -> Result<u32> {
        let width = self.zeros(u32::BITS - 1)?;
        Ok((1 << width | self.take(width)?) - 1)
    }
}
