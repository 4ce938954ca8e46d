//! The large model: a network predicts a mixture, and the rank is coded as a search through it.

use super::gate_scanner::{Gate, GateModel};
use super::inputs::context_rows::ContextRows;
use super::inputs::features::{self, Columns, INPUTS};
use super::inputs::first_estimate::{FirstEstimate, RecentErrors};
use super::inputs::row_window::{ABOVE, ABOVE_LEFT, ABOVE_RIGHT, LEFT};
use super::planning::value_table::Rank;
use super::prediction::calibration::{Calibrator, Odds};
use super::prediction::math::{exp, lanes, one_if, sigmoid};
use super::prediction::mixture::{Mixture, OUTPUTS, PRESENCE, Setting};
use super::prediction::network::{LearningRate, Network};
use super::trainable::Trainable;
#[cfg(feature = "unstable")]
use super::training_samples::{SampleCollector, TrainingSample};
use crate::v1::arithmetic_coder::Coder;

/// Every rank keeps this much probability, whatever the network believes.
const FLOOR: f32 = 2e-8;
/// A decision surer than this is not worth the time of correcting.
const SURE: f32 = 0.0005;

/// Keeps the contexts for presence apart from those for values.
const PRESENCE_TAG: u32 = 1 << 28;
/// Odd multipliers that spread a table's number, and a neighbour's rank, over a context.
const TABLE_SPREAD: u32 = 0x0123_4567;
const RANK_SPREAD: u32 = 0x0001_0dcd;
/// A split further than this from a landmark is simply far from it.
const FURTHEST_OFFSET: i32 = 8;
/// A rank has 16 bits, so a search has at most this many depths.
const DEPTHS: u32 = 16;
/// A context number that is higher than any that the neighbours' parities give.
const NO_PARITIES: u32 = 64;

type Net = Network<INPUTS, 32, 32, OUTPUTS>;
const PACE: LearningRate = LearningRate {
    first: 0.0025,
    last: 0.0004,
    half_life: 3000.0,
};

pub(crate) struct Best {
    network: Net,
    calibrator: Calibrator,
    trail: RecentErrors,
    columns: Columns,
    #[cfg(feature = "unstable")]
    collector: SampleCollector<Setting>,
}

impl Trainable for Best {
    type Setting = Setting;
    const STORED_BYTES: usize = Net::STORED_BYTES;

    fn new(weights: &[u8], portable: bool) -> Self {
        let network = Net::new(weights, PACE, portable);
        Self {
            network,
            calibrator: Calibrator::default(),
            trail: RecentErrors::default(),
            columns: Columns::default(),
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
        let mut slopes = [0.0; OUTPUTS];
        let surprise = sigmoid(outputs[PRESENCE]) - one_if(training_sample.rank != 0);
        slopes[PRESENCE] = one_if(!training_sample.was_known_valid) * surprise;
        if training_sample.rank != 0 {
            Mixture::new(&outputs, &training_sample.setting).slopes(
                &outputs,
                training_sample.rank.into(),
                &mut slopes,
            );
        }
        self.network.learn(&slopes);
    }

    #[cfg(feature = "unstable")]
    fn weights(&self) -> Vec<u8> {
        self.network.to_stored()
    }
}

impl GateModel for Best {
    const IS_WIDE: bool = true;
    const WARM_UP_GATES: usize = 70_000;

    fn start_plane(&mut self, context_rows: &ContextRows) {
        self.columns = Columns::new(context_rows.plane);
    }

