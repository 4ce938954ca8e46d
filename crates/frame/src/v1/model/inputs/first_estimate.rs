//! A first estimate of a gate's value and its uncertainty, which normalises a network's inputs.

use super::context_rows::ContextRows;
use super::row_window::Window;
use crate::v1::model::prediction::math::{SMALL, bound, if_valid, lanes, ln, one_if, soften, sum8};
use crate::v1::model::prediction::residual::{HIGHEST_PREDICTION, LOWEST_PREDICTION};

/// The weight of each of the eight nearest gates.
const NEARNESS: [f32; 8] = [3.0, 2.0, 1.2, 1.2, 1.0, 0.6, 0.5, 0.5];
/// Keeps the scale from collapsing on constant regions.
const LEAST_SCALE: f32 = 0.3;
/// The usual error counts for this much beside the nearest gates' own.
const USUAL_ERROR_WEIGHT: f32 = 4.0;
/// Roughly how many gates the usual error spans.
const ERROR_MEMORY: f32 = 16.0;
/// A guided tap stays between these, so that it is still valid and still a rank.
const LEAST_TAP: f32 = 0.01;
const MOST_TAP: f32 = 65536.0;
/// Keeps the mean over a ring with no valid gate finite.
const LEAST_COUNT: f32 = 0.01;

pub(crate) struct FirstEstimate {
    /// A weighted mean of the nearest gates.
    pub centre: f32,
    /// A weighted mean of the prediction errors at those gates.
    pub scale: f32,
    pub per_scale: f32,
    /// The nearest gates, each moved by as much as the guide moves between it and this gate.
    pub near: [f32; 8],
    pub errors: [f32; 8],
}

/// What a model remembers from one valid gate to the next.
pub(crate) struct RecentErrors {
    pub last: f32,
    pub usual_error: f32,
}

impl Default for RecentErrors {
    fn default() -> Self {
        Self {
            last: 1.0,
            usual_error: 2.0,
        }
    }
}

impl RecentErrors {
    /// Returns by how much the prediction missed.
    #[inline(always)]
    pub(crate) fn record(
        &mut self,
        context_rows: &mut ContextRows,
        gate: usize,
        value: f32,
        predicted: f32,
    ) -> f32 {
        let predicted = bound(predicted, LOWEST_PREDICTION, HIGHEST_PREDICTION);
        let error = context_rows.circle.shortest(value - predicted);
        context_rows.errors.current().set(gate, error);
        self.usual_error += (error.abs() + SMALL - self.usual_error) / ERROR_MEMORY;
        self.last = value;
        error
    }
}

/// `taps` as they would be if the guide were flat.
#[inline(always)]
pub(crate) fn guided<const N: usize>(taps: [f32; N], guide_taps: [f32; N], guide: f32) -> [f32; N] {
    lanes(|i| {
        if taps[i] > 0.0 && guide_taps[i] > 0.0 && guide > 0.0 {
            bound(taps[i] - guide_taps[i] + guide, LEAST_TAP, MOST_TAP)
        } else {
            taps[i]
        }
    })
}

/// Written without an early exit, so that it compiles to no branch.
#[inline(always)]
fn first_valid<const N: usize>(taps: [f32; N], otherwise: f32) -> f32 {
    let mut first = otherwise;
    for &tap in taps.iter().rev() {
        first = if tap > 0.0 { tap } else { first };
    }
    first
}

impl FirstEstimate {
    #[inline(always)]
    pub(crate) fn on(context_rows: &ContextRows, gate: usize, trail: &RecentErrors) -> Self {
        let mut near = context_rows.own.near(gate);
        let mut guide_tap = 0.0;
        if let Some(guide) = context_rows.guide() {
            guide_tap = guide.at(gate);
            near = guided(near, guide.near(gate), guide_tap);
        }
        // Values may wrap, so the mean is taken of their distances from one of them.
        let other_planes = [
            guide_tap,
            context_rows.moved.at(gate),
            context_rows.tilt.at(gate),
        ];
        let anchor = first_valid(near, first_valid(other_planes, trail.last));
        let weights: [f32; 8] = lanes(|i| if_valid(near[i], NEARNESS[i]));
        let weight = sum8(weights);
        let offsets = sum8(lanes(|i| {
            weights[i] * context_rows.circle.shortest(near[i] - anchor)
        }));
        let centre = anchor + offsets / (weight + SMALL);

        let errors = context_rows.errors.near(gate);
        let near_errors = sum8(lanes(|i| weights[i] * errors[i].abs()));
        let all_errors = near_errors + USUAL_ERROR_WEIGHT * trail.usual_error;
        let scale = all_errors / (weight + USUAL_ERROR_WEIGHT) + LEAST_SCALE;
        Self {
            centre,
            scale,
            per_scale: 1.0 / scale,
            near,
            errors,
        }
    }

    /// The scale, as a network input.
    #[inline(always)]
    pub(crate) fn log_scale(&self) -> f32 {
        0.5 * ln(self.scale) - 0.5
    }

    /// A value's distance from the centre, as a network input.
    #[inline(always)]
    pub(crate) fn distance(&self, context_rows: &ContextRows, value: f32) -> f32 {
        if_valid(
            value,
            soften(context_rows.circle.shortest(value - self.centre) * self.per_scale),
        )
    }

    #[inline(always)]
    pub(crate) fn distances(&self, context_rows: &ContextRows, taps: [f32; 8]) -> [f32; 8] {
        lanes(
            #[inline(always)]
            |i| self.distance(context_rows, taps[i]),
        )
    }
}

/// One for each missing tap of a plane that exists.
#[inline(always)]
pub(crate) fn gaps(taps: [f32; 8], is_present: bool) -> [f32; 8] {
    lanes(|i| one_if((taps[i] == 0.0) & is_present))
}

/// A sibling's 3×3 patch in its own units.
#[derive(Default)]
pub(crate) struct Patch {
    pub ring: [f32; 8],
    /// How far the gate itself stands out from its ring.
    pub centre: f32,
    pub level: f32,
    pub roughness: f32,
}

impl Patch {
    #[inline(always)]
    pub(crate) fn of(window: &Window, gate: usize) -> Self {
        if !window.is_present {
            return Self::default();
        }
        let ring = window.ring(gate);
        let centre = window.at(gate);
        let gauge = window.gauge;
        let anchor = first_valid([centre], first_valid(ring, 0.0));
        let step_to = |tap: f32| gauge.circle.shortest(tap - anchor) * gauge.per_roughness;
        let steps: [f32; 8] = lanes(|i| if_valid(ring[i], step_to(ring[i])));
        let valid_gates = sum8(lanes(|i| if_valid(ring[i], 1.0)));
        let per_gate = 1.0 / (valid_gates + LEAST_COUNT);
        let mean = sum8(steps) * per_gate;
        Self {
            ring: lanes(|i| if_valid(ring[i], soften(steps[i] - mean))),
            centre: if_valid(centre, soften(-mean)),
            level: if_valid(anchor, soften((anchor - gauge.mean) * gauge.per_spread)),
            roughness: soften(sum8(lanes(|i| steps[i].abs())) * per_gate),
        }
    }
}
