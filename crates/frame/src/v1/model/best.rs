//! The large model: a network predicts a mixture, and the rank is coded as a search through it.

use super::gate_scanner::{Gate, GateModel};
use super::inputs::context_rows::Around;
use super::inputs::features::{self, Columns, INPUTS};
use super::inputs::first_estimate::{Focus, Trail};
use super::inputs::row_window::{ABOVE, ABOVE_LEFT, ABOVE_RIGHT, LEFT};
use super::planning::value_table::Rank;
use super::prediction::calibration::{Odds, Refiner};
use super::prediction::math::{exp, lanes, one_if, sigmoid};
use super::prediction::mixture::{Mixture, OUTPUTS, PRESENCE, Setting};
use super::prediction::network::{Network, Pace};
use super::trainable::Learner;
#[cfg(feature = "unstable")]
use super::training_samples::{Lesson, Student};
use crate::v1::arithmetic_coder::Coder;

/// Every rank keeps this much chance, whatever the network believes.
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
/// Above every context that parities make.
const NO_PARITIES: u32 = 64;

type Net = Network<INPUTS, 32, 32, OUTPUTS>;
const PACE: Pace = Pace {
    first: 0.0025,
    last: 0.0004,
    half_life: 3000.0,
};

pub(crate) struct Best {
    network: Net,
    refiner: Refiner,
    trail: Trail,
    columns: Columns,
    #[cfg(feature = "unstable")]
    student: Student<Setting>,
}

impl Learner for Best {
    type Setting = Setting;
    const STORED_BYTES: usize = Net::STORED_BYTES;

    fn new(weights: &[u8], portable: bool) -> Self {
        let network = Net::new(weights, PACE, portable);
        Self {
            network,
            refiner: Refiner::default(),
            trail: Trail::default(),
            columns: Columns::default(),
            #[cfg(feature = "unstable")]
            student: Student::default(),
        }
    }

    #[cfg(feature = "unstable")]
    fn student(&mut self) -> &mut Student<Setting> {
        &mut self.student
    }

