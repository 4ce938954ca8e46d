//! How one value of an array is stored.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Number {
    #[default]
    Unsigned,
    Signed,
    Float,
}

/// A cell's bits, rearranged so that a greater value has a greater key.
pub type Key = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    number: Number,
    bytes: usize,
    is_big_endian: bool,
}

impl Default for Cell {
    fn default() -> Self {
        Self::BYTE
    }
}

impl Cell {
    pub const BYTE: Self = Self::unsigned(1);
    pub const LITTLE_WORD: Self = Self::unsigned(2);

    const fn unsigned(bytes: usize) -> Self {
        Self {
            number: Number::Unsigned,
            bytes,
            is_big_endian: false,
        }
    }

    /// `None` for a width that no such number has.
    pub fn new(number: Number, bytes: usize, is_big_endian: bool) -> Option<Self> {
        let widths: &[usize] = match number {
            Number::Float => &[4, 8],
            Number::Unsigned | Number::Signed => &[1, 2, 4, 8],
        };
        if !widths.contains(&bytes) {
            return None;
        }
        Some(Self {
            number,
            bytes,
            is_big_endian,
        })
    }

    pub fn number(self) -> Number {
        self.number
    }

    pub fn bytes(self) -> usize {
        self.bytes
    }

    pub fn is_big_endian(self) -> bool {
        self.is_big_endian
    }

    /// The same bits, read without a sign.
    pub fn without_sign(self) -> Self {
        match self.number {
            Number::Signed => Self {
                number: Number::Unsigned,
                ..self
            },
            Number::Unsigned | Number::Float => self,
        }
    }

    fn sign_bit(self) -> u64 {
        1 << (8 * self.bytes - 1)
    }

    pub fn greatest_key(self) -> Key {
        u64::MAX >> (64 - 8 * self.bytes)
    }

    #[inline(always)]
    pub(crate) fn key_of_bits(self, bits: u64) -> Key {
        match self.number {
            Number::Unsigned => bits,
            Number::Float if bits & self.sign_bit() != 0 => bits ^ self.greatest_key(),
            Number::Signed | Number::Float => bits ^ self.sign_bit(),
        }
    }

    #[inline(always)]
    pub(crate) fn bits_of(self, key: Key) -> u64 {
        match self.number {
            Number::Unsigned => key,
            Number::Float if key & self.sign_bit() == 0 => key ^ self.greatest_key(),
            Number::Signed | Number::Float => key ^ self.sign_bit(),
        }
    }

    #[inline]
    pub fn value(self, key: Key) -> f64 {
        match self.number {
            Number::Unsigned => key as f64,
            Number::Signed => key.wrapping_sub(self.sign_bit()).cast_signed() as f64,
            Number::Float if self.bytes == 4 => f32::from_bits(self.bits_of(key) as u32).into(),
            Number::Float => f64::from_bits(self.bits_of(key)),
        }
    }

    /// The key of a finite value: the nearest for a float, and towards zero for an integer.
    #[inline]
    pub fn key(self, value: f64) -> Key {
        let bits = match self.number {
            Number::Unsigned | Number::Signed => (value as i64).cast_unsigned(),
            Number::Float if self.bytes == 4 => (value as f32).to_bits().into(),
            Number::Float => value.to_bits(),
        };
        self.key_of_bits(bits & self.greatest_key())
    }

    /// Appends what `convert` makes of each cell's key.
    #[inline(always)]
    pub fn read<T>(self, cells: &[u8], out: &mut Vec<T>, convert: impl FnMut(Key) -> T) {
        // With the width a constant, the compiler can work on many cells at once.
        match self.bytes {
            1 => self.read_of_width::<1, T>(cells, out, convert),
            2 => self.read_of_width::<2, T>(cells, out, convert),
            4 => self.read_of_width::<4, T>(cells, out, convert),
            _ => self.read_of_width::<8, T>(cells, out, convert),
        }
    }

    #[inline(always)]
    fn read_of_width<const WIDTH: usize, T>(
        mut self,
        cells: &[u8],
        out: &mut Vec<T>,
        mut convert: impl FnMut(Key) -> T,
    ) {
        self.bytes = WIDTH;
        out.extend(cells.as_chunks::<WIDTH>().0.iter().map(|&(mut cell)| {
            if self.is_big_endian {
                cell.reverse();
            }
            let mut bits = [0; 8];
            bits[..WIDTH].copy_from_slice(&cell);
            convert(self.key_of_bits(u64::from_le_bytes(bits)))
        }));
    }

    /// Fills `cells` from the start, for as long as the keys last.
    #[inline(always)]
    pub fn write(self, cells: &mut [u8], keys: impl Iterator<Item = Key>) {
        match self.bytes {
            1 => self.write_of_width::<1>(cells, keys),
            2 => self.write_of_width::<2>(cells, keys),
            4 => self.write_of_width::<4>(cells, keys),
            _ => self.write_of_width::<8>(cells, keys),
        }
    }

    #[inline(always)]
    fn write_of_width<const WIDTH: usize>(
        mut self,
        cells: &mut [u8],
        keys: impl Iterator<Item = Key>,
    ) {
        self.bytes = WIDTH;
        for (cell, key) in cells.as_chunks_mut::<WIDTH>().0.iter_mut().zip(keys) {
            cell.copy_from_slice(&self.bits_of(key).to_le_bytes()[..WIDTH]);
            if self.is_big_endian {
                cell.reverse();
            }
        }
    }

    pub fn to_bytes(self, key: Key) -> Vec<u8> {
        let mut bytes = vec![0; self.bytes];
        self.write(&mut bytes, [key].into_iter());
        bytes
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn every_cell() -> Vec<Cell> {
        let mut cells = Vec::new();
        for number in [Number::Unsigned, Number::Signed, Number::Float] {
            for bytes in 1..=8 {
                cells.extend(Cell::new(number, bytes, false));
                cells.extend(Cell::new(number, bytes, true));
            }
        }
        cells
    }

    #[test]
    fn keys_are_in_the_order_of_their_values() {
        for cell in every_cell() {
            let values = match cell.number {
                Number::Unsigned => [0.0, 1.0, 128.0, 255.0],
                Number::Signed => [-128.0, -1.0, 0.0, 127.0],
                Number::Float => [-9999.0, -0.5, 0.0, 0.25],
            };
            let keys = values.map(|value| cell.key(value));

            assert!(keys.is_sorted(), "{cell:?}");
            assert_eq!(keys.map(|key| cell.value(key)), values, "{cell:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]

        #[test]
        fn any_bits_come_back_from_their_keys(bytes: [u8; 32]) {
            for cell in every_cell() {
                let mut keys = Vec::new();
                cell.read(&bytes, &mut keys, |key| key);
                let mut written = [0; 32];
                cell.write(&mut written, keys.into_iter());
                prop_assert_eq!(written, bytes);
            }
        }
    }
}
