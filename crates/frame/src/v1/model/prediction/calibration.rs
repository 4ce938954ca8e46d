//! Correcting the network's odds by what has followed the same exact neighbours before.
//!
//! A smooth distribution cannot know that a radar never reports some value, or favours another.

use super::math::{bound, exp};
use crate::v1::arithmetic_coder::Coder;

const TABLE_BITS: u32 = 16;
const FIRST_FIRMNESS: f32 = 25.0;
const MOST_FIRMNESS: f32 = 400.0;
/// A surprise is evidence too, which keeps a correction steady where the network is very sure.
const SURPRISE_WEIGHT: f32 = 0.1;
/// No decision has more contexts than this.
const KINDS: u32 = 8;
/// 2³² over the golden ratio. Multiplying by it mixes a number into its top bits.
const MIXER: u32 = 0x9e37_79b1;

/// The two sides' weights, which need not sum to one.
pub(crate) struct Odds {
    pub yes: f32,
    pub no: f32,
}

#[derive(Clone, Copy)]
struct Correction {
    log_odds: f32,
    /// This grows with the evidence that has been seen, and slows further change.
    firmness: f32,
}

pub(crate) struct Calibrator {
    corrections: Box<[Correction]>,
}

impl Default for Calibrator {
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

impl Calibrator {
    /// Codes a decision, with its odds corrected in each of the contexts.
    #[inline(always)]
    pub(crate) fn code<const N: usize>(
        &mut self,
        coder: &mut Coder,
        bit: bool,
        odds: Odds,
        contexts: [u32; N],
    ) -> bool {
        let mut places = [0; N];
        let mut shift = 0.0;
        for (kind, place) in places.iter_mut().enumerate() {
            let key = contexts[kind].wrapping_mul(KINDS).wrapping_add(kind as u32);
            *place = (key.wrapping_mul(MIXER) >> (u32::BITS - TABLE_BITS)) as usize;
            shift += self.corrections[*place].log_odds;
        }
        let yes = odds.yes * exp(shift);
        let probability = yes / (yes + odds.no);
        let bit = coder.bit(bit, probability);

        // A step of Newton's method: the code length's slope, over its curvature so far.
        let surprise = f32::from(u8::from(bit)) - probability;
        let evidence = probability * (1.0 - probability);
        for place in places {
            let correction = &mut self.corrections[place];
            let firmness = correction.firmness + evidence + SURPRISE_WEIGHT * surprise * surprise;
            correction.firmness = bound(firmness, 1.0, MOST_FIRMNESS);
            correction.log_odds += surprise / correction.firmness;
        }
        bit
    }
}
