//! The small model: a network predicts a mean and a width, and the miss is coded apart.

use super::gate_scanner::{Gate, GateModel};
use super::inputs::context_rows::ContextRows;
use super::inputs::first_estimate::{FirstEstimate, Patch, RecentErrors, gaps};
use super::inputs::row_window::{ABOVE, BELOW, LEFT, RIGHT};
use super::planning::value_table::Rank;
use super::prediction::math::{Circle, bound, exp, ln, one_if, sigmoid, soften};
use super::prediction::network::{LearningRate, Network};
use super::prediction::residual::{Forecast, ResidualCoder};
use super::trainable::Trainable;
#[cfg(feature = "unstable")]
use super::training_samples::{SampleCollector, TrainingSample};
use crate::v1::arithmetic_coder::Coder;

const INPUTS: usize = 40;
/// The first four are used. The rest fill a vector.
const OUTPUTS: usize = 8;
const MEAN: usize = 0;
const LOG_WIDTH: usize = 1;
const PRESENCE: usize = 2;
/// The output that predicts whether the value is the table's spike, which is its one very common
/// value.
const SPIKE: usize = 3;

/// An output of one moves the mean by this many scales.
const SCALES_AN_OUTPUT: f32 = 2.0;
const MOST_LOG_WIDTH: f32 = 8.0;
/// Keeps slopes finite where the width collapses.
const LEAST_WIDTH: f32 = 0.05;
/// Learning costs more than predicting, so after this many gates it takes one in every few.
const EAGER_GATES: u32 = 1 << 14;
const SETTLED_STRIDE: u32 = 7;

type Net = Network<INPUTS, 16, 16, OUTPUTS>;
const PACE: LearningRate = LearningRate {
    first: 0.004,
    last: 0.001,
    half_life: 300.0,
};

/// What turns the network's outputs into a distribution over ranks.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    centre: f32,
    scale: f32,
    spike: Rank,
    circle: Circle,
}

pub(crate) struct Fast {
    network: Net,
    trail: RecentErrors,
    misses: ResidualCoder,
    gates_seen: u32,
    #[cfg(feature = "unstable")]
    collector: SampleCollector<Setting>,
}

impl Trainable for Fast {
    type Setting = Setting;
    const STORED_BYTES: usize = Net::STORED_BYTES;

    fn new(weights: &[u8], portable: bool) -> Self {
        Self {
            network: Net::new(weights, PACE, portable),
            trail: RecentErrors::default(),
            misses: ResidualCoder::new(),
            gates_seen: 0,
            #[cfg(feature = "unstable")]
            collector: SampleCollector::default(),
        }
    }

    #[cfg(feature = "unstable")]
    fn collector(&mut self) -> &mut SampleCollector<Setting> {
        &mut self.collector
    }

    #[cfg(feature = "unstable")]
    fn train_on(&mut self, training_sample: &TrainingSample<Setting>, rate: f32) {
        let outputs = self.network.recall(&training_sample.inputs(), rate);
        let slopes = slopes(
            &outputs,
            &training_sample.setting,
            training_sample.was_known_valid,
            training_sample.rank,
        );
        self.network.learn(&slopes);
    }

    #[cfg(feature = "unstable")]
    fn weights(&self) -> Vec<u8> {
        self.network.to_stored()
    }
}

impl GateModel for Fast {
    const IS_WIDE: bool = false;
    const WARM_UP_GATES: usize = 0;

    fn start_plane(&mut self, _: &ContextRows) {}

    #[inline(always)]
    fn code(
        &mut self,
        coder: &mut Coder,
        context_rows: &mut ContextRows,
        gate: Gate,
        rank: Rank,
    ) -> Rank {
        let first_estimate = FirstEstimate::on(context_rows, gate.index, &self.trail);
        describe(
            context_rows,
            gate.index,
            &first_estimate,
            &self.trail,
            self.network.inputs(),
        );
        let outputs = self.network.predict();
        let setting = Setting {
            centre: first_estimate.centre,
            scale: first_estimate.scale,
            spike: context_rows.table.spike,
            circle: context_rows.circle,
        };
        #[cfg(feature = "unstable")]
        self.collector
            .observe(self.network.inputs(), &setting, gate, rank);

        let mut is_valid = gate.is_valid;
        if !is_valid {
            is_valid = coder.bit(rank != 0, sigmoid(outputs[PRESENCE]));
        }
        let mut coded = 0;
        if is_valid {
            let mean =
                first_estimate.centre + SCALES_AN_OUTPUT * first_estimate.scale * outputs[MEAN];
            let mut is_spike = false;
            if (gate.least..=gate.most).contains(&setting.spike) {
                is_spike = coder.bit(rank == setting.spike, sigmoid(outputs[SPIKE]));
            }
            coded = setting.spike;
            if !is_spike {
                let forecast = Forecast {
                    mean,
                    log_width: ln(first_estimate.scale) + log_width(&outputs),
                    least: gate.least,
                    most: gate.most,
                    wraps: context_rows.plan.circular && context_rows.plan.band.is_none(),
                };
                coded = self.misses.code(coder, forecast, rank);
            }
            self.trail
                .record(context_rows, gate.index, coded.into(), mean);
        }

        self.gates_seen = self.gates_seen.wrapping_add(1);
        if self.gates_seen < EAGER_GATES || self.gates_seen.is_multiple_of(SETTLED_STRIDE) {
            self.network
                .learn(&slopes(&outputs, &setting, gate.is_valid, coded));
        }
        coded
    }
}

