//! A sweep as seen from above, with north at the top.

use super::canvas::{Canvas, HEIGHT, Rays, WIDTH, line_spacing_km};
use crate::scan::{Offset, Tilt};

/// The radar's place in the picture, and how many pixels its full range spans.
const CENTRE_X: f64 = 264.0;
const CENTRE_Y: f64 = 288.0;
const RADIUS: f64 = 256.0;

/// Where an offset from the radar lies, across and down, in a picture of this range.
pub fn pixel_of(offset: Offset, range_km: f64) -> (f64, f64) {
    let pixels_a_km = RADIUS / range_km;
    (
        CENTRE_X + offset.east * pixels_a_km,
        CENTRE_Y - offset.north * pixels_a_km,
    )
}

pub(super) fn paint(canvas: &mut Canvas, tilt: &Tilt, range_km: f64) {
    let rays = Rays::by(tilt, |ray| ray.azimuth);
    let ring_km = line_spacing_km(range_km);
    let km_a_pixel = range_km / RADIUS;
    for y in 0..HEIGHT {
        for x in 0..WIDTH {
            let east = x as f64 - CENTRE_X;
            let north = CENTRE_Y - y as f64;
            let km = east.hypot(north) * km_a_pixel;
            if km <= range_km {
                let sample = rays.sample(east.atan2(north).to_degrees(), km);
                canvas.paint(x, y, sample, km % ring_km < km_a_pixel);
            }
        }
    }
    canvas.subtitle(&format!("rings {ring_km:.0} km"));
}
