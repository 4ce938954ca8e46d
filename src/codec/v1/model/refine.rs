//! Correcting the network's odds by what has followed the same exact neighbours before.
//!
//! A smooth distribution cannot know that a radar never reports some value, or favours another.

use super::math::{bound, exp};
use crate::codec::coder::Coder;

const TABLE_BITS: u32 = 16;
const FIRST_FIRMNESS: f32 = 25.0;
const MOST_FIRMNESS: f32 = 400.0;

#[derive(Clone, Copy)]
struct Correction {
    log_odds: f32,
    /// Grows with the evidence seen, and slows further change.
    firmness: f32,
}

pub(super) struct Refiner {
    corrections: Box<[Correction]>,
}

impl Default for Refiner {
    fn default() -> Self {
        Self {
            corrections: vec![
                Correction {
                    log_odds: 0.0,
                    firmness: FIRST_FIRMNESS
                };
                1 << TABLE_BITS
            ]
            .into(),
        }
    }
}

impl Refiner {
    /// Codes a decision with odds of `yes` to `no`, corrected in each of the contexts.
    #[inline(always)]
    pub(super) fn code<const N: usize>(
        &mut self,
        coder: &mut Coder,
        bit: bool,
        (yes, no): (f32, f32),
        contexts: [u32; N],
    ) -> bool {
        let (mut places, mut shift) = ([0; N], 0.0);
        for (kind, (place, context)) in places.iter_mut().zip(contexts).enumerate() {
            *place = (context
                .wrapping_mul(8)
                .wrapping_add(kind as u32)
                .wrapping_mul(0x9e37_79b1)
                >> (32 - TABLE_BITS)) as usize;
            shift += self.corrections[*place].log_odds;
        }
        let yes = yes * exp(shift);
        let chance = yes / (yes + no);
        let bit = coder.bit(bit, chance);
        let (surprise, evidence) = (f32::from(u8::from(bit)) - chance, chance * (1.0 - chance));
        for place in places {
            let correction = &mut self.corrections[place];
            correction.firmness = bound(
                correction.firmness + evidence + 0.1 * surprise * surprise,
                1.0,
                MOST_FIRMNESS,
            );
            correction.log_odds += surprise / correction.firmness;
        }
        bit
    }
}
