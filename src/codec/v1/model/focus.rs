//! A first estimate of a gate's value and its uncertainty, which normalises a network's inputs.

use super::around::{Around, Window};
use super::math::{bound, if_valid, lanes, one_if, soften, sum8};

const NEARNESS: [f32; 8] = [3.0, 2.0, 1.2, 1.2, 1.0, 0.6, 0.5, 0.5];
/// Keeps the scale from collapsing on constant regions.
const LEAST_SCALE: f32 = 0.3;

pub(super) struct Focus {
    pub centre: f32,
    pub scale: f32,
    pub per_scale: f32,
    /// The nearest gates, each moved by as much as the guide moves between it and this gate.
    pub near: [f32; 8],
    pub errors: [f32; 8],
}

/// What a model remembers from one valid gate to the next.
pub(super) struct Trail {
    pub last: f32,
    pub usual_error: f32,
}

impl Default for Trail {
    fn default() -> Self {
        Self {
            last: 1.0,
            usual_error: 2.0,
        }
    }
}

impl Trail {
    #[inline(always)]
    pub(super) fn record(
        &mut self,
        around: &mut Around,
        gate: usize,
        value: f32,
        predicted: f32,
    ) -> f32 {
        let error = around
            .circle
            .shortest(value - bound(predicted, -65536.0, 131_072.0));
        around.errors.current().set(gate, error);
        self.usual_error += (error.abs() + 0.001 - self.usual_error) / 16.0;
        self.last = value;
        error
    }
}

/// `taps` as they would be if the guide were flat.
#[inline(always)]
pub(super) fn guided<const N: usize>(taps: [f32; N], guide_taps: [f32; N], guide: f32) -> [f32; N] {
    lanes(|i| {
        if taps[i] > 0.0 && guide_taps[i] > 0.0 && guide > 0.0 {
            bound(taps[i] - guide_taps[i] + guide, 0.01, 65536.0)
        } else {
            taps[i]
        }
    })
}

impl Focus {
    #[inline(always)]
    pub(super) fn on(around: &Around, gate: usize, trail: &Trail) -> Self {
        let mut near = around.own.near(gate);
        let mut fallbacks = [0.0, around.moved.at(gate), around.tilt.at(gate)];
        if let Some(guide) = around.guide() {
            near = guided(near, guide.near(gate), guide.at(gate));
            fallbacks[0] = guide.at(gate);
        }
        let first_valid = |so_far: f32, &value: &f32| if value > 0.0 { value } else { so_far };
        let anchor = near.iter().rev().fold(
            fallbacks.iter().rev().fold(trail.last, first_valid),
            first_valid,
        );
        let errors = around.errors.near(gate);
        let weights: [f32; 8] = lanes(|i| if_valid(near[i], NEARNESS[i]));
        let weight = sum8(weights);
        let offset = sum8(lanes(|i| {
            weights[i] * around.circle.shortest(near[i] - anchor)
        })) / (weight + 0.001);
        let scale = (sum8(lanes(|i| weights[i] * errors[i].abs())) + 4.0 * trail.usual_error)
            / (weight + 4.0)
            + LEAST_SCALE;
        Self {
            centre: anchor + offset,
            scale,
            per_scale: 1.0 / scale,
            near,
            errors,
        }
    }

    /// A value's distance from the centre, as a network input.
    #[inline(always)]
    pub(super) fn distance(&self, around: &Around, value: f32) -> f32 {
        if_valid(
            value,
            soften(around.circle.shortest(value - self.centre) * self.per_scale),
        )
    }

    #[inline(always)]
    pub(super) fn distances(&self, around: &Around, taps: [f32; 8]) -> [f32; 8] {
        lanes(
            #[inline(always)]
            |i| self.distance(around, taps[i]),
        )
    }
}

/// One for each missing tap of a plane that exists.
#[inline(always)]
pub(super) fn gaps(taps: [f32; 8], is_present: bool) -> [f32; 8] {
    lanes(|i| one_if((taps[i] == 0.0) & is_present))
}

/// A sibling's 3×3 patch in its own units.
#[derive(Default)]
pub(super) struct Patch {
    pub ring: [f32; 8],
    /// How far the gate itself stands out from its ring.
    pub centre: f32,
    pub level: f32,
    pub roughness: f32,
}

impl Patch {
    #[inline(always)]
    pub(super) fn of(window: &Window, gate: usize) -> Self {
        if !window.is_present {
            return Self::default();
        }
        let (ring, centre, gauge) = (window.ring(gate), window.at(gate), window.gauge);
        let anchor = ring.iter().rev().fold(
            0.0,
            |so_far, &value| if value > 0.0 { value } else { so_far },
        );
        let anchor = if centre > 0.0 { centre } else { anchor };
        let steps: [f32; 8] = lanes(|i| {
            if_valid(
                ring[i],
                gauge.circle.shortest(ring[i] - anchor) * gauge.per_roughness,
            )
        });
        let per_gate = 1.0 / (sum8(lanes(|i| if_valid(ring[i], 1.0))) + 0.01);
        let mean = sum8(steps) * per_gate;
        Self {
            ring: lanes(|i| if_valid(ring[i], soften(steps[i] - mean))),
            centre: if_valid(centre, soften(-mean)),
            level: if_valid(anchor, soften((anchor - gauge.mean) * gauge.per_spread)),
            roughness: soften(sum8(lanes(|i| steps[i].abs())) * per_gate),
        }
    }
}
