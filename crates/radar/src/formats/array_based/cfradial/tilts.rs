//! Telling apart the tilts that a file declares as one sweep.

use std::ops::Range;

use crate::scan::{Direction, SAME_TILT, Shape, Spread, turn};

/// One sweep may overlap its own start, but never by half.
const SEVERAL_PASSES: f64 = 1.5;
/// An antenna on its way to the next tilt leaves fewer rays than this at one elevation.
const FEWEST_RAYS: usize = 10;
/// If fewer of the rays than this hold an elevation, the elevation is following a ship's roll.
const STEADY_SHARE: f64 = 0.8;

/// Each tilt's rays, of which there is at least one. Those between two tilts are in neither.
pub(super) fn find(rays: &[Direction], is_called_rhi: bool) -> Vec<Range<usize>> {
    let whole = Vec::from_iter(Some(0..rays.len()).filter(|rays| !rays.is_empty()));
    let is_upright = matches!(Shape::of(rays, is_called_rhi), Shape::Rhi | Shape::Vertical);
    if is_called_rhi || is_upright || passes(rays) < SEVERAL_PASSES {
        return whole;
    }
    let steady = steady_runs(rays);
    let steady_rays: usize = steady.iter().map(Range::len).sum();
    if steady.len() > 1 && steady_rays as f64 >= STEADY_SHARE * rays.len() as f64 {
        return steady;
    }
    let circles = circles(rays);
    if circles.len() > 1 { circles } else { whole }
}

/// How many times the antenna has gone over the azimuths that it covers.
fn passes(rays: &[Direction]) -> f64 {
    let step = usual_step(rays);
    if rays.len() < 2 * FEWEST_RAYS || step == 0.0 {
        return 1.0;
    }
    let mut azimuths = Vec::from_iter(rays.iter().map(|ray| ray.azimuth.rem_euclid(360.0)));
    azimuths.sort_by(f64::total_cmp);
    azimuths.push(azimuths[0] + 360.0);
    let widest_gap = azimuths
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(0.0, f64::max);
    rays.len() as f64 * step / (360.0 - widest_gap + step)
}

fn usual_step(rays: &[Direction]) -> f64 {
    let steps = rays
        .windows(2)
        .map(|pair| turn(pair[0].azimuth, pair[1].azimuth).abs());
    Spread::of(steps).median
}

/// The runs of rays that hold one elevation.
fn steady_runs(rays: &[Direction]) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    let mut last_mean = f64::NAN;
    let mut start = 0;
    while start < rays.len() {
        let mut end = start + 1;
        let mut mean = rays[start].elevation;
        while end < rays.len() && (rays[end].elevation - mean).abs() <= SAME_TILT {
            end += 1;
            mean += (rays[end - 1].elevation - mean) / (end - start) as f64;
        }
        if end - start >= FEWEST_RAYS {
            match runs.last_mut() {
                // Only a few strays lay between.
                Some(last) if (mean - last_mean).abs() <= SAME_TILT => last.end = end,
                _ => runs.push(start..end),
            }
            last_mean = mean;
        }
        start = end;
    }
    runs
}

/// A circle ends where the antenna comes round to the azimuth at which it began.
fn circles(rays: &[Direction]) -> Vec<Range<usize>> {
    let half_step = usual_step(rays) / 2.0;
    let mut circles = Vec::new();
    let mut start = 0;
    let mut travel = 0.0;
    for ray in 1..rays.len() {
        travel += turn(rays[ray - 1].azimuth, rays[ray].azimuth);
        if travel.abs() + half_step >= 360.0 {
            circles.push(start..ray);
            start = ray;
            travel = 0.0;
        }
    }
    if rays.len() - start >= FEWEST_RAYS {
        circles.push(start..rays.len());
    }
    circles
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tilts(count: usize, direction: impl Fn(usize) -> (f64, f64)) -> Vec<Range<usize>> {
        let mut rays = Vec::new();
        for ray in 0..count {
            let (azimuth, elevation) = direction(ray);
            rays.push(Direction { azimuth, elevation });
        }
        find(&rays, false)
    }

    #[test]
    fn circles_that_overlap_their_start_are_split_where_the_elevation_changes() {
        let found = tilts(730, |ray| ((ray % 360) as f64, [0.5, 0.9][ray / 365]));
        assert_eq!(found, [0..365, 365..730]);
    }

    #[test]
    fn a_sector_that_is_scanned_to_and_fro_is_split() {
        let found = tilts(180, |ray| match ray {
            ..90 => (ray as f64, 0.5),
            _ => ((179 - ray) as f64, 1.5),
        });
        assert_eq!(found, [0..90, 90..180]);
    }

    #[test]
    fn on_a_rolling_ship_only_whole_circles_count() {
        let rolling = |ray: usize| {
            let roll = 5.0 * (ray as f64 / 20.0).sin();
            ((ray % 360) as f64, 0.5 + (ray / 360) as f64 + roll)
        };
        assert_eq!(tilts(720, rolling), [0..360, 360..720]);
        assert_eq!(tilts(360, rolling).len(), 1);
    }

    #[test]
    fn a_sweep_that_steps_up_over_a_hill_stays_whole() {
        let found = tilts(360, |ray| (ray as f64, if ray < 200 { 0.5 } else { 1.5 }));
        assert_eq!(found.len(), 1);
    }
}
