//! Arithmetic that gives the same bits on every machine.
//!
//! Only correctly rounded IEEE operations appear, in a fixed order, because the
//! system's `exp` and `ln` differ between platforms.

use std::f32::consts::{LN_2, LOG2_E};

/// Adding this leaves no bits below the units, which rounds to nearest.
const ROUNDER: f32 = 12_582_912.0;

/// Clamps, and turns NaN into `least`.
#[inline(always)]
pub(super) fn bound(x: f32, least: f32, most: f32) -> f32 {
    let x = if x > least { x } else { least };
    if x < most { x } else { most }
}

#[inline(always)]
pub(super) fn round(x: f32) -> f32 {
    (x + ROUNDER) - ROUNDER
}

#[inline(always)]
pub(super) fn exp(x: f32) -> f32 {
    let power = bound(x, -24.0, 24.0) * LOG2_E;
    let shifted = power + ROUNDER;
    let rest = power - (shifted - ROUNDER);
    let square = rest * rest;
    let fraction = (1.0 + 0.693_124_2 * rest)
        + square * ((0.240_226_5 + 0.055_906_4 * rest) + 0.009_666_4 * square);
    f32::from_bits(fraction.to_bits().wrapping_add(shifted.to_bits() << 23))
}

/// The natural logarithm of a positive number, to about 0.005.
#[inline(always)]
pub(super) fn ln(x: f32) -> f32 {
    let bits = x.to_bits();
    let rest = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000) - 1.0;
    (((bits >> 23) as i32 - 127) as f32 + rest * (1.346_6 - 0.346_6 * rest)) * LN_2
}

/// The sine of an angle given in whole turns, to about 0.001.
pub(super) fn sine(turns: f32) -> f32 {
    let half_turns = 2.0 * (turns - round(turns));
    let parabola = 4.0 * half_turns * (1.0 - half_turns.abs());
    parabola * (0.775 + 0.225 * parabola.abs())
}

#[inline(always)]
pub(super) fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + exp(-x))
}

/// Nearly linear around zero and bounded by ±4, so that an outlier cannot swamp a network.
#[inline(always)]
pub(super) fn soften(x: f32) -> f32 {
    x / (2.0 + 0.25 * x.abs())
}

#[inline(always)]
pub(super) fn one_if(condition: bool) -> f32 {
    if condition { 1.0 } else { 0.0 }
}

/// `value` at a valid gate, and zero at a missing one.
#[inline(always)]
pub(super) fn if_valid(gate: f32, value: f32) -> f32 {
    if gate > 0.0 { value } else { 0.0 }
}

/// As `std::array::from_fn`, but certain to be inlined into the vector path.
#[inline(always)]
pub(super) fn lanes<const N: usize>(lane: impl Fn(usize) -> f32) -> [f32; N] {
    let mut all = [0.0; N];
    for (index, value) in all.iter_mut().enumerate() {
        *value = lane(index);
    }
    all
}

#[inline(always)]
pub(super) fn sum4(x: [f32; 4]) -> f32 {
    (x[0] + x[2]) + (x[1] + x[3])
}

#[inline(always)]
pub(super) fn sum8(x: [f32; 8]) -> f32 {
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
