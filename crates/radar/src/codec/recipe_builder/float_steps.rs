//! Finding the even steps that floats lie on, when they were once whole numbers with a gain.

use std::cmp::Reverse;

use uflink_frame::arrays::{Cell, Key};
use uflink_frame::recipe::FloatSteps;

/// With fewer values than this, it is not worth looking for even steps.
const FEWEST_VALUES: usize = 16;
/// A value lies on a step if it is within this share of a step.
const TOLERANCE: f64 = 0.05;
const CLOSE_TOLERANCE: f64 = 0.01;

/// `keys` ascend. `None` unless nine in ten of their values lie on even steps.
pub(super) fn fit(keys: &[Key], cell: Cell) -> Option<FloatSteps> {
    let values = keys.iter().map(|&key| cell.value(key));
    let values: Vec<f64> = values.filter(|it| it.is_finite()).collect();
    if values.len() < FEWEST_VALUES {
        return None;
    }
    let holds_within = |steps: &FloatSteps, tolerance: f64| {
        let on_it = values
            .iter()
            .filter(|&&it| place_on(*steps, it, tolerance).is_some());
        10 * on_it.count() >= 9 * values.len()
    };
    let holds = |steps: &FloatSteps| holds_within(steps, TOLERANCE);
    // Azimuths a degree apart fit steps of a degree loosely, and their encoder's steps closely.
    let measured = from_gaps(&values);
    let mut tried = [measured].into_iter().chain(usual_steps(&values));
    let close = tried.find(|steps| holds_within(steps, CLOSE_TOLERANCE));
    let found = close.or(Some(measured).filter(holds))?;

    // Each key that the steps do not give exactly has to be spelt out.
    let precise = refit(found, &values, |value| {
        1.0 / (value.abs() + found.step).powi(2)
    });
    let through_zero = FloatSteps {
        origin: 0.0,
        ..precise
    };
    let candidates = [found, precise, through_zero].into_iter();
    candidates
        .filter(holds)
        .max_by_key(|&steps| exact_keys(steps, keys, cell))
}

fn is_exact(steps: FloatSteps, key: Key, cell: Cell) -> bool {
    steps.key_at(steps.place_of(cell.value(key)), cell) == key
}

fn exact_keys(steps: FloatSteps, keys: &[Key], cell: Cell) -> usize {
    keys.iter()
        .filter(|&&key| is_exact(steps, key, cell))
        .count()
}

/// The gain and offset that gave these keys in 32-bit arithmetic, if that explains more of them
/// than `steps` does. The offset is one of the steps, within a word's range of the values.
pub(super) fn in_single_precision(
    steps: FloatSteps,
    keys: &[Key],
    cell: Cell,
) -> Option<FloatSteps> {
    const PROBES: usize = 24;
    const MORE_PROBES: usize = 500;
    const WORDS: i32 = 1 << 16;
    let inexact = Vec::from_iter(
        keys.iter()
            .copied()
            .filter(|&key| !is_exact(steps, key, cell)),
    );
    if inexact.len() < PROBES.max(keys.len() / 50) {
        return None;
    }
    // Rounding errors are of one size at all values here, so an even weight fits best.
    let values = Vec::from_iter(keys.iter().map(|&key| cell.value(key)));
    let even = refit(steps, &values, |_| 1.0);
    let middle = even.place_of(values[values.len() / 2]);
    let probes = Vec::from_iter(inexact.iter().copied().step_by(inexact.len() / PROBES));
    let gain = f64::from(even.step as f32);
    let candidate = |place: i32| FloatSteps {
        origin: f64::from(
            (even.origin + f64::from(middle.saturating_add(place)) * even.step) as f32,
        ),
        step: gain,
        is_single: true,
    };
    let explains_probes = |steps: &FloatSteps| {
        let misses = probes.iter().filter(|&&key| !is_exact(*steps, key, cell));
        misses.take(2).count() < 2
    };
    let candidates = (-WORDS..=WORDS).map(candidate).filter(explains_probes);
    let more_probes = Vec::from_iter(
        keys.iter()
            .copied()
            .step_by(keys.len().div_ceil(MORE_PROBES)),
    );
    let mut candidates = Vec::from_iter(candidates);
    candidates.sort_by_cached_key(|&steps| Reverse(exact_keys(steps, &more_probes, cell)));
    let finalists = candidates.into_iter().take(PROBES);
    let best = finalists.max_by_key(|&steps| exact_keys(steps, keys, cell))?;
    (exact_keys(best, keys, cell) > keys.len() - inexact.len()).then_some(best)
}

/// The steps of binary angles and of decimal fractions, for values too few to show their own.
fn usual_steps(values: &[f64]) -> impl Iterator<Item = FloatSteps> {
    let angles = (8..=20).map(|bits| 360.0 / f64::from(1 << bits));
    let decimals = (0..=6).map(|digits| 1.0 / f64::from(10_i32.pow(digits)));
    let mut steps = Vec::from_iter(angles.chain(decimals));
    steps.sort_by(|a, b| b.total_cmp(a));
    let middle = values[values.len() / 2];
    let spread = values[values.len() - 1] - values[0];
    steps.retain(|step| step * FEWEST_VALUES as f64 / 2.0 <= spread);
    steps.into_iter().map(move |step| FloatSteps {
        origin: middle - (middle / step).round() * step,
        step,
        is_single: false,
    })
}

