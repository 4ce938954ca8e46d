//! The distribution that the large network predicts: four logistics, and a weight on
//! each of eight exact values that the gate may simply repeat.

use super::math::{Circle, bound, exp, if_valid, lanes, one_if, round, sigmoid, sum4, sum8};

const CANDIDATES: usize = 8;
const LOGISTICS: usize = 4;

/// Where each part starts among the outputs. The candidates' log weights come first.
const WEIGHTS: usize = CANDIDATES;
const MEANS: usize = WEIGHTS + LOGISTICS;
const WIDTHS: usize = MEANS + LOGISTICS;
pub(crate) const PRESENCE: usize = WIDTHS + LOGISTICS;
/// The last three only fill a vector.
pub(crate) const OUTPUTS: usize = 24;

/// Log weights and log widths are held within this of zero.
const LARGEST_LOG: f32 = 12.0;
/// An output of one moves a mean by this many scales.
const SCALES_AN_OUTPUT: f32 = 2.0;
const LEAST_WIDTH: f32 = 0.02;
const LEAST_CHANCE: f32 = 1e-9;
/// Below this probability the slopes vanish in rounding, and a lost network would stay lost.
const LOST_CHANCE: f32 = 1e-6;
/// The slope that then widens each logistic instead.
const WIDENING: f32 = -4.0;
/// Beyond this a spring pulls each output back to where it still has an effect.
const SLACK: f32 = 8.0;
const STIFFNESS: f32 = 0.01;

/// What turns the network's outputs into a distribution over ranks.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    /// What each logistic's mean is relative to.
    pub anchors: [f32; LOGISTICS],
    pub scale: f32,
    /// Ranks; zero where there is none.
    pub candidates: [f32; CANDIDATES],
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
        // Subtracting a half and rounding gives the floor.
        let turns = round((opposite - self.least + 0.5) / self.count - 0.5);
        let shift = turns * self.count;
        self.cut = bound(opposite - shift, self.least, self.least + self.count - 1.0);
        self.anchors = lanes(|i| self.anchors[i] - shift);
    }
}

pub(crate) struct Mixture<'a> {
    setting: &'a Setting,
    /// The candidates' weights. With the logistics', they sum to one.
    exact: [f32; CANDIDATES],
    weights: [f32; LOGISTICS],
    means: [f32; LOGISTICS],
    /// One over each logistic's width.
    sharpness: [f32; LOGISTICS],
    smooth_total: f32,
    /// The logistics' mass between the cut and the greatest rank.
    before_turn: f32,
}

impl<'a> Mixture<'a> {
    #[inline(always)]
    pub(crate) fn new(outputs: &[f32; OUTPUTS], setting: &'a Setting) -> Self {
        let raised: [f32; OUTPUTS] = lanes(|i| exp(bound(outputs[i], -LARGEST_LOG, LARGEST_LOG)));
        let exact: [f32; CANDIDATES] = lanes(|i| if_valid(setting.candidates[i], raised[i]));
        let smooth = sum4(lanes(|i| raised[WEIGHTS + i]));
        let per_total = 1.0 / (sum8(exact) + smooth);
        let reach = SCALES_AN_OUTPUT * setting.scale;
        let mut mixture = Self {
            setting,
            exact: lanes(|i| exact[i] * per_total),
            weights: lanes(|i| raised[WEIGHTS + i] * per_total),
            means: lanes(|i| setting.anchors[i] + reach * outputs[MEANS + i]),
            sharpness: lanes(|i| 1.0 / (setting.scale * raised[WIDTHS + i] + LEAST_WIDTH)),
            smooth_total: smooth * per_total,
            before_turn: 0.0,
        };
        mixture.before_turn = mixture.smooth_below(setting.least + setting.count);
        mixture
    }

    /// The logistics' mass below a place. The tails beyond the range count as its end values.
    #[inline(always)]
    fn smooth_below(&self, place: f32) -> f32 {
        if place <= self.setting.cut {
            return 0.0;
        }
        if place >= self.setting.cut + self.setting.count {
            return self.smooth_total;
        }
        let edge = place - 0.5;
        sum4(lanes(|i| {
            self.weights[i] * sigmoid((edge - self.means[i]) * self.sharpness[i])
        }))
    }

