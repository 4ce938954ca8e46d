//! Arithmetic that gives the same bits on every machine.
//!
//! Only correctly rounded IEEE operations appear, in a fixed order, because the
//! system's `exp` and `ln` differ between platforms.

use std::f32::consts::{LN_2, LOG2_E};

/// 1.5 × 2²³. Adding it leaves no bits below the units, which rounds to nearest.
const ROUNDER: f32 = 12_582_912.0;

/// Added to divisors to keep them above zero, and to running averages to keep them clear of
/// slow subnormal numbers.
pub(crate) const SMALL: f32 = 0.001;

/// The layout of an `f32`.
const FRACTION_BITS: u32 = 23;
const FRACTION_MASK: u32 = 0x007f_ffff;
const EXPONENT_BIAS: i32 = 127;
const BITS_OF_ONE: u32 = 0x3f80_0000;

/// Clamps, and turns NaN into `least`.
#[inline(always)]
pub(crate) fn bound(x: f32, least: f32, most: f32) -> f32 {
    let x = if x > least { x } else { least };
    if x < most { x } else { most }
}

#[inline(always)]
pub(crate) fn round(x: f32) -> f32 {
    (x + ROUNDER) - ROUNDER
}

/// To about one part in 10,000, for arguments within ±24.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    const LARGEST: f32 = 24.0;
    /// A polynomial that fits 2 to the power of -½ to ½, from its constant term up.
    const FIT: [f32; 5] = [1.0, 0.693_124_2, 0.240_226_5, 0.055_906_4, 0.009_666_4];
    let power = bound(x, -LARGEST, LARGEST) * LOG2_E;
    // The whole part of the power ends up in this number's lowest bits.
    let shifted = power + ROUNDER;
    let rest = power - (shifted - ROUNDER);
    let square = rest * rest;
    let high_terms = (FIT[2] + FIT[3] * rest) + FIT[4] * square;
    let fraction = (FIT[0] + FIT[1] * rest) + square * high_terms;
    // Adding to the exponent multiplies by two to the whole part.
    f32::from_bits(
        fraction
            .to_bits()
            .wrapping_add(shifted.to_bits() << FRACTION_BITS),
    )
}

/// The natural logarithm of a positive number, to about 0.005.
#[inline(always)]
pub(crate) fn ln(x: f32) -> f32 {
    /// A parabola that fits the binary logarithm of 1 to 2, and is exact at both ends.
    const SLOPE: f32 = 1.346_6;
    const BEND: f32 = 0.346_6;
    let bits = x.to_bits();
    let exponent = (bits >> FRACTION_BITS) as i32 - EXPONENT_BIAS;
    let rest = f32::from_bits(bits & FRACTION_MASK | BITS_OF_ONE) - 1.0;
    (exponent as f32 + rest * (SLOPE - BEND * rest)) * LN_2
}

/// The sine of an angle given in whole turns, to about 0.001.
pub(crate) fn sine(turns: f32) -> f32 {
    /// A parabola through the sine's zeros and peak is too full, so some of its square is mixed in.
    const PLAIN_SHARE: f32 = 0.775;
    const SQUARED_SHARE: f32 = 0.225;
    let half_turns = 2.0 * (turns - round(turns));
    let parabola = 4.0 * half_turns * (1.0 - half_turns.abs());
    parabola * (PLAIN_SHARE + SQUARED_SHARE * parabola.abs())
}

#[inline(always)]
pub(crate) fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + exp(-x))
}

/// Nearly linear around zero and bounded by ±4, so that an outlier cannot swamp a network.
#[inline(always)]
pub(crate) fn soften(x: f32) -> f32 {
    x / (2.0 + 0.25 * x.abs())
}

#[inline(always)]
pub(crate) fn one_if(condition: bool) -> f32 {
    if condition { 1.0 } else { 0.0 }
}

/// `value` at a valid gate, and zero at a missing one.
#[inline(always)]
pub(crate) fn if_valid(gate: f32, value: f32) -> f32 {
    if gate > 0.0 { value } else { 0.0 }
}

/// As `std::array::from_fn`, but certain to be inlined into the vector path.
#[inline(always)]
pub(crate) fn lanes<const N: usize>(lane: impl Fn(usize) -> f32) -> [f32; N] {
    let mut all = [0.0; N];
    for (index, value) in all.iter_mut().enumerate() {
        *value = lane(index);
    }
    all
}

/// In the order in which vector registers add their halves.
#[inline(always)]
pub(super) fn sum4(x: [f32; 4]) -> f32 {
    (x[0] + x[2]) + (x[1] + x[3])
}

#[inline(always)]
pub(crate) fn sum8(x: [f32; 8]) -> f32 {
    sum4(lanes(|i| x[i] + x[i + 4]))
}

/// Differences between values that may wrap around, as aliased velocities do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Circle {
    period: f32,
    inverse: f32,
}

impl Circle {
    /// A period of zero means no wrapping.
    pub(crate) fn new(period: f32) -> Self {
        Self {
            period,
            inverse: if period > 0.0 { 1.0 / period } else { 0.0 },
        }
    }

    #[inline(always)]
    pub(crate) fn shortest(self, difference: f32) -> f32 {
        difference - self.period * round(difference * self.inverse)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_ln_and_sine_are_close_to_the_true_functions() {
        for step in -2000..2000 {
            let x = step as f32 / 100.0;
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-4, "exp({x})");
            assert!(
                (sine(x) - (x * std::f32::consts::TAU).sin()).abs() < 0.002,
                "sine({x})"
            );
            assert!((ln(x.exp()) - x).abs() < 0.006, "ln(e^{x})");
        }
    }
}