    #[inline(always)]
    fn code(
        &mut self,
        coder: &mut Coder,
        context_rows: &mut ContextRows,
        gate: Gate,
        rank: Rank,
    ) -> Rank {
        let first_estimate = FirstEstimate::on(context_rows, gate.index, &self.trail);
        features::describe(
            context_rows,
            gate,
            &first_estimate,
            &self.trail,
            &self.columns,
            self.network.inputs(),
        );
        let outputs = self.network.predict();
        let setting = setting(context_rows, gate.index, &first_estimate);
        #[cfg(feature = "unstable")]
        self.collector
            .observe(self.network.inputs(), &setting, gate, rank);

        let mut slopes = [0.0; OUTPUTS];
        let mut is_valid = true;
        if !gate.is_valid {
            let odds = Odds {
                yes: exp(outputs[PRESENCE]),
                no: 1.0,
            };
            let contexts = presence_contexts(context_rows, gate.index, &first_estimate);
            is_valid = self.calibrator.code(coder, rank != 0, odds, contexts);
            slopes[PRESENCE] = sigmoid(outputs[PRESENCE]) - one_if(is_valid);
        }
        let mut coded = 0;
        if is_valid {
            let mixture = Mixture::new(&outputs, &setting);
            coded = self.search(coder, context_rows, gate, &mixture, rank);
            let probability = mixture.slopes(&outputs, coded.into(), &mut slopes);
            let predicted = mixture.mean(context_rows.circle);
            let error = self
                .trail
                .record(context_rows, gate.index, coded.into(), predicted);
            self.columns
                .record(context_rows, gate.index, coded.into(), error, probability);
        }
        self.columns.record_presence(gate.index, is_valid);
        self.network.learn(&slopes);
        coded
    }
}

impl Best {
    /// Codes the rank's bits from the top. The splits are the same for every gate, so
    /// corrections can learn each.
    #[inline(always)]
    fn search(
        &mut self,
        coder: &mut Coder,
        context_rows: &ContextRows,
        gate: Gate,
        mixture: &Mixture,
        rank: Rank,
    ) -> Rank {
        // The ranks that are still possible, and the mixture's mass below and through them.
        let mut from = u32::from(gate.least);
        let mut to = u32::from(gate.most);
        let mut below = 0.0;
        let mut through = 1.0;
        if context_rows.plan.band.is_some() {
            below = mixture.below(from as f32);
            through = mixture.below(to as f32 + 1.0);
        }
        let landmarks = NearbyValues::of(context_rows, gate.index, &self.columns);
        while from < to {
            // The highest bit in which the two ends differ decides next.
            let depth = (from ^ to).ilog2();
            let split = to >> depth << depth;
            let middle = mixture.below(split as f32);
            let upper = positive(through - middle) + FLOOR * (to + 1 - split) as f32;
            let lower = positive(middle - below) + FLOOR * (split - from) as f32;
            let is_upper = u32::from(rank) >= split;
            let is_upper = if upper < SURE * lower || lower < SURE * upper {
                coder.bit(is_upper, upper / (upper + lower))
            } else {
                let odds = Odds {
                    yes: upper,
                    no: lower,
                };
                self.calibrator.code(
                    coder,
                    is_upper,
                    odds,
                    landmarks.contexts(context_rows, split, depth),
                )
            };
            if is_upper {
                from = split;
                below = middle;
            } else {
                to = split - 1;
                through = middle;
            }
        }
        from as Rank
    }
}

/// Rounding can leave a difference of masses just below zero.
#[inline(always)]
fn positive(mass: f32) -> f32 {
    if mass > 0.0 { mass } else { 0.0 }
}

/// Which neighbours are valid, and the gate's range.
#[inline(always)]
fn presence_contexts(
    context_rows: &ContextRows,
    gate: usize,
    first_estimate: &FirstEstimate,
) -> [u32; 2] {
    let mut pattern = 1;
    for tap in first_estimate.near {
        pattern = pattern << 1 | u32::from(tap > 0.0);
    }
    for window in [
        &context_rows.moved,
        &context_rows.tilt,
        &context_rows.siblings[0],
        &context_rows.siblings[1],
    ] {
        pattern = pattern << 1 | u32::from(window.at(gate) > 0.0);
    }
    [PRESENCE_TAG | pattern, PRESENCE_TAG | gate as u32]
}

/// Exact values near a gate, which the corrections are keyed on.
struct NearbyValues {
    table: u32,
    left: u32,
    sibling: u32,
    moved: u32,
    floor: u32,
    /// The lowest bit of the levels to the left and above, each as 0, 1 or missing.
    parities: u32,
}

impl NearbyValues {
    #[inline(always)]
    fn of(context_rows: &ContextRows, gate: usize, columns: &Columns) -> Self {
        const MISSING_PARITY: u32 = 2;
        let parity = |tap: f32| {
            if tap > 0.0 {
                u32::from(context_rows.table.level(tap as Rank) & 1)
            } else {
                MISSING_PARITY
            }
        };
        let near = context_rows.own.near(gate);
        Self {
            table: (context_rows.plan.table as u32).wrapping_mul(TABLE_SPREAD),
            left: near[LEFT] as u32,
            sibling: context_rows.siblings[0].at(gate) as u32,
            moved: context_rows.moved.at(gate) as u32,
            floor: columns.floor(gate) as u32,
            parities: (MISSING_PARITY + 1) * parity(near[LEFT]) + parity(near[ABOVE]),
        }
    }

    #[inline(always)]
    fn contexts(&self, context_rows: &ContextRows, split: u32, depth: u32) -> [u32; 6] {
        let node = split.wrapping_add(self.table);
        let node_with = |value: u32| node.wrapping_add(value.wrapping_mul(RANK_SPREAD));
        let offset_from = |value: u32| {
            let offset = (split as i32 - value as i32).clamp(-FURTHEST_OFFSET, FURTHEST_OFFSET);
            offset
                .cast_unsigned()
                .wrapping_mul(DEPTHS)
                .wrapping_add(depth)
        };
        // A velocity's lowest bit may be a flag, which the last split decides.
        let flags = match depth {
            0 => self.parities << 1 | u32::from(context_rows.table.level(split as Rank) & 1),
            _ => NO_PARITIES + depth,
        };
        [
            node,
            node_with(self.left),
            node_with(self.sibling),
            offset_from(self.floor),
            offset_from(self.moved),
            flags,
        ]
    }
}

#[inline(always)]
fn setting(context_rows: &ContextRows, gate: usize, first_estimate: &FirstEstimate) -> Setting {
    let least = f32::from(context_rows.plan.least);
    let most = f32::from(context_rows.plan.most);
    let near = context_rows.own.near(gate);
    let candidates = [
        near[LEFT],
        near[ABOVE],
        near[ABOVE_RIGHT],
        near[ABOVE_LEFT],
        context_rows.guide().map_or(0.0, |guide| guide.at(gate)),
        context_rows.moved.at(gate),
        context_rows.tilt.at(gate),
        context_rows.table.spike.into(),
    ];
    let if_possible = |rank: f32| {
        if rank >= least && rank <= most {
            rank
        } else {
            0.0
        }
    };
    // A tap is taken in the same turn of the circle as the centre.
    let beside = |tap: f32| {
        if tap > 0.0 {
            first_estimate.centre + context_rows.circle.shortest(tap - first_estimate.centre)
        } else {
            first_estimate.centre
        }
    };
    let mut setting = Setting {
        anchors: [
            first_estimate.centre,
            first_estimate.centre,
            beside(first_estimate.near[LEFT]),
            beside(first_estimate.near[ABOVE]),
        ],
        scale: first_estimate.scale,
        candidates: lanes(|i| if_possible(candidates[i])),
        least,
        count: most - least + 1.0,
        cut: least,
    };
    if context_rows.plan.circular {
        setting.wrap();
    }
    setting
}