    /// The probability of a rank less than this one.
    #[inline(always)]
    pub(crate) fn below(&self, rank: f32) -> f32 {
        let Setting {
            cut,
            count,
            candidates,
            ..
        } = *self.setting;
        let is_turned = rank <= cut;
        let place = if is_turned { rank + count } else { rank };
        // Places start at the cut, and ranks at the least, which is `before_turn` further on.
        let whole_turn = if is_turned { 0.0 } else { self.smooth_total };
        let smooth = self.smooth_below(place) + (whole_turn - self.before_turn);
        let exact = sum8(lanes(|i| {
            if candidates[i] < rank {
                self.exact[i]
            } else {
                0.0
            }
        }));
        smooth + exact
    }

    #[inline(always)]
    pub(crate) fn mean(&self, circle: Circle) -> f32 {
        let Setting {
            anchors,
            count,
            candidates,
            ..
        } = *self.setting;
        let centre = anchors[0];
        let exact = sum8(lanes(|i| {
            self.exact[i] * circle.shortest(candidates[i] - centre)
        }));
        let smooth = sum4(lanes(|i| {
            self.weights[i] * bound(self.means[i] - centre, -count, count)
        }));
        centre + exact + smooth
    }

    /// Writes the slope of the code length at each output, and returns the probability of `rank`.
    #[inline(always)]
    pub(crate) fn slopes(
        &self,
        outputs: &[f32; OUTPUTS],
        rank: f32,
        slopes: &mut [f32; OUTPUTS],
    ) -> f32 {
        // One vector holds each logistic twice: at the rank's upper edge, and then its lower.
        const LOWER: usize = LOGISTICS;
        let Setting {
            cut,
            count,
            scale,
            candidates,
            ..
        } = *self.setting;
        let place = if rank < cut { rank + count } else { rank };
        let edges: [f32; 8] = lanes(|i| {
            let edge = place + if i < LOWER { 0.5 } else { -0.5 };
            (edge - self.means[i % LOGISTICS]) * self.sharpness[i % LOGISTICS]
        });
        let inside: [f32; 8] = lanes(|i| sigmoid(edges[i]));
        let is_top = place >= cut + count - 1.0;
        let is_bottom = place <= cut;
        let below: [f32; 8] = lanes(|i| {
            if i < LOWER && is_top {
                1.0
            } else if i >= LOWER && is_bottom {
                0.0
            } else {
                inside[i]
            }
        });
        let density: [f32; 8] = lanes(|i| below[i] * (1.0 - below[i]));
        let smooth: [f32; LOGISTICS] = lanes(|i| self.weights[i] * (below[i] - below[LOWER + i]));
        let exact: [f32; CANDIDATES] = lanes(|i| self.exact[i] * one_if(candidates[i] == rank));
        let probability = sum4(smooth) + sum8(exact) + LEAST_CHANCE;
        let per_chance = 1.0 / probability;

        // A weight's slope is its share before the gate was seen, less its share after.
        for i in 0..CANDIDATES {
            slopes[i] = self.exact[i] - exact[i] * per_chance;
        }
        for i in 0..LOGISTICS {
            slopes[WEIGHTS + i] = self.weights[i] - smooth[i] * per_chance;
            let share = self.weights[i] * per_chance;
            let by_mean = density[i] - density[LOWER + i];
            slopes[MEANS + i] = share * by_mean * self.sharpness[i] * SCALES_AN_OUTPUT * scale;
            let by_width = edges[i] * density[i] - edges[LOWER + i] * density[LOWER + i];
            slopes[WIDTHS + i] = share * by_width * (1.0 - LEAST_WIDTH * self.sharpness[i]);
        }
        if probability < LOST_CHANCE {
            slopes[..WIDTHS].fill(0.0);
            for i in 0..LOGISTICS {
                slopes[WIDTHS + i] = WIDENING * self.weights[i];
            }
        }
        *slopes =
            lanes(|i| slopes[i] + STIFFNESS * (outputs[i] - bound(outputs[i], -SLACK, SLACK)));
        probability
    }
}
