//! Connected regions of strong echo on one tilt.

use crate::scan::{Offset, Tilt, TiltRay};

/// Anything smaller is speckle: a ship, a mast, a bird or noise.
const LEAST_AREA_KM2: f64 = 4.0;
const LEAST_GATES: usize = 6;
/// Rays more than this many steps apart do not touch, like the first and last of a sector scan.
const WIDEST_GAP: f64 = 2.5;

/// Below this elevation, a gate's slant range serves as the far bound of its ground range.
const STEEP: f64 = 10.0;

#[derive(Default)]
pub(super) struct Cell {
    pub peak_dbz: f32,
    pub area_km2: f64,
    /// The corners of each stretch of gates in the cell.
    pub corners: Vec<Offset>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    ray: usize,
    gate: usize,
}

struct Map<'a> {
    /// By azimuth.
    rays: Vec<&'a TiltRay>,
    /// Degrees from one ray to the next.
    spacing: f64,
    /// Gates that are strong enough, and in no cell yet.
    unclaimed: Vec<Vec<bool>>,
}

pub(super) fn find(tilt: &Tilt, dbz: f32) -> Vec<Cell> {
    let mut rays: Vec<&TiltRay> = tilt.rays.iter().collect();
    rays.sort_by(|a, b| a.azimuth.total_cmp(&b.azimuth));
    let strong_gates = |ray: &&TiltRay| ray.dbz.iter().map(|&value| value >= dbz).collect();
    let mut map = Map {
        unclaimed: rays.iter().map(strong_gates).collect(),
        rays,
        spacing: tilt.ray_spacing(),
    };

    let mut cells = Vec::new();
    for ray in 0..map.rays.len() {
        for gate in 0..map.unclaimed[ray].len() {
            if !map.unclaimed[ray][gate] {
                continue;
            }
            let places = map.claim_from(Place { ray, gate });
            // Interference is long, but only one ray wide.
            let is_one_ray = places.iter().all(|place| place.ray == ray);
            if places.len() >= LEAST_GATES && !is_one_ray {
                cells.push(map.measure(&places, dbz));
            }
        }
    }
    cells.retain(|cell| cell.area_km2 >= LEAST_AREA_KM2);
    cells
}

impl Map<'_> {
    /// Every unclaimed gate that is connected to `seed`, in order.
    fn claim_from(&mut self, seed: Place) -> Vec<Place> {
        let count = self.rays.len();
        let mut pending = vec![seed];
        let mut claimed = Vec::new();
        while let Some(Place { ray, gate }) = pending.pop() {
            if self.unclaimed[ray].get(gate) != Some(&true) {
                continue;
            }
            self.unclaimed[ray][gate] = false;
            claimed.push(Place { ray, gate });
            for other in [(ray + count - 1) % count, ray, (ray + 1) % count] {
                if self.rays[ray].turn_to(self.rays[other]) <= WIDEST_GAP * self.spacing {
                    let gates = [gate.wrapping_sub(1), gate, gate + 1];
                    pending.extend(gates.map(|gate| Place { ray: other, gate }));
                }
            }
        }
        claimed.sort_unstable();
        claimed
    }

    fn measure(&self, places: &[Place], least_dbz: f32) -> Cell {
        let mut cell = Cell {
            peak_dbz: least_dbz,
            ..Cell::default()
        };
        for stretch in places.chunk_by(|a, b| a.ray == b.ray && a.gate + 1 == b.gate) {
            let ray = self.rays[stretch[0].ray];
            let gates = stretch[0].gate..stretch[0].gate + stretch.len();
            let inner_edge = |gate: usize| ray.range_km(gate as f64 - 0.5).max(0.0);
            let level = ray.elevation.to_radians().cos();
            let near = inner_edge(gates.start);
            let far = inner_edge(gates.end);
            let far_on_ground = if ray.elevation.abs() < STEEP {
                far
            } else {
                far * level
            };
            cell.peak_dbz = ray.dbz[gates].iter().copied().fold(cell.peak_dbz, f32::max);
            cell.area_km2 += (far * far - near * near) * self.spacing.to_radians() / 2.0;
            for side in [-0.5, 0.0, 0.5] {
                let (sine, cosine) = (ray.azimuth + side * self.spacing).to_radians().sin_cos();
                for range in [near * level, far_on_ground] {
                    cell.corners.push(Offset {
                        east: range * sine,
                        north: range * cosine,
                    });
                }
            }
        }
        cell
    }
}
