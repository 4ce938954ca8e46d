//! Predicting a cell's value from those before it.

use crate::v1::{Coder, Error, Result};

use super::sources::Source;
use crate::recipe::cell_levels::FloatSteps;

/// The gates before one on its ray that a rule may look at.
const LOOK_BACK: usize = 5;
/// For each count of gates, the weights of the polynomial through them, nearest first.
const POLYNOMIALS: [[f64; LOOK_BACK]; LOOK_BACK] = [
    [1.0, 0.0, 0.0, 0.0, 0.0],
    [2.0, -1.0, 0.0, 0.0, 0.0],
    [3.0, -3.0, 1.0, 0.0, 0.0],
    [4.0, -6.0, 4.0, -1.0, 0.0],
    [5.0, -10.0, 10.0, -5.0, 1.0],
];
/// Values are held within this, so that no arithmetic overflows.
const LARGEST: f64 = 1e150;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    /// The polynomial through this many gates before, or as many as are valid.
    Polynomial(usize),
    /// The gate before, moved on by the mean of the last few steps.
    Drift,
    Above,
    /// The gate before, moved by as much as the ray above moves.
    Gradient,
    /// A weighted mean of the nearest gates, for noise.
    Mean,
}

impl Rule {
    /// In the order of their numbers in a frame.
    pub(super) const ALL: [Self; 9] = [
        Self::Polynomial(1),
        Self::Polynomial(2),
        Self::Polynomial(3),
        Self::Polynomial(4),
        Self::Polynomial(5),
        Self::Drift,
        Self::Above,
        Self::Gradient,
        Self::Mean,
    ];
}

/// How a part's values are predicted.
#[derive(Clone, Copy)]
pub(super) struct Method {
    pub rule: Rule,
    /// If there is one, the rule predicts the difference from it.
    pub guide: Option<Source>,
    /// The steps that the values lie on, if `step` is not zero.
    pub steps: FloatSteps,
    /// Whether the steps count from the prediction, and not from the origin.
    pub steps_are_relative: bool,
    /// Whether what is left of a step is a whole number of nanoseconds, as it is for many times.
    pub has_nanoseconds: bool,
    /// This many of each cell's lowest bits are always zero.
    pub unused_bits: u32,
}

impl Default for Method {
    fn default() -> Self {
        Self {
            rule: Rule::Polynomial(1),
            guide: None,
            steps: FloatSteps::default(),
            steps_are_relative: false,
            has_nanoseconds: false,
            unused_bits: 0,
        }
    }
}

/// Codes one of a few choices by its place, in as many raw bits as the last place needs.
pub(super) fn code_choice<T: Copy + PartialEq>(coder: &mut Coder, all: &[T], one: T) -> Result<T> {
    let place = all.iter().position(|&it| it == one).unwrap_or(0);
    let place = coder.raw(place as u32, (all.len() - 1).ilog2() + 1);
    let choice = all.get(place as usize).copied();
    choice.ok_or(Error::Damaged("the cell coder has no such choice"))
}

impl Method {
    pub(super) fn code(&mut self, coder: &mut Coder) -> Result<()> {
        self.rule = code_choice(coder, &Rule::ALL, self.rule)?;
        self.guide = code_choice(coder, &Source::OR_NONE, self.guide)?;
        self.unused_bits = coder.raw(self.unused_bits, u64::BITS.ilog2());
        if !coder.flag(self.steps.step != 0.0) {
            return Ok(());
        }
        self.steps_are_relative = coder.flag(self.steps_are_relative);
        self.has_nanoseconds = coder.flag(self.has_nanoseconds);
        for number in [&mut self.steps.step, &mut self.steps.origin] {
            if coder.flag(*number != 0.0) {
                let bits = number.to_bits();
                let high = coder.raw((bits >> u32::BITS) as u32, u32::BITS);
                let low = coder.raw(bits as u32, u32::BITS);
                *number = tamed(f64::from_bits(
                    u64::from(high) << u32::BITS | u64::from(low),
                ));
            }
        }
        Ok(())
    }
}

/// The value itself, or zero if it is not a number or is vast.
#[inline]
pub(super) fn tamed(value: f64) -> f64 {
    if value.abs() <= LARGEST { value } else { 0.0 }
}

/// What was found at a valid gate.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    /// Less the guide's.
    pub value: f64,
    /// The binary exponent of how far the prediction missed.
    pub miss: i32,
}

pub(super) struct Forecast {
    pub value: f64,
    /// The binary exponent of how far it is likely to miss.
    pub miss: i32,
    /// How many valid gates come just before this one, up to [`LOOK_BACK`].
    pub run: usize,
}

/// The row being coded, and the one above it.
pub(super) struct History {
    /// With a missing gate at each end.
    rows: [Vec<Option<Seen>>; 2],
    /// The latest valid gates, the nearest first. They may lie in earlier rows.
    latest: [Seen; LOOK_BACK],
    run: usize,
}

impl History {
    pub(super) fn new() -> Self {
        Self {
            rows: Default::default(),
            latest: [Seen {
                value: 0.0,
                miss: 0,
            }; LOOK_BACK],
            run: 0,
        }
    }

    pub(super) fn start_plane(&mut self, width: usize) {
        self.rows = std::array::from_fn(|_| vec![None; width + 2]);
    }

    pub(super) fn start_row(&mut self) {
        self.rows.swap(0, 1);
        self.rows[0].fill(None);
    }

    #[inline]
    pub(super) fn forecast(&mut self, rule: Rule, gate: usize) -> Forecast {
        let [current, above] = &self.rows;
        if current[gate].is_none() {
            self.run = 0;
        }
        let run = self.run;
        let latest = &self.latest;
        let [above_left, overhead, above_right] = [0, 1, 2].map(|side| above[gate + side]);
        let left = match run {
            0 => overhead.or(above_right).or(above_left).unwrap_or(latest[0]),
            _ => latest[0],
        };
        let overhead = overhead.unwrap_or(left);
        let value = match rule {
            _ if run == 0 => left.value,
            Rule::Polynomial(gates) => {
                let weights = POLYNOMIALS[gates.min(run) - 1];
                let terms = weights.iter().zip(latest);
                terms.fold(0.0, |sum, (weight, seen)| sum + weight * seen.value)
            }
            Rule::Drift if run == 1 => left.value,
            Rule::Drift => left.value + (left.value - latest[run - 1].value) / (run - 1) as f64,
            Rule::Above => overhead.value,
            Rule::Gradient => left.value + (overhead.value - above_left.unwrap_or(overhead).value),
            Rule::Mean => {
                let second_left = latest[run.min(2) - 1].value;
                let corners = above_left.unwrap_or(left).value + above_right.unwrap_or(left).value;
                0.375 * left.value + 0.25 * overhead.value + 0.125 * (second_left + corners)
            }
        };
        let misses = 3 * left.miss + 2 * overhead.miss + latest[1].miss + latest[2].miss;
        let misses = misses + above_right.unwrap_or(latest[3]).miss;
        Forecast {
            value,
            miss: misses.div_euclid(8),
            run,
        }
    }

    #[inline]
    pub(super) fn record(&mut self, gate: usize, seen: Seen) {
        self.rows[0][gate + 1] = Some(seen);
        self.latest.copy_within(..LOOK_BACK - 1, 1);
        self.latest[0] = seen;
        self.run = (self.run + 1).min(LOOK_BACK);
    }
}
