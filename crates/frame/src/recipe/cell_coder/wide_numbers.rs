//! Signed numbers of up to 64 bits, whose size is roughly known beforehand.

use crate::v1::{Coder, Probability};

/// Widths further than this from the expected one share their probabilities.
const FURTHEST: usize = 24;
/// This many bits after the top one have learned probabilities.
const LEARNED_BITS: u32 = 2;

#[derive(Clone, Default)]
pub(super) struct WideNumbers {
    is_wider: Probability,
    /// For narrower and for wider numbers: whether the width lies one step further out.
    goes_on: [[Probability; FURTHEST]; 2],
    leading: [[[Probability; 1 << LEARNED_BITS]; FURTHEST]; 2],
    is_negative: Probability,
}

/// The number of bits in a magnitude.
pub(super) fn width_of(magnitude: u64) -> u32 {
    u64::BITS - magnitude.leading_zeros()
}

impl WideNumbers {
    /// Codes the magnitude's width, in unary from the expected one, and then its bits and the sign.
    #[inline]
    pub(super) fn code(&mut self, coder: &mut Coder, number: i64, expected_width: u32) -> i64 {
        let magnitude = number.unsigned_abs();
        let known = width_of(magnitude);
        let mut width = expected_width.min(u64::BITS - 1);
        let is_wider = self.is_wider.code(coder, known > width);
        let side = usize::from(is_wider);
        let end = if is_wider { u64::BITS } else { 0 };
        width += u32::from(is_wider);
        let mut steps = 0;
        while width != end && self.goes_on[side][steps].code(coder, known != width) {
            width = if is_wider { width + 1 } else { width - 1 };
            steps = (steps + 1).min(FURTHEST - 1);
        }
        if width == 0 {
            return 0;
        }

        let mut coded: u64 = 1;
        for place in (0..width - 1).rev() {
            let bit = magnitude >> place & 1 == 1;
            let bit = match self.leading[side][steps].get_mut(coded as usize) {
                Some(probability) => probability.code(coder, bit),
                None => coder.flag(bit),
            };
            coded = coded << 1 | u64::from(bit);
        }
        if self.is_negative.code(coder, number < 0) {
            coded = coded.wrapping_neg();
        }
        coded.cast_signed()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn numbers_come_back_whatever_was_expected(cases: Vec<(i64, u8, u8)>) {
            let mut cases = Vec::from_iter(cases.iter().map(|&(number, shift, expected)| {
                (number >> (shift % 64), u32::from(expected % 70))
            }));
            cases.extend([(i64::MIN, 0), (i64::MAX, 64), (0, 64)]);
            let mut encoder = Coder::encoder();
            let mut numbers = WideNumbers::default();
            for &(number, expected) in &cases {
                numbers.code(&mut encoder, number, expected);
            }
            let stream = encoder.finish();
            let mut decoder = Coder::decoder(&stream);
            let mut numbers = WideNumbers::default();
            for &(number, expected) in &cases {
                prop_assert_eq!(numbers.code(&mut decoder, 0, expected), number);
            }
        }
    }
}
