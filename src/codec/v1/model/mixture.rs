//! The distribution that the large network predicts: four logistics, and a weight on
//! each of eight exact values that the gate may simply repeat.

use super::math::{Circle, bound, exp, if_valid, lanes, one_if, round, sigmoid, sum4, sum8};

/// Weights of the exact values, then of the logistics; their means; their widths; presence.
pub(super) const OUTPUTS: usize = 24;
pub(super) const PRESENCE: usize = 20;

/// What turns the network's outputs into a distribution over ranks.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    /// What each logistic's mean is relative to.
    pub anchors: [f32; 4],
    pub scale: f32,
    /// Ranks; zero where there is none.
    pub candidates: [f32; 8],
    pub least: f32,
    /// How many ranks there are from `least` up.
    pub count: f32,
    /// Ranks below this one lie a full turn higher. It is `least` unless the values wrap.
    pub cut: f32,
}

impl Setting {
    /// Puts the cut opposite the first anchor, and all anchors into the turn above it.
    #[inline(always)]
    pub(crate) fn wrap(&mut self) {
        let opposite = round(self.anchors[0] - 0.5 * self.count);
        let turns = round((opposite - self.least + 0.5) / self.count - 0.5) * self.count;
        self.cut = bound(opposite - turns, self.least, self.least + self.count - 1.0);
        self.anchors = lanes(|i| self.anchors[i] - turns);
    }
}

pub(super) struct Mixture<'a> {
    setting: &'a Setting,
    exact: [f32; 8],
    weights: [f32; 4],
    means: [f32; 4],
    sharpness: [f32; 4],
    smooth_total: f32,
    /// The logistics' mass between the cut and the greatest rank.
    before_turn: f32,
}

impl<'a> Mixture<'a> {
    #[inline(always)]
    pub(super) fn new(outputs: &[f32; OUTPUTS], setting: &'a Setting) -> Self {
        let raised: [f32; OUTPUTS] = lanes(|i| exp(bound(outputs[i], -12.0, 12.0)));
        let exact: [f32; 8] = lanes(|i| if_valid(setting.candidates[i], raised[i]));
        let smooth = sum4(lanes(|i| raised[8 + i]));
        let per_total = 1.0 / (sum8(exact) + smooth);
        let mut mixture = Self {
            setting,
            exact: lanes(|i| exact[i] * per_total),
            weights: lanes(|i| raised[8 + i] * per_total),
            means: lanes(|i| setting.anchors[i] + 2.0 * setting.scale * outputs[12 + i]),
            sharpness: lanes(|i| 1.0 / (setting.scale * raised[16 + i] + 0.02)),
            smooth_total: smooth * per_total,
            before_turn: 0.0,
        };
        mixture.before_turn = mixture.smooth_below(setting.least + setting.count);
        mixture
    }

    /// The tails beyond either end of the range count as its end values.
    #[inline(always)]
    fn smooth_below(&self, place: f32) -> f32 {
        if place <= self.setting.cut {
            0.0
        } else if place >= self.setting.cut + self.setting.count {
            self.smooth_total
        } else {
            sum4(lanes(|i| {
                self.weights[i] * sigmoid((place - 0.5 - self.means[i]) * self.sharpness[i])
            }))
        }
    }

    /// The chance of a rank less than this one.
    #[inline(always)]
    pub(super) fn below(&self, rank: f32) -> f32 {
        let turned = rank <= self.setting.cut;
        let smooth = self.smooth_below(if turned {
            rank + self.setting.count
        } else {
            rank
        });
        let exact = sum8(lanes(|i| {
            if self.setting.candidates[i] < rank {
                self.exact[i]
            } else {
                0.0
            }
        }));
        smooth + (if turned { 0.0 } else { self.smooth_total } - self.before_turn) + exact
    }

    #[inline(always)]
    pub(super) fn mean(&self, circle: Circle) -> f32 {
        let centre = self.setting.anchors[0];
        let exact = sum8(lanes(|i| {
            self.exact[i] * circle.shortest(self.setting.candidates[i] - centre)
        }));
        let reach = self.setting.count;
        centre
            + exact
            + sum4(lanes(|i| {
                self.weights[i] * bound(self.means[i] - centre, -reach, reach)
            }))
    }

    /// Writes the slope of the code length at each output, and returns the chance of `rank`.
    #[inline(always)]
    pub(super) fn slopes(
        &self,
        outputs: &[f32; OUTPUTS],
        rank: f32,
        slopes: &mut [f32; OUTPUTS],
    ) -> f32 {
        let Setting {
            cut,
            count,
            scale,
            candidates,
            ..
        } = *self.setting;
        let place = if rank < cut { rank + count } else { rank };
        // The first four lanes hold the rank's upper edge, the last four its lower edge.
        let edges: [f32; 8] = lanes(|i| {
            (place + if i < 4 { 0.5 } else { -0.5 } - self.means[i % 4]) * self.sharpness[i % 4]
        });
        let (is_top, is_bottom) = (place >= cut + count - 1.0, place <= cut);
        let inside: [f32; 8] = lanes(|i| sigmoid(edges[i]));
        let below: [f32; 8] = lanes(|i| {
            if i < 4 && is_top {
                1.0
            } else if i >= 4 && is_bottom {
                0.0
            } else {
                inside[i]
            }
        });
        let density: [f32; 8] = lanes(|i| below[i] * (1.0 - below[i]));
        let smooth: [f32; 4] = lanes(|i| self.weights[i] * (below[i] - below[i + 4]));
        let exact: [f32; 8] = lanes(|i| self.exact[i] * one_if(candidates[i] == rank));
        let chance = sum4(smooth) + sum8(exact) + 1e-9;
        let per_chance = 1.0 / chance;
        for i in 0..8 {
            slopes[i] = self.exact[i] - exact[i] * per_chance;
        }
        for i in 0..4 {
            let share = self.weights[i] * per_chance;
            slopes[8 + i] = self.weights[i] - smooth[i] * per_chance;
            slopes[12 + i] =
                share * (density[i] - density[i + 4]) * self.sharpness[i] * 2.0 * scale;
            slopes[16 + i] = share
                * (edges[i] * density[i] - edges[i + 4] * density[i + 4])
                * (1.0 - 0.02 * self.sharpness[i]);
        }
        if chance < 1e-6 {
            // So far out the slopes vanish in rounding, and a lost network would stay lost.
            slopes[..16].fill(0.0);
            slopes[16..20].copy_from_slice(&lanes::<4>(|i| -4.0 * self.weights[i]));
        }
        // A spring holds the outputs inside the range in which they have any effect.
        *slopes = lanes(|i| slopes[i] + 0.01 * (outputs[i] - bound(outputs[i], -8.0, 8.0)));
        chance
    }
}
