//! Song et al.'s bounded-error methods: near-equal runs, linear trends and planar trends.
//!
//! Each replaces stretches that fit within the bound, and leaves other gates rounded.

use super::profile::Smoothing;

/// Twelve gates make six pairs, the fewest in which the sign test can reach 5%.
const TREND_LENGTHS: [usize; 3] = [48, 24, 12];
const SIGNIFICANCE: f64 = 0.05;
/// The side of a block, in rays and in gates.
const BLOCK: usize = 4;

/// Changes the proposed `values` of a sweep's rays. `exact` has `None` for a missing gate.
pub(super) fn apply(
    smoothing: Smoothing,
    exact: &[Vec<Option<i32>>],
    values: &mut [Vec<i32>],
    error: i32,
) {
    let along_ray = match smoothing {
        Smoothing::None => return,
        Smoothing::Runs => runs,
        Smoothing::Trends => trends,
        Smoothing::Planes => {
            for (exact, values) in exact
                .chunks_exact(BLOCK)
                .zip(values.chunks_exact_mut(BLOCK))
            {
                planes(exact, values, error);
            }
            return;
        }
    };
    for (exact, values) in exact.iter().zip(values) {
        along_ray(exact, values, error);
    }
}

/// Two or more gates within the bound of the first of them all take its value.
fn runs(exact: &[Option<i32>], values: &mut [i32], error: i32) {
    let mut start = 0;
    while start < exact.len() {
        let Some(first) = exact[start] else {
            start += 1;
            continue;
        };
        let is_near =
            |gate: &&Option<i32>| gate.is_some_and(|value| (value - first).abs() <= error);
        let length = exact[start..].iter().take_while(is_near).count();
        if length > 1 {
            values[start..start + length].fill(first);
        }
        start += length;
    }
}

/// The two-sided Cox-Stuart sign test, on the steps between gates half a series apart.
fn has_trend(steps: &[i32]) -> bool {
    let rises = steps.iter().filter(|&&step| step > 0).count();
    let falls = steps.iter().filter(|&&step| step < 0).count();
    let tosses = rises + falls;
    // Counts the ways in which a fair coin could come out at least as lopsided.
    let mut lopsided = 0.0;
    let mut ways = 1.0;
    for count in 0..=rises.min(falls) {
        lopsided += ways;
        ways *= (tosses - count) as f64 / (count + 1) as f64;
    }
    2.0 * lopsided / (1u64 << tosses) as f64 <= SIGNIFICANCE
}

/// From each value of the first half to its counterpart in the second.
fn half_steps(series: &[i32]) -> Vec<i32> {
    let (first, second) = series.split_at(series.len() / 2);
    first
        .iter()
        .zip(second)
        .map(|(from, to)| to - from)
        .collect()
}

fn all_valid(gates: Option<&[Option<i32>]>) -> Option<Vec<i32>> {
    gates?.iter().copied().collect()
}

fn fits(fitted: &[i32], exact: &[i32], error: i32) -> bool {
    fitted
        .iter()
        .zip(exact)
        .all(|(fitted, exact)| (fitted - exact).abs() <= error)
}

/// A stretch with a trend becomes the straight line between its ends.
fn trends(exact: &[Option<i32>], values: &mut [i32], error: i32) {
    let mut start = 0;
    while start < exact.len() {
        let line_of = |length| fit_line(&all_valid(exact.get(start..start + length))?, error);
        let Some(line) = TREND_LENGTHS.into_iter().find_map(line_of) else {
            start += 1;
            continue;
        };
        values[start..start + line.len()].copy_from_slice(&line);
        start += line.len();
    }
}

fn fit_line(stretch: &[i32], error: i32) -> Option<Vec<i32>> {
    let first = stretch.first()?;
    let rise = stretch.last()? - first;
    let steps = stretch.len() as i32 - 1;
    let line: Vec<i32> = (0..=steps)
        .map(|step| first + rise * step / steps)
        .collect();
    if fits(&line, stretch, error) && has_trend(&half_steps(stretch)) {
        Some(line)
    } else {
        None
    }
}

/// A block with a trend along or across the rays becomes a tilted plane.
fn planes(exact: &[Vec<Option<i32>>], values: &mut [Vec<i32>], error: i32) {
    for start in (0..exact[0].len()).step_by(BLOCK) {
        let gates = start..start + BLOCK;
        let rows: Option<Vec<Vec<i32>>> = exact
            .iter()
            .map(|ray| all_valid(ray.get(gates.clone())))
            .collect();
        let Some(plane) = rows.and_then(|rows| fit_plane(&rows.concat(), error)) else {
            continue;
        };
        for (values, row) in values.iter_mut().zip(plane.chunks(BLOCK)) {
            values[gates.clone()].copy_from_slice(row);
        }
    }
}

/// A block and its plane are both row after row.
fn fit_plane(block: &[i32], error: i32) -> Option<Vec<i32>> {
    let along: Vec<i32> = block.chunks(BLOCK).flat_map(half_steps).collect();
    let across = half_steps(block);
    let mean = |values: &[i32]| f64::from(values.iter().sum::<i32>()) / values.len() as f64;
    let half = (BLOCK / 2) as f64;
    let per_gate = mean(&along) / half;
    let per_row = mean(&across) / half;
    let middle = (BLOCK - 1) as f64 / 2.0;
    let level = mean(block);
    let mut plane = Vec::new();
    for row in 0..BLOCK {
        for gate in 0..BLOCK {
            let value = level + per_row * (row as f64 - middle) + per_gate * (gate as f64 - middle);
            plane.push(value.round() as i32);
        }
    }
    if fits(&plane, block, error) && (has_trend(&along) || has_trend(&across)) {
        Some(plane)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_near_equal_runs_are_reproduced() {
        let mut values = [100, 100, 102, 108, 97, 80, 87, 76, 120, 120, 190, 210];
        runs(&values.map(Some), &mut values, 10);
        assert_eq!(
            values,
            [100, 100, 100, 100, 100, 80, 80, 80, 120, 120, 190, 210]
        );
    }

    #[test]
    fn a_noisy_ramp_becomes_a_line_and_noise_alone_does_not() {
        let mut ramp = [0, 32, 58, 90, 122, 148, 180, 212, 238, 270, 302, 330];
        trends(&ramp.map(Some), &mut ramp, 3);
        assert_eq!(ramp, std::array::from_fn(|gate| 30 * gate as i32));
        let noise = [0, 2, -2, 1, 0, 2, 1, -2, 2, 0, 1, 0];
        let mut kept = noise;
        trends(&noise.map(Some), &mut kept, 3);
        assert_eq!(kept, noise);
    }

    #[test]
    fn a_tilted_block_becomes_a_plane() {
        let plane: Vec<Vec<i32>> = (0..4)
            .map(|row| (0..4).map(|gate| 100 + 10 * gate - 20 * row).collect())
            .collect();
        let mut values = plane.clone();
        values[1][2] += 1;
        let exact: Vec<Vec<Option<i32>>> = values
            .iter()
            .map(|row| row.iter().copied().map(Some).collect())
            .collect();
        planes(&exact, &mut values, 3);
        assert_eq!(values, plane);
    }
}
