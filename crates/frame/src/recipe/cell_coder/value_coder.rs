//! Coding a cell in two stages: how many steps its value lies from the prediction, and then how
//! far its key lies from that step's.
//!
//! If the values lie on no even steps, a step is a fraction of the likely miss. The second stage
//! then holds the bits that nothing predicts.

use super::forecast::{History, Method, Seen, tamed};
use super::sources::PlaneView;
use super::wide_numbers::{WideNumbers, width_of};
use crate::arrays::{Cell, Key};
use crate::v1::Coder;

/// A step is the likely miss over two to this power.
const FINENESS: i32 = 2;
/// Expected widths from this one up share their probabilities.
const WIDE: u32 = 3;
/// A prediction is poorer after fewer valid gates than this.
const LONG_RUN: usize = 3;
const NANOSECONDS: f64 = 1e9;
/// The layout of an `f64`.
const FRACTION_BITS: u32 = 52;
const EXPONENT_BIAS: i32 = 1023;

pub(super) struct ValueCoder {
    cell: Cell,
    method: Method,
    history: History,
    /// By the run of valid gates, and by the expected width.
    steps: Vec<WideNumbers>,
    /// By the expected width.
    corrections: Vec<WideNumbers>,
    nanoseconds: WideNumbers,
    guide_keys: Vec<Key>,
}

impl ValueCoder {
    pub(super) fn new(cell: Cell, method: Method) -> Self {
        let widths = WIDE as usize + 1;
        Self {
            cell,
            method,
            history: History::new(),
            steps: vec![WideNumbers::default(); (LONG_RUN + 1) * widths],
            corrections: vec![WideNumbers::default(); widths],
            nanoseconds: WideNumbers::default(),
            guide_keys: Vec::new(),
        }
    }

    pub(super) fn start_plane(&mut self, width: usize) {
        self.history.start_plane(width);
    }

    /// Codes the keys of the gates that `valid` marks. A decoder gets them back in `keys`.
    pub(super) fn code_row(
        &mut self,
        coder: &mut Coder,
        guide: Option<PlaneView>,
        row: usize,
        valid: &[u8],
        keys: &mut [Key],
    ) {
        self.history.start_row();
        if let Some(guide) = guide {
            guide.keys(row, &mut self.guide_keys);
        }
        // Where the guide is missing, its last value stands in.
        let mut guide_value = 0.0;
        for (gate, (key, &valid)) in keys.iter_mut().zip(valid).enumerate() {
            if valid == 0 {
                continue;
            }
            if let Some(guide) = guide
                && let Some(&theirs) = self.guide_keys.get(gate)
                && theirs != guide.store.numbering.blank
            {
                guide_value = tamed(guide.store.numbering.cell.value(theirs));
            }
            *key = self.code(coder, gate, guide_value, *key);
        }
    }

    #[inline]
    fn code(&mut self, coder: &mut Coder, gate: usize, guide_value: f64, key: Key) -> Key {
        let forecast = self.history.forecast(self.method.rule, gate);
        let predicted = tamed(forecast.value + guide_value);
        let resolution = self.resolution_at(predicted);
        let even = self.method.steps;
        let has_even_steps = even.step != 0.0;
        let mut step = even.step;
        if !has_even_steps {
            step = power_of_two(forecast.miss - FINENESS).max(resolution);
        }
        let is_absolute = has_even_steps && !self.method.steps_are_relative;
        let origin = if is_absolute { even.origin } else { predicted };
        let nearest_place = |value: f64| tamed((value - origin) / step).round();
        let start = nearest_place(predicted);

        let steps = (nearest_place(tamed(self.cell.value(key))) - start) as i64;
        let width = (forecast.miss - exponent(step) + 1).max(0).cast_unsigned();
        let context = forecast.run.min(LONG_RUN) * (WIDE as usize + 1) + width.min(WIDE) as usize;
        let steps = self.steps[context].code(coder, steps, width);

        let mut centre = tamed(origin + (start + steps as f64) * step);
        if self.method.has_nanoseconds {
            let known = (tamed(self.cell.value(key)) - centre) * NANOSECONDS;
            let nanoseconds = self.nanoseconds.code(coder, known.round() as i64, 0);
            centre = ((centre * NANOSECONDS).round() + nanoseconds as f64) / NANOSECONDS;
        }
        let expected = self.count_of(self.cell.key(centre));
        let mut width = 0;
        if !has_even_steps {
            let edge = self.count_of(self.cell.key(centre + 0.5 * step));
            width = width_of(edge.abs_diff(expected).saturating_sub(1));
        }
        let correction = self.count_of(key).wrapping_sub(expected).cast_signed();
        let correction = self.corrections[width.min(WIDE) as usize].code(coder, correction, width);
        let key = self.key_of(expected.wrapping_add_signed(correction));

        let value = tamed(self.cell.value(key));
        let least_miss = if has_even_steps { step } else { resolution };
        let seen = Seen {
            value: value - guide_value,
            miss: exponent((value - predicted).abs().max(0.5 * least_miss.abs())),
        };
        self.history.record(gate, seen);
        key
    }

    /// The distance between two neighbouring values that a cell can hold, near this one.
    #[inline]
    fn resolution_at(&self, value: f64) -> f64 {
        let count = self.count_of(self.cell.key(value));
        let [here, next] =
            [count, count.wrapping_add(1)].map(|it| self.cell.value(self.key_of(it)));
        tamed(next - here).abs()
    }

    /// A key without its unused bits.
    #[inline]
    fn count_of(&self, key: Key) -> u64 {
        key >> self.method.unused_bits
    }

    #[inline]
    fn key_of(&self, count: u64) -> Key {
        let unused_bits = self.method.unused_bits;
        let bits = self
            .cell
            .bits_of(count << unused_bits & self.cell.greatest_key());
        self.cell.key_of_bits(bits >> unused_bits << unused_bits)
    }
}

/// The binary exponent of a value's magnitude.
#[inline]
fn exponent(value: f64) -> i32 {
    (value.abs().to_bits() >> FRACTION_BITS) as i32 - EXPONENT_BIAS
}

/// It is never zero, nor so large as to overflow in a product.
#[inline]
fn power_of_two(exponent: i32) -> f64 {
    const LARGEST: i32 = 400;
    let biased = exponent.clamp(-LARGEST, LARGEST) + EXPONENT_BIAS;
    f64::from_bits(u64::from(biased.cast_unsigned()) << FRACTION_BITS)
}
