//! One Cartesian shift for a whole plane, such as a storm's or a ship's, as block vectors.
//!
//! The same shift is many rays near the radar and none far out, so two numbers do the
//! work of hundreds of vectors.

use super::math::{bound, round, sine};
use super::motion::{BLOCK_GATES, BLOCK_RAYS, MOST_GATES, MOST_RAYS, Vector};
use crate::uf::{Plane, Ray};

const STEP_METRES: f32 = 250.0;
const FULL_CIRCLE: i32 = 360 * 64;

/// Where the weather was in the reference, relative to where it is now, in steps of 250 m.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Drift {
    pub east: i32,
    pub north: i32,
}

/// How one row of blocks lies.
#[derive(Clone, Copy)]
struct Bearing {
    east: f32,
    north: f32,
    /// Negative for a sweep that turns anticlockwise, and zero for one that does not turn.
    rays_per_radian: f32,
}

pub(crate) struct Compass {
    bearings: Vec<Bearing>,
    first_gate_m: f32,
    spacing_m: f32,
}

impl Compass {
    pub(crate) fn of(plane: &Plane) -> Self {
        let bearing = |rays: &[Ray]| {
            let turns = rays[rays.len() / 2].angle as f32 / FULL_CIRCLE as f32;
            let swept = (rays[rays.len() - 1].angle - rays[0].angle + FULL_CIRCLE / 2)
                .rem_euclid(FULL_CIRCLE)
                - FULL_CIRCLE / 2;
            let radians = swept as f32 * (std::f32::consts::TAU / FULL_CIRCLE as f32);
            Bearing {
                east: sine(turns),
                north: sine(turns + 0.25),
                rays_per_radian: if swept == 0 {
                    0.0
                } else {
                    (rays.len() - 1) as f32 / radians
                },
            }
        };
        Self {
            bearings: plane.rays.chunks(BLOCK_RAYS).map(bearing).collect(),
            first_gate_m: plane.first_gate_m as f32,
            spacing_m: plane.spacing_m as f32,
        }
    }

    /// The vector that a drift gives to the block in this row and column of blocks.
    pub(crate) fn vector(&self, drift: Drift, row: usize, column: usize) -> Vector {
        let (bearing, east, north) = (
            self.bearings[row],
            drift.east as f32 * STEP_METRES,
            drift.north as f32 * STEP_METRES,
        );
        let range = bound(
            self.first_gate_m + (column * BLOCK_GATES + BLOCK_GATES / 2) as f32 * self.spacing_m,
            1.0,
            f32::MAX,
        );
        let whole = |steps: f32, most: i32| round(bound(steps, -most as f32, most as f32)) as i32;
        Vector {
            rays: whole(
                (east * bearing.north - north * bearing.east) / range * bearing.rays_per_radian,
                MOST_RAYS,
            ),
            gates: whole(
                (east * bearing.east + north * bearing.north) / self.spacing_m,
                MOST_GATES,
            ),
        }
    }
}