    #[cfg(feature = "unstable")]
    fn study(&mut self, lesson: &Lesson<Setting>, rate: f32) {
        let outputs = self.network.recall(&lesson.inputs(), rate);
        let mut slopes = [0.0; OUTPUTS];
        let surprise = sigmoid(outputs[PRESENCE]) - one_if(lesson.rank != 0);
        slopes[PRESENCE] = one_if(!lesson.was_known_valid) * surprise;
        if lesson.rank != 0 {
            Mixture::new(&outputs, &lesson.setting).slopes(
                &outputs,
                lesson.rank.into(),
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

    fn start_plane(&mut self, around: &Around) {
        self.columns = Columns::new(around.plane);
    }

    #[inline(always)]
    fn code(&mut self, coder: &mut Coder, around: &mut Around, gate: Gate, rank: Rank) -> Rank {
        let focus = Focus::on(around, gate.index, &self.trail);
        features::describe(
            around,
            gate,
            &focus,
            &self.trail,
            &self.columns,
            self.network.inputs(),
        );
        let outputs = self.network.predict();
        let setting = setting(around, gate.index, &focus);
        #[cfg(feature = "unstable")]
        self.student
            .observe(self.network.inputs(), &setting, gate, rank);

        let mut slopes = [0.0; OUTPUTS];
        let mut is_valid = true;
        if !gate.is_valid {
            let odds = Odds {
                yes: exp(outputs[PRESENCE]),
                no: 1.0,
            };
            let contexts = presence_contexts(around, gate.index, &focus);
            is_valid = self.refiner.code(coder, rank != 0, odds, contexts);
            slopes[PRESENCE] = sigmoid(outputs[PRESENCE]) - one_if(is_valid);
        }
        let mut coded = 0;
        if is_valid {
            let mixture = Mixture::new(&outputs, &setting);
            coded = self.search(coder, around, gate, &mixture, rank);
            let chance = mixture.slopes(&outputs, coded.into(), &mut slopes);
            let predicted = mixture.mean(around.circle);
            let error = self
                .trail
                .record(around, gate.index, coded.into(), predicted);
            self.columns
                .record(around, gate.index, coded.into(), error, chance);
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
        around: &Around,
        gate: Gate,
        mixture: &Mixture,
        rank: Rank,
    ) -> Rank {
        // The ranks that are still possible, and the mixture's mass below and through them.
        let mut from = u32::from(gate.least);
        let mut to = u32::from(gate.most);
        let mut below = 0.0;
        let mut through = 1.0;
        if around.plan.band.is_some() {
            below = mixture.below(from as f32);
            through = mixture.below(to as f32 + 1.0);
        }
        let landmarks = Landmarks::of(around, gate.index, &self.columns);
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
                self.refiner.code(
                    coder,
                    is_upper,
                    odds,
                    landmarks.contexts(around, split, depth),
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
fn presence_contexts(around: &Around, gate: usize, focus: &Focus) -> [u32; 2] {
    let mut pattern = 1;
    for tap in focus.near {
        pattern = pattern << 1 | u32::from(tap > 0.0);
    }
    for window in [
        &around.moved,
        &around.tilt,
        &around.siblings[0],
        &around.siblings[1],
    ] {
        pattern = pattern << 1 | u32::from(window.at(gate) > 0.0);
    }
    [PRESENCE_TAG | pattern, PRESENCE_TAG | gate as u32]
}

/// Exact values near a gate, which the corrections are keyed on.
struct Landmarks {
    table: u32,
    left: u32,
    sibling: u32,
    moved: u32,
    floor: u32,
    /// The lowest bit of the levels to the left and above, each as 0, 1 or missing.
    parities: u32,
}

impl Landmarks {
    #[inline(always)]
    fn of(around: &Around, gate: usize, columns: &Columns) -> Self {
        const MISSING_PARITY: u32 = 2;
        let parity = |tap: f32| {
            if tap > 0.0 {
                u32::from(around.table.level(tap as Rank) & 1)
            } else {
                MISSING_PARITY
            }
        };
        let near = around.own.near(gate);
        Self {
            table: (around.plan.table as u32).wrapping_mul(TABLE_SPREAD),
            left: near[LEFT] as u32,
            sibling: around.siblings[0].at(gate) as u32,
            moved: around.moved.at(gate) as u32,
            floor: columns.floor(gate) as u32,
            parities: (MISSING_PARITY + 1) * parity(near[LEFT]) + parity(near[ABOVE]),
        }
    }

    #[inline(always)]
    fn contexts(&self, around: &Around, split: u32, depth: u32) -> [u32; 6] {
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
            0 => self.parities << 1 | u32::from(around.table.level(split as Rank) & 1),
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
fn setting(around: &Around, gate: usize, focus: &Focus) -> Setting {
    let least = f32::from(around.plan.least);
    let most = f32::from(around.plan.most);
    let near = around.own.near(gate);
    let candidates = [
        near[LEFT],
        near[ABOVE],
        near[ABOVE_RIGHT],
        near[ABOVE_LEFT],
        around.guide().map_or(0.0, |guide| guide.at(gate)),
        around.moved.at(gate),
        around.tilt.at(gate),
        around.table.spike.into(),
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
            focus.centre + around.circle.shortest(tap - focus.centre)
        } else {
            focus.centre
        }
    };
    let mut setting = Setting {
        anchors: [
            focus.centre,
            focus.centre,
            beside(focus.near[LEFT]),
            beside(focus.near[ABOVE]),
        ],
        scale: focus.scale,
        candidates: lanes(|i| if_possible(candidates[i])),
        least,
        count: most - least + 1.0,
        cut: least,
    };
    if around.plan.circular {
        setting.wrap();
    }
    setting
}