fn from_gaps(values: &[f64]) -> FloatSteps {
    // Neighbours are often one step apart, and a few strays may be closer.
    let mut gaps: Vec<f64> = values.windows(2).map(|it| it[1] - it[0]).collect();
    gaps.sort_by(f64::total_cmp);
    let rough = gaps[gaps.len() / 20];
    let single: Vec<f64> = gaps
        .into_iter()
        .filter(|it| (it / rough).round() == 1.0)
        .collect();
    let mut float_steps = FloatSteps {
        origin: values[values.len() / 2],
        step: single.iter().sum::<f64>() / single.len() as f64,
        is_single: false,
    };
    // Each fit is close enough to count the steps to values twice as far from the middle.
    let mut reach = FEWEST_VALUES;
    while reach < 2 * values.len() {
        let start = (values.len() / 2).saturating_sub(reach);
        float_steps = refit(
            float_steps,
            &values[start..values.len().min(start + 2 * reach)],
            |_| 1.0,
        );
        reach *= 2;
    }
    // Values near zero are the most precise, and miss by the most keys if the origin is off.
    float_steps.origin -= (float_steps.origin / float_steps.step).round() * float_steps.step;
    if float_steps.origin.abs() < float_steps.step / 1000.0 {
        float_steps.origin = 0.0;
    }
    float_steps
}

fn place_on(float_steps: FloatSteps, value: f64, tolerance: f64) -> Option<f64> {
    let steps = (value - float_steps.origin) / float_steps.step;
    let is_near = (steps - steps.round()).abs() <= tolerance && steps.abs() < i32::MAX.into();
    if is_near { Some(steps.round()) } else { None }
}

/// By weighted least squares, over the values that lie on it.
fn refit(float_steps: FloatSteps, values: &[f64], weight: impl Fn(f64) -> f64) -> FloatSteps {
    let point = |&value: &f64| Some((place_on(float_steps, value, TOLERANCE)?, value));
    let points: Vec<(f64, f64)> = values.iter().filter_map(point).collect();
    let total: f64 = points.iter().map(|&(_, value)| weight(value)).sum();
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        let terms = points
            .iter()
            .map(|&(place, value)| weight(value) * term(place, value));
        terms.sum::<f64>() / total
    };
    let mean_place = mean(&|place, _| place);
    let mean_value = mean(&|_, value| value);
    let covariance = mean(&|place, value| (place - mean_place) * (value - mean_value));
    let step = covariance / mean(&|place, _| (place - mean_place) * (place - mean_place));
    FloatSteps {
        origin: mean_value - mean_place * step,
        step,
        is_single: false,
    }
}

#[cfg(test)]
mod tests {
    use uflink_frame::arrays::Number;

    use super::*;

    fn fit_floats(values: impl Iterator<Item = f64>) -> Option<FloatSteps> {
        let cell = Cell::new(Number::Float, 4, false).unwrap();
        fit(&Vec::from_iter(values.map(|value| cell.key(value))), cell)
    }

    #[test]
    fn floats_that_were_once_words_show_their_gain() {
        let gain = 360.0 / 65534.0;
        let words = (0..60_000).filter(|word| word % 7 < 2 || word % 11 == 0);

        let step = fit_floats(words.map(|word| gain * f64::from(word) - 180.1))
            .unwrap()
            .step;

        assert!((step / gain - 1.0).abs() < 1e-8, "{step}");
    }

    #[test]
    fn words_that_were_unpacked_in_32_bit_floats_show_their_gain_and_offset() {
        let cell = Cell::new(Number::Float, 4, false).unwrap();
        let unpack = |word: i16| cell.key((f32::from(word) * 0.005_493_3 + 180.0).into());
        let keys = Vec::from_iter((-32_000..32_000).step_by(3).map(unpack));
        let steps = FloatSteps {
            step: 0.005_493_3,
            origin: 180.0,
            is_single: false,
        };

        let single = in_single_precision(steps, &keys, cell).unwrap();

        assert_eq!(exact_keys(single, &keys, cell), keys.len());
    }

    #[test]
    fn one_sweeps_azimuths_show_that_they_were_binary_angles() {
        let unit = 360.0 / 65536.0;
        let words = (0..300).map(|ray| 182 * ray + ray * ray % 7);

        let step = fit_floats(words.map(|word| unit * f64::from(word) + 0.3))
            .unwrap()
            .step;

        assert!((step / unit - 1.0).abs() < 1e-6, "{step}");
    }

    #[test]
    fn other_floats_have_no_steps() {
        assert!(fit_floats((0..2000).map(|number| f64::from(number).sqrt() * 7.3)).is_none());
        assert!(fit_floats([0.0; 100].into_iter()).is_none());
    }
}
