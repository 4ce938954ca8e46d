//! A number for the series that a file belongs to.

use super::inventory::Inventory;
use super::ray_group::RayGroup;
use crate::scan::SweepMode;

/// Tilts are set in tenths of a degree, and files of one sweep each differ by little else.
const FIRST_ANGLE_STEP: f64 = 0.1;
/// The top tilt wanders with the weather on some radars.
const TOP_TILT_STEP: f64 = 3.0;
/// Moves those steps' edges off whole and half degrees.
const TOP_TILT_SHIFT: f64 = 0.625;

/// A hash of the radar's name, each sweep's mode, fields, cells and gate spacing, the first sweep's
/// angle and the top tilt.
/// Files that hold one sweep or one field each are then a series each.
pub fn strategy(inventory: &Inventory) -> u32 {
    let mut hasher = blake3::Hasher::new();
    hasher.update(inventory.format.name().as_bytes());
    hasher.update(inventory.radar.as_bytes());
    let sweeps: Vec<&RayGroup> = inventory
        .ray_groups
        .iter()
        .filter(|it| it.number.is_some())
        .collect();
    let mut top_tilt: f64 = 0.0;
    for sweep in &sweeps {
        hasher.update(&[sweep.mode as u8]);
        for moment in &sweep.moments {
            hasher.update(inventory.quantities[moment.quantity].name.as_bytes());
            hasher.update(&[
                moment.cell.bytes() as u8,
                moment.cell.is_big_endian().into(),
            ]);
            let spacing_m = moment.ranges.map_or(0, |it| it.rounded().spacing_m as i32);
            hasher.update(&spacing_m.to_be_bytes());
        }
        if sweep.mode != SweepMode::Rhi {
            top_tilt = top_tilt.max(sweep.held_angle);
        }
    }
    let first_angle = sweeps.first().map_or(0.0, |sweep| sweep.held_angle);
    hasher.update(&((first_angle / FIRST_ANGLE_STEP).round() as i32).to_be_bytes());
    hasher.update(&(((top_tilt + TOP_TILT_SHIFT) / TOP_TILT_STEP) as i32).to_be_bytes());
    let [a, b, c, d, ..] = *hasher.finalize().as_bytes();
    u32::from_be_bytes([a, b, c, d])
}
