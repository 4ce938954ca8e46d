//! Laying one plane over another by angle and range, never by index.

use super::raster::Raster;
use super::word_levels::Level;
use crate::v1::records::{DEGREE, Field, Plane, Ray};

/// Rays further apart than this do not see the same weather.
const WIDEST_RAY_GAP: i32 = 3 * DEGREE;
/// Tilts wander, so held angles within a fifth of a degree count as equal.
const SAME_TILT: u16 = 12;
/// Beyond the end of any ray.
const NO_GATE: i64 = 1 << 16;

/// Where a plane is looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SearchScope {
    /// Another field of the same volume.
    Siblings,
    Reference,
}

/// The plane of `field` that lies nearest to `plane`, the `index`th of its own field.
pub(crate) fn nearest_plane(
    field: &Field,
    plane: &Plane,
    index: usize,
    among: SearchScope,
) -> Option<usize> {
    // Each part of the distance counts only where the parts before it are equal.
    let distance = |at: usize| {
        let other = &field.planes[at];
        let tilt_gap = plane
            .held_angle
            .abs_diff(other.held_angle)
            .saturating_sub(SAME_TILT);
        let sweep_gap = match among {
            SearchScope::Siblings => plane.sweep.abs_diff(other.sweep),
            SearchScope::Reference => 0,
        };
        (sweep_gap > 0, tilt_gap, sweep_gap, at.abs_diff(index))
    };
    (0..field.planes.len())
        .filter(|&at| field.planes[at].is_rhi == plane.is_rhi)
        .min_by_key(|&at| distance(at))
}

pub(super) fn is_same_tilt(plane: &Plane, other: &Plane) -> bool {
    plane.held_angle.abs_diff(other.held_angle) <= SAME_TILT
}

/// Another plane, seen in the rays and gates of the one being coded.
pub(crate) struct Overlay<'a> {
    pub raster: &'a Raster,
    rows: Vec<Option<usize>>,
    /// The source gate for each gate, where the two differ.
    gates: Option<Vec<u32>>,
    width: usize,
}

impl<'a> Overlay<'a> {
    pub(crate) fn new(plane: &Plane, source: &Plane, raster: &'a Raster) -> Self {
        Self {
            raster,
            rows: source_rows(&plane.rays, &source.rays),
            gates: source_gates(plane, source),
            width: plane.width,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The row's levels up to its last valid gate or so.
    /// `scratch` is used when they must be resampled.
    pub(crate) fn row<'s>(&'s self, row: usize, scratch: &'s mut Vec<Level>) -> &'s [Level] {
        let Some(&Some(source_row)) = self.rows.get(row) else {
            return &[];
        };
        let source = self.raster.row(source_row);
        let Some(gates) = &self.gates else {
            return &source[..source.len().min(self.width)];
        };
        scratch.clear();
        scratch.extend(gates.iter().map_while(|&gate| source.get(gate as usize)));
        scratch
    }
}

fn source_rows(rays: &[Ray], source: &[Ray]) -> Vec<Option<usize>> {
    let mut by_angle: Vec<usize> = (0..source.len()).collect();
    by_angle.sort_by_key(|&row| source[row].angle);
    let nearest_row = |(row, ray): (usize, &Ray)| {
        // An equal angle at the same index wins, which keeps overlapping and repeated rays apart.
        if source
            .get(row)
            .is_some_and(|other| other.angle == ray.angle)
        {
            return Some(row);
        }
        let place = by_angle.partition_point(|&other| source[other].angle < ray.angle);
        let before = by_angle[(place + by_angle.len() - 1) % by_angle.len()];
        let after = by_angle[place % by_angle.len()];
        let gap = |other: usize| ray.angle_to(&source[other]);
        let nearest = if gap(after) < gap(before) {
            after
        } else {
            before
        };
        if gap(nearest) > WIDEST_RAY_GAP {
            return None;
        }
        Some(nearest)
    };
    rays.iter().enumerate().map(nearest_row).collect()
}

fn source_gates(plane: &Plane, source: &Plane) -> Option<Vec<u32>> {
    if plane.first_gate_m == source.first_gate_m && plane.spacing_m == source.spacing_m {
        return None;
    }
    let start_m = i64::from(plane.first_gate_m - source.first_gate_m);
    let spacing = i64::from(source.spacing_m);
    let nearest_gate = |gate: usize| {
        let metres = start_m + gate as i64 * i64::from(plane.spacing_m);
        ((metres + spacing / 2) / spacing).clamp(0, NO_GATE) as u32
    };
    Some((0..plane.width).map(nearest_gate).collect())
}
