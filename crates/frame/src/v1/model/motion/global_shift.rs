//! One Cartesian shift for a whole plane, such as a storm's or a ship's, as block vectors.
//!
//! The same shift is many rays near the radar and none far out, so two numbers do the
//! work of hundreds of vectors.

use std::f32::consts::TAU;

use super::vector::{BLOCK_GATES, BLOCK_RAYS, MOST_GATES, MOST_RAYS, Vector};
use crate::v1::encoder_options::Travel;
use crate::v1::model::prediction::math::{bound, round, sine};
use crate::v1::records::{FULL_CIRCLE, Plane, Ray};

const STEP_METRES: f32 = 250.0;
const HALF_CIRCLE: i32 = FULL_CIRCLE / 2;
/// A cosine is a sine this much further on.
const QUARTER_TURN: f32 = 0.25;

/// Where the weather was in the reference, relative to where it is now, in steps of 250 m.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct GlobalShift {
    pub east: i32,
    pub north: i32,
}

impl GlobalShift {
    /// The shift of weather that stands still while the radar travels this far.
    pub(crate) fn after(travel: Travel) -> Self {
        /// No ship goes further between two volumes, and the coder has room for it.
        const MOST_STEPS: f32 = 400.0;
        let steps = |metres: f32| round(bound(metres / STEP_METRES, -MOST_STEPS, MOST_STEPS));
        Self {
            east: steps(travel.east) as i32,
            north: steps(travel.north) as i32,
        }
    }
}

/// How one row of blocks lies.
#[derive(Clone, Copy)]
struct RowDirection {
    east: f32,
    north: f32,
    /// Negative for a sweep that turns anticlockwise, and zero for one that does not turn.
    rays_per_radian: f32,
}

impl RowDirection {
    fn of(rays: &[Ray]) -> Self {
        let turns = rays[rays.len() / 2].angle as f32 / FULL_CIRCLE as f32;
        let first_to_last = rays[rays.len() - 1].angle - rays[0].angle;
        let swept = (first_to_last + HALF_CIRCLE).rem_euclid(FULL_CIRCLE) - HALF_CIRCLE;
        let radians = swept as f32 * (TAU / FULL_CIRCLE as f32);
        Self {
            east: sine(turns),
            north: sine(turns + QUARTER_TURN),
            rays_per_radian: if swept == 0 {
                0.0
            } else {
                (rays.len() - 1) as f32 / radians
            },
        }
    }
}

/// Turns a drift into a vector for each block of one plane.
pub(crate) struct ShiftVectors {
    bearings: Vec<RowDirection>,
    first_gate_m: f32,
    spacing_m: f32,
}

impl ShiftVectors {
    pub(crate) fn of(plane: &Plane) -> Self {
        Self {
            bearings: plane
                .rays
                .chunks(BLOCK_RAYS)
                .map(RowDirection::of)
                .collect(),
            first_gate_m: plane.first_gate_m as f32,
            spacing_m: plane.spacing_m as f32,
        }
    }

    /// The vector that a drift gives to the block in this row and column of blocks.
    pub(crate) fn vector(&self, drift: GlobalShift, row: usize, column: usize) -> Vector {
        let bearing = self.bearings[row];
        let east = drift.east as f32 * STEP_METRES;
        let north = drift.north as f32 * STEP_METRES;
        let across_beam = east * bearing.north - north * bearing.east;
        let along_beam = east * bearing.east + north * bearing.north;
        let middle_gate = column * BLOCK_GATES + BLOCK_GATES / 2;
        let range = bound(
            self.first_gate_m + middle_gate as f32 * self.spacing_m,
            1.0,
            f32::MAX,
        );
        let whole = |steps: f32, most: i32| round(bound(steps, -most as f32, most as f32)) as i32;
        Vector {
            rays: whole(across_beam / range * bearing.rays_per_radian, MOST_RAYS),
            gates: whole(along_beam / self.spacing_m, MOST_GATES),
        }
    }
}
