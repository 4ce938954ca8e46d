//! Laying one plane over another by angle and range, never by index.

use super::raster::{Level, Raster};
use crate::uf::{Field, Plane};

/// Rays further apart than this, × 64, do not see the same weather.
const WIDEST_RAY_GAP: i32 = 3 * 64;

/// The plane of `field` that lies nearest to `plane`, the `index`th of its own field.
pub(super) fn nearest_plane(
    field: &Field,
    plane: &Plane,
    index: usize,
    same_volume: bool,
) -> Option<usize> {
    let candidates = field
        .planes
        .iter()
        .enumerate()
        .filter(|(_, other)| other.is_rhi == plane.is_rhi);
    let nearest = candidates.min_by_key(|&(at, other)| {
        // Tilts wander and repeat, so among those within a fifth of a degree, order decides.
        let tilt_gap = plane
            .held_angle
            .abs_diff(other.held_angle)
            .saturating_sub(12);
        let order_gap = if same_volume {
            plane.sweep.abs_diff(other.sweep)
        } else {
            0
        };
        (
            !(same_volume && order_gap == 0),
            tilt_gap,
            order_gap,
            at.abs_diff(index),
        )
    });
    nearest.map(|(at, _)| at)
}

/// Another plane, seen in the rays and gates of the one being coded.
pub(super) struct Overlay<'a> {
    pub raster: &'a Raster,
    rows: Vec<Option<usize>>,
    /// The source gate for each gate, where the two differ.
    gates: Option<Vec<u32>>,
    width: usize,
}

impl<'a> Overlay<'a> {
    pub(super) fn new(plane: &Plane, source: &Plane, raster: &'a Raster) -> Self {
        let mut by_angle: Vec<usize> = (0..source.rays.len()).collect();
        by_angle.sort_by_key(|&row| source.rays[row].angle);
        let nearest_row = |(row, ray): (usize, &crate::uf::Ray)| {
            // Equal angles at the same index win, which keeps overlapping and repeated rays apart.
            if source
                .rays
                .get(row)
                .is_some_and(|other| other.angle == ray.angle)
            {
                return Some(row);
            }
            let after = by_angle.partition_point(|&other| source.rays[other].angle < ray.angle);
            let sides = [after + by_angle.len() - 1, after].map(|at| by_angle[at % by_angle.len()]);
            let nearest = sides
                .into_iter()
                .min_by_key(|&other| ray.angle_to(&source.rays[other]));
            nearest.filter(|&other| ray.angle_to(&source.rays[other]) <= WIDEST_RAY_GAP)
        };
        let source_gate = |gate: usize| {
            let metres = i64::from(plane.first_gate_m - source.first_gate_m)
                + gate as i64 * i64::from(plane.spacing_m);
            let spacing = i64::from(source.spacing_m);
            ((metres + spacing / 2) / spacing).clamp(0, 1 << 16) as u32
        };
        let same_gates =
            (plane.first_gate_m, plane.spacing_m) == (source.first_gate_m, source.spacing_m);
        Self {
            raster,
            rows: plane.rays.iter().enumerate().map(nearest_row).collect(),
            gates: (!same_gates).then(|| (0..plane.width).map(source_gate).collect()),
            width: plane.width,
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The row's levels up to its last valid gate or so. `scratch` is used when they must be resampled.
    pub(super) fn row<'s>(&'s self, row: usize, scratch: &'s mut Vec<Level>) -> &'s [Level] {
        let source = self
            .rows
            .get(row)
            .copied()
            .flatten()
            .map_or(&[][..], |row| self.raster.row(row));
        let Some(gates) = &self.gates else {
            return &source[..source.len().min(self.width)];
        };
        scratch.clear();
        scratch.extend(gates.iter().map_while(|&gate| source.get(gate as usize)));
        scratch
    }
}