/// The logarithm of the predicted width, relative to the first estimate's scale.
#[inline(always)]
fn log_width(outputs: &[f32; OUTPUTS]) -> f32 {
    bound(outputs[LOG_WIDTH], -MOST_LOG_WIDTH, MOST_LOG_WIDTH)
}

/// The slope of the code length at each output, were the value drawn from one logistic.
#[inline(always)]
fn slopes(
    outputs: &[f32; OUTPUTS],
    setting: &Setting,
    was_known_valid: bool,
    rank: Rank,
) -> [f32; OUTPUTS] {
    let mut slopes = [0.0; OUTPUTS];
    slopes[PRESENCE] = one_if(!was_known_valid) * (sigmoid(outputs[PRESENCE]) - one_if(rank != 0));
    if rank == 0 {
        return slopes;
    }
    let is_spike = rank == setting.spike;
    slopes[SPIKE] = one_if(setting.spike != 0) * (sigmoid(outputs[SPIKE]) - one_if(is_spike));
    if is_spike {
        return slopes;
    }
    let width = setting.scale * exp(log_width(outputs));
    let padded_width = width + LEAST_WIDTH;
    let shift = SCALES_AN_OUTPUT * setting.scale * outputs[MEAN];
    let miss = setting
        .circle
        .shortest(f32::from(rank) - setting.centre - shift)
        / padded_width;
    // From -1 far below the mean to 1 far above it.
    let pull = 2.0 * sigmoid(miss) - 1.0;
    slopes[MEAN] = -pull * SCALES_AN_OUTPUT * setting.scale / padded_width;
    slopes[LOG_WIDTH] = (1.0 - miss * pull) * width / padded_width;
    slopes
}

/// Fills the network's inputs, eight at a time.
#[inline(always)]
fn describe(
    context_rows: &ContextRows,
    gate: usize,
    first_estimate: &FirstEstimate,
    trail: &RecentErrors,
    inputs: &mut [f32; INPUTS],
) {
    let [first, second] = &context_rows.siblings;
    let patch = Patch::of(first, gate);
    let first_ring = first.ring(gate);
    let moved = context_rows.moved.at(gate);
    let moved_ring = context_rows.moved.ring(gate);
    let tilt = context_rows.tilt.at(gate);
    let spike = f32::from(context_rows.table.spike);
    let least = f32::from(context_rows.plan.least);
    let is_spike = |tap: f32| one_if((tap == spike) & (tap > 0.0));

    let groups = inputs.as_chunks_mut::<8>().0;
    groups[0] = first_estimate.distances(context_rows, first_estimate.near);
    groups[1] = gaps(first_estimate.near, true);
    let others = [
        moved,
        moved_ring[LEFT],
        moved_ring[ABOVE],
        moved_ring[RIGHT],
        moved_ring[BELOW],
        tilt,
        spike,
        least,
    ];
    groups[2] = first_estimate.distances(context_rows, others);
    let witnesses = [
        moved,
        moved_ring[RIGHT],
        moved_ring[BELOW],
        tilt,
        first.at(gate),
        first_ring[LEFT],
        first_ring[ABOVE],
        second.at(gate),
    ];
    groups[3] = gaps(witnesses, true);
    groups[4] = [
        patch.centre,
        patch.level,
        patch.roughness,
        patch.ring[LEFT],
        first_estimate.log_scale(),
        soften(trail.usual_error * first_estimate.per_scale),
        soften(first_estimate.errors[LEFT] * first_estimate.per_scale),
        is_spike(first_estimate.near[LEFT]) + is_spike(first_estimate.near[ABOVE]),
    ];
}
