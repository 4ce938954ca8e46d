//! Song et al.'s bounded-error methods: near-equal runs, linear trends and planar trends.
//!
//! Each replaces stretches that fit within the bound, and leaves other gates rounded.

use std::cmp::Ordering;

use super::Smoothing;

/// Twelve gates make six pairs, the fewest in which the sign test can reach 5%.
const TREND_LENGTHS: [usize; 3] = [48, 24, 12];
const BLOCK: usize = 4;

pub(super) fn apply(
    smoothing: Smoothing,
    exact: &[&[Option<i32>]],
    values: &mut [Vec<i32>],
    error: i32,
) {
    let rays = exact.iter().zip(values.iter_mut());
    match smoothing {
        Smoothing::None => {}
        Smoothing::Runs => rays.for_each(|(exact, values)| runs(exact, values, error)),
        Smoothing::Trends => rays.for_each(|(exact, values)| trends(exact, values, error)),
        Smoothing::Planes => exact
            .chunks_exact(BLOCK)
            .zip(values.chunks_exact_mut(BLOCK))
            .for_each(|(exact, values)| planes(exact, values, error)),
    }
}

/// Two or more gates within the bound of the first of them all take its value.
fn runs(exact: &[Option<i32>], values: &mut [i32], error: i32) {
    let mut start = 0;
    while start < exact.len() {
        let first = exact[start].unwrap_or(0);
        let length = exact[start..]
            .iter()
            .take_while(|gate| gate.is_some_and(|value| (value - first).abs() <= error))
            .count();
        if length > 1 {
            values[start..start + length].fill(first);
        }
        start += length.max(1);
    }
}

/// The two-sided Cox-Stuart sign test at the 5% level, on pairs taken half a series apart.
fn has_trend(pairs: impl Iterator<Item = (i32, i32)>) -> bool {
    let signs: Vec<Ordering> = pairs
        .map(|(first, second)| first.cmp(&second))
        .filter(|sign| sign.is_ne())
        .collect();
    let rises = signs.iter().filter(|sign| sign.is_lt()).count();
    let (mut ways, mut tail) = (1.0, 0.0);
    for count in 0..=rises.min(signs.len() - rises) {
        tail += ways;
        ways *= (signs.len() - count) as f64 / (count + 1) as f64;
    }
    2.0 * tail / (1u64 << signs.len()) as f64 <= 0.05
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
        let line = TREND_LENGTHS.into_iter().find_map(|length| {
            let stretch = all_valid(exact.get(start..start + length))?;
            let (first, rise, steps) = (
                stretch[0],
                stretch[length - 1] - stretch[0],
                length as i32 - 1,
            );
            let line: Vec<i32> = (0..=steps)
                .map(|step| first + rise * step / steps)
                .collect();
            let pairs = stretch
                .iter()
                .copied()
                .zip(stretch[length / 2..].iter().copied());
            (fits(&line, &stretch, error) && has_trend(pairs)).then_some(line)
        });
        let line = line.unwrap_or_default();
        values[start..start + line.len()].copy_from_slice(&line);
        start += line.len().max(1);
    }
}

/// A block with a trend along or across the rays becomes a tilted plane.
fn planes(exact: &[&[Option<i32>]], values: &mut [Vec<i32>], error: i32) {
    const HALF: usize = BLOCK / 2;
    for start in (0..exact[0].len()).step_by(BLOCK) {
        let Some(rows) = exact
            .iter()
            .map(|ray| all_valid(ray.get(start..start + BLOCK)))
            .collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let cells = || (0..BLOCK).flat_map(|row| (0..BLOCK).map(move |gate| (row, gate)));
        let along = || {
            cells()
                .filter(|&(_, gate)| gate < HALF)
                .map(|(row, gate)| (rows[row][gate], rows[row][gate + HALF]))
        };
        let across = || {
            cells()
                .filter(|&(row, _)| row < HALF)
                .map(|(row, gate)| (rows[row][gate], rows[row + HALF][gate]))
        };
        let slope = |pairs: &mut dyn Iterator<Item = (i32, i32)>| {
            f64::from(pairs.map(|(a, b)| b - a).sum::<i32>()) / (BLOCK * HALF * HALF) as f64
        };
        let (per_gate, per_row, block) = (slope(&mut along()), slope(&mut across()), rows.concat());
        let (mean, middle) = (
            f64::from(block.iter().sum::<i32>()) / block.len() as f64,
            (BLOCK - 1) as f64 / 2.0,
        );
        let plane: Vec<i32> = cells()
            .map(|(row, gate)| {
                (mean + per_row * (row as f64 - middle) + per_gate * (gate as f64 - middle)).round()
                    as i32
            })
            .collect();
        if fits(&plane, &block, error) && (has_trend(along()) || has_trend(across())) {
            values
                .iter_mut()
                .zip(plane.chunks(BLOCK))
                .for_each(|(values, row)| values[start..start + BLOCK].copy_from_slice(row));
        }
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
        let mut ramp: [i32; 12] = std::array::from_fn(|gate| {
            30 * gate as i32 + [0, 2, -2][gate % 3] * i32::from(gate < 11)
        });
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
        planes(
            &exact.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &mut values,
            3,
        );
        assert_eq!(values, plane);
    }
}
