//! Making one sweep of one field coarser. Of the gates that are merged, the strongest stays.

use crate::scan::{Gates, MISSING, Ranges, Ray, Sweep};

/// Merged gates are kept about square at this range.
const SQUARE_AT_M: f64 = 60_000.0;
/// The widest gates that readers take.
const WIDEST_GATE_M: f64 = i16::MAX as f64;

const NEAR_ZENITH: f64 = 60.0;
/// Rays more than this many usual steps apart have a gap between them, such as a blanked sector.
const WIDEST_STEP: f64 = 2.5;
const MOST_GAPS: usize = 64;

/// How many neighbours become one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Merging {
    rays: usize,
    gates: usize,
}

impl Merging {
    pub(super) const NONE: Self = Self { rays: 1, gates: 1 };

    pub(super) fn gates_a_cell(self) -> usize {
        self.rays * self.gates
    }

    /// One step on, in whichever direction the gates are narrower. `None` if there is no step.
    pub(super) fn coarser(self, sweep: &Sweep) -> Option<Self> {
        let gates = sweep.gates().next()?;
        let spacing_m = gates.ranges.spacing_m;
        let can_deepen =
            self.gates < gates.words.len() && (self.gates + 1) as f64 * spacing_m <= WIDEST_GATE_M;
        let can_widen = self.rays < sweep.rays.len();
        let width_m = self.rays as f64 * sweep.ray_spacing().to_radians() * SQUARE_AT_M;
        let is_shallow = self.gates as f64 * spacing_m < width_m;

        let mut next = self;
        if can_deepen && (is_shallow || !can_widen) {
            next.gates += 1;
        } else if can_widen {
            next.rays += 1;
        } else {
            return None;
        }
        Some(next)
    }

    /// Every ray of the sweep has one field, with the same gates.
    pub(super) fn apply(self, sweep: &Sweep) -> Sweep {
        let widest_step = WIDEST_STEP * sweep.ray_spacing();
        let are_neighbours =
            |a: &Ray, b: &Ray| a.elevation.abs() > NEAR_ZENITH || a.turn_to(b).abs() <= widest_step;
        let mut stretches = Vec::from_iter(sweep.rays.chunk_by(are_neighbours));
        if stretches.len() > MOST_GAPS {
            // The rays are in no order, and the glance must still become smaller.
            stretches = vec![&sweep.rays];
        }
        let rays = stretches
            .into_iter()
            .flat_map(|rays| rays.chunks(self.rays));
        Sweep {
            rays: rays.filter_map(|rays| self.merge(rays)).collect(),
            ..*sweep
        }
    }

    fn merge(self, rays: &[Ray]) -> Option<Ray> {
        let first = rays.first()?;
        let last = rays.last()?;
        let pattern = first.fields.first()?;
        let mut words = vec![MISSING; pattern.words.len().div_ceil(self.gates)];
        for gates in rays.iter().flat_map(|ray| &ray.fields) {
            for (strongest, group) in words.iter_mut().zip(gates.words.chunks(self.gates)) {
                for &word in group {
                    if gates.value(word) > gates.value(*strongest) {
                        *strongest = word;
                    }
                }
            }
        }

        let fine = pattern.ranges;
        let gates = Gates {
            ranges: Ranges {
                first_gate_m: fine.first_gate_m.midpoint(fine.range_m(self.gates - 1)),
                spacing_m: fine.spacing_m * self.gates as f64,
            },
            ..pattern.with_words(words)
        };
        let mut turn = first.turn_to(last);
        let mut last_elevation = last.elevation;
        if turn.abs() > 90.0 && first.elevation > NEAR_ZENITH {
            // The antenna has passed over the zenith, where the azimuth turns round.
            turn -= 180.0 * turn.signum();
            last_elevation = 180.0 - last_elevation;
        }
        Some(Ray {
            azimuth: (first.azimuth + turn / 2.0).rem_euclid(360.0),
            elevation: first.elevation.midpoint(last_elevation),
            fields: vec![gates],
            ..*rays.get(rays.len() / 2)?
        })
    }
}
