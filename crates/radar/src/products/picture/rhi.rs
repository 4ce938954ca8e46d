//! An RHI as seen from the side: range across, and height up.

use super::canvas::{Canvas, GLYPH, Rays, line_spacing_km};
use crate::scan::Tilt;

/// The plot's edges, in pixels.
const LEFT: usize = 32;
const RIGHT: usize = 520;
const TOP: usize = 52;
const BOTTOM: usize = 524;
/// No storm is taller.
const HIGHEST_KM: f64 = 20.0;
/// Four thirds of the true one, which stands in for the bending of the beam.
const EARTH_RADIUS_KM: f64 = 8495.0;

pub(super) fn paint(canvas: &mut Canvas, tilt: &Tilt, range_km: f64) {
    let rays = Rays::by(tilt, |ray| ray.elevation);
    // A sweep may go on past the zenith, and down behind the radar.
    let reaches = tilt
        .rays
        .iter()
        .map(|ray| range_km * ray.elevation.to_radians().cos());
    let leftmost_km = reaches.fold(0.0, f64::min);
    let width_km = range_km - leftmost_km;
    let height_km = HIGHEST_KM.min(range_km);
    let km_across = width_km / (RIGHT - LEFT) as f64;
    let km_up = height_km / (BOTTOM - TOP) as f64;
    let column_km = line_spacing_km(width_km);
    let row_km = line_spacing_km(height_km);

    for x in LEFT..=RIGHT {
        let across = leftmost_km + (x - LEFT) as f64 * km_across;
        let is_on_column = across.rem_euclid(column_km) < km_across;
        for y in TOP..=BOTTOM {
            let height = (BOTTOM - y) as f64 * km_up;
            let is_on_row = height % row_km < km_up;
            let above_horizon = height - across * across / (2.0 * EARTH_RADIUS_KM);
            let elevation = above_horizon.atan2(across).to_degrees();
            let sample = rays.sample(elevation, above_horizon.hypot(across));
            canvas.paint(x, y, sample, is_on_column || is_on_row);
            if is_on_row && x == LEFT {
                canvas.text(GLYPH, y - GLYPH / 2, &format!("{height:2.0}"));
            }
        }
        if is_on_column {
            let km = (across / column_km).floor() * column_km;
            canvas.text(x - GLYPH / 2, BOTTOM + GLYPH, &format!("{km:.0}"));
        }
    }
    canvas.subtitle("range across and height up, in km");
}
