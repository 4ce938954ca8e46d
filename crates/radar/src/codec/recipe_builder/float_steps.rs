//! Finding the even steps that floats lie on, when they were once whole numbers with a gain.

use uflink_frame::recipe::FloatSteps;

/// With fewer values than this, it is not worth looking for even steps.
const FEWEST_VALUES: usize = 16;
/// A value lies on the lattice if it is within this share of a step.
const TOLERANCE: f64 = 0.05;

/// `values` ascend, but for any that are not finite. `None` unless nine in ten lie on a lattice.
pub(super) fn fit(values: &[f64]) -> Option<FloatSteps> {
    let values: Vec<f64> = values.iter().copied().filter(|it| it.is_finite()).collect();
    if values.len() < FEWEST_VALUES {
        return None;
    }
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
    };
    // Each fit is close enough to count the steps to values twice as far from the middle.
    let mut reach = FEWEST_VALUES;
    while reach < 2 * values.len() {
        let start = (values.len() / 2).saturating_sub(reach);
        float_steps = refit(
            float_steps,
            &values[start..values.len().min(start + 2 * reach)],
        );
        reach *= 2;
    }
    // Values near zero are the most precise, and miss by the most keys if the origin is off.
    float_steps.origin -= (float_steps.origin / float_steps.step).round() * float_steps.step;
    if float_steps.origin.abs() < float_steps.step / 1000.0 {
        float_steps.origin = 0.0;
    }
    let on_it = values
        .iter()
        .filter(|&&it| place_on(float_steps, it).is_some());
    if 10 * on_it.count() < 9 * values.len() {
        return None;
    }
    Some(float_steps)
}

fn place_on(float_steps: FloatSteps, value: f64) -> Option<f64> {
    let steps = (value - float_steps.origin) / float_steps.step;
    let is_near = (steps - steps.round()).abs() <= TOLERANCE && steps.abs() < i32::MAX.into();
    if is_near { Some(steps.round()) } else { None }
}

/// By least squares, over the values that lie on it.
fn refit(float_steps: FloatSteps, values: &[f64]) -> FloatSteps {
    let point = |&value: &f64| Some((place_on(float_steps, value)?, value));
    let points: Vec<(f64, f64)> = values.iter().filter_map(point).collect();
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        let terms = points.iter().map(|&(place, value)| term(place, value));
        terms.sum::<f64>() / points.len() as f64
    };
    let mean_place = mean(&|place, _| place);
    let mean_value = mean(&|_, value| value);
    let covariance = mean(&|place, value| (place - mean_place) * (value - mean_value));
    let step = covariance / mean(&|place, _| (place - mean_place) * (place - mean_place));
    FloatSteps {
        origin: mean_value - mean_place * step,
        step,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_that_were_once_words_show_their_gain() {
        let gain = 360.0 / 65534.0;
        let words = (0..60_000).filter(|word| word % 7 < 2 || word % 11 == 0);
        let values = words.map(|word| f64::from((gain * f64::from(word) - 180.1) as f32));

        let float_steps = fit(&values.collect::<Vec<_>>()).unwrap();

        assert!(
            (float_steps.step / gain - 1.0).abs() < 1e-8,
            "{}",
            float_steps.step
        );
    }

    #[test]
    fn other_floats_have_no_lattice() {
        let roots: Vec<f64> = (0..2000).map(|number| f64::from(number).sqrt()).collect();
        assert!(fit(&roots).is_none());
        assert!(fit(&[0.0; 100]).is_none());
    }
}
