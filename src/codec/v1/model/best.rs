//! The large model: a network predicts a mixture, and the rank is coded as a binary search through it.

use super::around::Around;
use super::features::{self, Columns, INPUTS};
use super::focus::{Focus, Trail};
use super::learner::Learner;
#[cfg(feature = "unstable")]
use super::lesson::{Lesson, Student};
use super::math::{exp, lanes, one_if, sigmoid};
use super::mixture::{Mixture, OUTPUTS, PRESENCE, Setting};
use super::network::{Network, Pace};
use super::refine::Refiner;
use super::scan::{Gate, GateModel};
use super::values::Rank;
use crate::codec::coder::Coder;

/// Every rank keeps this much chance, whatever the network believes.
const FLOOR: f32 = 2e-8;
/// A decision surer than this is not worth the time of correcting.
const SURE: f32 = 0.0005;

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
        slopes[PRESENCE] = one_if(!lesson.was_known_valid)
            * (sigmoid(outputs[PRESENCE]) - one_if(lesson.rank != 0));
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
            let pattern = focus
                .near
                .iter()
                .fold(1, |pattern, &tap| pattern << 1 | u32::from(tap > 0.0));
            let others = [
                &around.moved,
                &around.tilt,
                &around.siblings[0],
                &around.siblings[1],
            ];
            let pattern = others.iter().fold(pattern, |pattern, window| {
                pattern << 1 | u32::from(window.at(gate.index) > 0.0)
            });
            let contexts = [1 << 28 | pattern, 1 << 28 | gate.index as u32];
            is_valid = self
                .refiner
                .code(coder, rank != 0, (exp(outputs[PRESENCE]), 1.0), contexts);
            slopes[PRESENCE] = sigmoid(outputs[PRESENCE]) - one_if(is_valid);
        }
        let mut coded = 0;
        if is_valid {
            let mixture = Mixture::new(&outputs, &setting);
            coded = self.search(coder, around, gate, &mixture, rank);
            let chance = mixture.slopes(&outputs, coded.into(), &mut slopes);
            let error = self.trail.record(
                around,
                gate.index,
                coded.into(),
                mixture.mean(around.circle),
            );
            self.columns
                .record(around, gate.index, coded.into(), error, chance);
        }
        self.columns.record_presence(gate.index, is_valid);
        self.network.learn(&slopes);
        coded
    }
}

impl Best {
    /// Codes the rank's bits from the top. The splits are the same for every gate, so corrections can learn each.
    #[inline(always)]
    fn search(
        &mut self,
        coder: &mut Coder,
        around: &Around,
        gate: Gate,
        mixture: &Mixture,
        rank: Rank,
    ) -> Rank {
        let (mut from, mut to) = (u32::from(gate.least), u32::from(gate.most));
        let (mut below, mut through) = (0.0, 1.0);
        if around.plan.band.is_some() {
            (below, through) = (mixture.below(from as f32), mixture.below(to as f32 + 1.0));
        }
        let [left, moved, floor] = [
            around.own.near(gate.index)[0],
            around.moved.at(gate.index),
            self.columns.floor(gate.index),
        ]
        .map(|value| value as u32);
        let sibling = around.siblings[0].at(gate.index) as u32;
        let parity = |rank: f32| {
            if rank > 0.0 {
                u32::from(around.table.level(rank as Rank) & 1)
            } else {
                2
            }
        };
        let parities = 3 * parity(left as f32) + parity(around.own.line(-1).at(gate.index));
        let table = (around.plan.table as u32).wrapping_mul(0x0123_4567);
        while from < to {
            let depth = (from ^ to).ilog2();
            let split = to >> depth << depth;
            let middle = mixture.below(split as f32);
            let positive = |mass: f32| if mass > 0.0 { mass } else { 0.0 };
            let upper = positive(through - middle) + FLOOR * (to + 1 - split) as f32;
            let lower = positive(middle - below) + FLOOR * (split - from) as f32;
            let is_upper = u32::from(rank) >= split;
            let is_upper = if upper < SURE * lower || lower < SURE * upper {
                coder.bit(is_upper, upper / (upper + lower))
            } else {
                let node = split.wrapping_add(table);
                let with = |value: u32| node.wrapping_add(value.wrapping_mul(0x0001_0dcd));
                let offset = |value: u32| {
                    (split as i32 - value as i32)
                        .clamp(-8, 8)
                        .cast_unsigned()
                        .wrapping_mul(16)
                        .wrapping_add(depth)
                };
                // A velocity's lowest bit may be a flag, which the last split decides.
                let flags = if depth == 0 {
                    parities << 1 | u32::from(around.table.level(split as Rank) & 1)
                } else {
                    64 + depth
                };
                let contexts = [
                    node,
                    with(left),
                    with(sibling),
                    offset(floor),
                    offset(moved),
                    flags,
                ];
                self.refiner.code(coder, is_upper, (upper, lower), contexts)
            };
            (from, to, below, through) = if is_upper {
                (split, to, middle, through)
            } else {
                (from, split - 1, below, middle)
            };
        }
        from as Rank
    }
}

#[inline(always)]
fn setting(around: &Around, gate: usize, focus: &Focus) -> Setting {
    let (least, most) = (f32::from(around.plan.least), f32::from(around.plan.most));
    let (near, guide) = (
        around.own.near(gate),
        around.guide().map_or(0.0, |guide| guide.at(gate)),
    );
    let candidates = [
        near[0],
        near[1],
        near[3],
        near[2],
        guide,
        around.moved.at(gate),
        around.tilt.at(gate),
        around.table.spike.into(),
    ];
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
            beside(focus.near[0]),
            beside(focus.near[1]),
        ],
        scale: focus.scale,
        candidates: lanes(|i| {
            if candidates[i] >= least && candidates[i] <= most {
                candidates[i]
            } else {
                0.0
            }
        }),
        least,
        count: most - least + 1.0,
        cut: least,
    };
    if around.plan.circular {
        setting.wrap();
    }
    setting
}
