//! Coding how far a rank is from a predicted mean, with learned probabilities for each predicted
//! width.

use super::math::{bound, round};
use crate::v1::arithmetic_coder::{Coder, Probability};
use crate::v1::model::planning::value_table::Rank;
use crate::v1::varint::{unzigzag, zigzag};

const CLASSES: usize = 48;
/// 3 / ln 2, rounded: three classes for each doubling of the width.
const CLASSES_PER_LOG: f32 = 4.328;
const CLASSES_A_DOUBLING: u32 = 3;
/// The class of a distribution that is one rank wide.
const UNIT_CLASS: f32 = 8.0;
/// Each doubling from this class up codes one more of the miss's low bits apart.
const FIRST_DOUBLING_CLASS: u32 = 7;
/// From here up (about six ranks wide), closeness to the least rank is ignored.
const FIRST_WIDE_CLASS: usize = 16;
/// Ranks this close to the least have probabilities of their own, since that end is often crowded.
const LOW_RANKS: usize = 8;
/// A mean further than this from its nearest rank favours one neighbour clearly.
const STRONG_LEAN: f32 = 0.25;

const UNARY_STEPS: usize = 20;
/// After this many unary steps, the first low bit's probability is shared.
const LOW_BIT_STEPS: usize = 3;
/// What is left after the unary steps has at most this many bits.
const MOST_EXCESS_BITS: u32 = 18;
/// Keeps a forged miss from overflowing. A true one has at most 17 bits.
const MISS_MASK: u32 = 0xf_ffff;

/// A whole range of ranks to either side, for a prediction that may be in another turn.
pub(crate) const LOWEST_PREDICTION: f32 = -65536.0;
pub(crate) const HIGHEST_PREDICTION: f32 = 131_072.0;

/// What the network expects of one gate.
pub(crate) struct Forecast {
    pub mean: f32,
    pub log_width: f32,
    pub least: Rank,
    pub most: Rank,
    /// Whether the rank after `most` is `least`.
    pub wraps: bool,
}

pub(crate) struct ResidualCoder {
    codes: Vec<Golomb>,
}

impl ResidualCoder {
    pub(crate) fn new() -> Self {
        let golomb = Golomb {
            further: [Probability::starting_at(0.6, 3.0); UNARY_STEPS],
            first_low_bit: [Probability::starting_at(0.47, 12.0); LOW_BIT_STEPS + 1],
        };
        Self {
            codes: vec![golomb; CLASSES * (LOW_RANKS + 1) * 2],
        }
    }

    #[inline(always)]
    pub(crate) fn code(&mut self, coder: &mut Coder, forecast: Forecast, rank: Rank) -> Rank {
        let least = i32::from(forecast.least);
        let most = i32::from(forecast.most);
        let count = most - least + 1;
        let mean = if forecast.wraps {
            bound(forecast.mean, LOWEST_PREDICTION, HIGHEST_PREDICTION)
        } else {
            bound(forecast.mean, least as f32, most as f32)
        };
        let nearest = round(mean) as i32;
        let lean = mean - round(mean);
        let mut miss = i32::from(rank) - nearest;
        if forecast.wraps {
            miss = (miss + count / 2).rem_euclid(count) - count / 2;
        }
        // The likelier side of the mean gets the shorter codes.
        let side = if lean > 0.0 { -1 } else { 1 };

        let class = forecast.log_width * CLASSES_PER_LOG + UNIT_CLASS;
        let class = bound(class, 0.0, CLASSES as f32 - 1.0) as usize;
        let above_least = (nearest - least) as usize;
        let low = if class < FIRST_WIDE_CLASS {
            above_least.min(LOW_RANKS)
        } else {
            LOW_RANKS
        };
        let variant = if low < LOW_RANKS {
            side < 0
        } else {
            lean.abs() > STRONG_LEAN
        };
        let golomb = &mut self.codes[(class * (LOW_RANKS + 1) + low) * 2 + usize::from(variant)];
        let low_bits = (class as u32).saturating_sub(FIRST_DOUBLING_CLASS) / CLASSES_A_DOUBLING;
        let coded = golomb.code(coder, zigzag(miss * side), low_bits);

        let value = nearest + unzigzag(coded & MISS_MASK) * side;
        if forecast.wraps {
            (least + (value - least).rem_euclid(count)) as Rank
        } else {
            value.clamp(least, most) as Rank
        }
    }
}

/// Probabilities for a Golomb code: the high part in unary, and then the low bits.
#[derive(Clone, Copy)]
struct Golomb {
    further: [Probability; UNARY_STEPS],
    first_low_bit: [Probability; LOW_BIT_STEPS + 1],
}

impl Golomb {
    #[inline(always)]
    fn code(&mut self, coder: &mut Coder, number: u32, low_bits: u32) -> u32 {
        let high = number >> low_bits;
        let mut steps = 0;
        while steps < UNARY_STEPS {
            let goes_on = self.further[steps].code(coder, high as usize > steps);
            if !goes_on {
                break;
            }
            steps += 1;
        }
        let mut coded = steps as u32;
        if steps == UNARY_STEPS {
            coded += code_excess(coder, high.saturating_sub(coded));
        }
        if let Some(rest) = low_bits.checked_sub(1) {
            let probability = &mut self.first_low_bit[steps.min(LOW_BIT_STEPS)];
            coded = coded << 1 | u32::from(probability.code(coder, number >> rest & 1 == 1));
            coded = coded << rest | coder.raw(number, rest);
        }
        coded
    }
}

/// An Exp-Golomb code, for the rare outlier.
#[inline(always)]
fn code_excess(coder: &mut Coder, excess: u32) -> u32 {
    let number = excess + 1;
    let mut bits = 0;
    while bits < MOST_EXCESS_BITS {
        let is_longer = coder.flag(number >> (bits + 1) != 0);
        if !is_longer {
            break;
        }
        bits += 1;
    }
    (1 << bits | coder.raw(number, bits)) - 1
}
