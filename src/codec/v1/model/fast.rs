//! The small model: a network predicts a mean and a width, and the miss is coded with learned chances.

use super::around::Around;
use super::focus::{Focus, Patch, Trail, gaps};
use super::learner::Learner;
#[cfg(feature = "unstable")]
use super::lesson::{Lesson, Student};
use super::math::{Circle, bound, exp, ln, one_if, round, sigmoid, soften};
use super::network::{Network, Pace};
use super::scan::{Gate, GateModel};
use super::values::Rank;
use crate::codec::bytes::{unzigzag, zigzag};
use crate::codec::coder::{Chance, Coder};

const INPUTS: usize = 40;
/// Mean, log width, presence, and whether the value is the table's spike.
const OUTPUTS: usize = 8;
/// Widths are told apart in steps of a third of a doubling.
const WIDTHS: usize = 48;
/// Ranks this close to the least have chances of their own, since that end is often crowded.
const LOW_RANKS: usize = 8;
const UNARY_STEPS: usize = 20;

type Net = Network<INPUTS, 16, 16, OUTPUTS>;
const PACE: Pace = Pace {
    first: 0.004,
    last: 0.001,
    half_life: 300.0,
};

#[derive(Clone, Copy)]
pub(crate) struct Setting {
    centre: f32,
    scale: f32,
    spike: Rank,
    circle: Circle,
}

/// Chances for a Golomb code of the miss.
#[derive(Clone, Copy)]
struct Golomb {
    further: [Chance; UNARY_STEPS],
    first_low_bit: [Chance; 4],
}

pub(crate) struct Fast {
    network: Net,
    trail: Trail,
    codes: Vec<Golomb>,
    gates_seen: u32,
    #[cfg(feature = "unstable")]
    student: Student<Setting>,
}

impl Learner for Fast {
    type Setting = Setting;
    const STORED_BYTES: usize = Net::STORED_BYTES;

    fn new(weights: &[u8], portable: bool) -> Self {
        let golomb = Golomb {
            further: [Chance::starting_at(0.6, 3.0); UNARY_STEPS],
            first_low_bit: [Chance::starting_at(0.47, 12.0); 4],
        };
        Self {
            network: Net::new(weights, PACE, portable),
            trail: Trail::default(),
            codes: vec![golomb; WIDTHS * (LOW_RANKS + 1) * 2],
            gates_seen: 0,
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
        self.network.learn(&slopes(
            &outputs,
            &lesson.setting,
            lesson.was_known_valid,
            lesson.rank,
        ));
    }

    #[cfg(feature = "unstable")]
    fn weights(&self) -> Vec<u8> {
        self.network.to_stored()
    }
}

impl GateModel for Fast {
    const IS_WIDE: bool = false;
    const WARM_UP_GATES: usize = 0;

    fn start_plane(&mut self, _: &Around) {}

    #[inline(always)]
    fn code(&mut self, coder: &mut Coder, around: &mut Around, gate: Gate, rank: Rank) -> Rank {
        let focus = Focus::on(around, gate.index, &self.trail);
        describe(
            around,
            gate.index,
            &focus,
            &self.trail,
            self.network.inputs(),
        );
        let outputs = self.network.predict();
        let setting = Setting {
            centre: focus.centre,
            scale: focus.scale,
            spike: around.table.spike,
            circle: around.circle,
        };
        #[cfg(feature = "unstable")]
        self.student
            .observe(self.network.inputs(), &setting, gate, rank);
        let mut coded = 0;
        if gate.is_valid || coder.bit(rank != 0, sigmoid(outputs[2])) {
            let mean = focus.centre + 2.0 * focus.scale * outputs[0];
            let may_spike = (gate.least..=gate.most).contains(&setting.spike);
            coded = if may_spike && coder.bit(rank == setting.spike, sigmoid(outputs[3])) {
                setting.spike
            } else {
                self.code_miss(
                    coder,
                    around,
                    gate,
                    mean,
                    ln(focus.scale) + bound(outputs[1], -8.0, 8.0),
                    rank,
                )
            };
            self.trail.record(around, gate.index, coded.into(), mean);
        }
        // Learning costs more than predicting, so it thins out once the network has settled.
        self.gates_seen = self.gates_seen.wrapping_add(1);
        if self
            .gates_seen
            .is_multiple_of(if self.gates_seen < 1 << 14 { 1 } else { 7 })
        {
            self.network
                .learn(&slopes(&outputs, &setting, gate.is_valid, coded));
        }
        coded
    }
}

impl Fast {
    #[inline(always)]
    fn code_miss(
        &mut self,
        coder: &mut Coder,
        around: &Around,
        gate: Gate,
        mean: f32,
        log_width: f32,
        rank: Rank,
    ) -> Rank {
        let (least, most) = (i32::from(gate.least), i32::from(gate.most));
        let (count, wraps) = (
            most - least + 1,
            around.plan.circular && around.plan.band.is_none(),
        );
        let mean = if wraps {
            bound(mean, -65536.0, 131_072.0)
        } else {
            bound(mean, least as f32, most as f32)
        };
        let (nearest, lean) = (round(mean) as i32, mean - round(mean));
        let mut miss = i32::from(rank) - nearest;
        if wraps {
            miss = (miss + count / 2).rem_euclid(count) - count / 2;
        }
        // The likelier side of the mean gets the shorter codes.
        let side = if lean > 0.0 { -1 } else { 1 };
        let width = bound(log_width * 4.328 + 8.0, 0.0, WIDTHS as f32 - 1.0) as usize;
        let low = if width < 16 {
            ((nearest - least) as usize).min(LOW_RANKS)
        } else {
            LOW_RANKS
        };
        let golomb = &mut self.codes[(width * (LOW_RANKS + 1) + low) * 2
            + usize::from(if low < LOW_RANKS {
                side < 0
            } else {
                lean.abs() > 0.25
            })];
        let (number, shift) = (zigzag(miss * side), (width as u32).saturating_sub(7) / 3);
        let mut high = 0;
        while high < UNARY_STEPS
            && golomb.further[high].code(coder, (number >> shift) as usize > high)
        {
            high += 1;
        }
        let mut coded = high as u32;
        if high == UNARY_STEPS {
            let excess = (number >> shift).saturating_sub(coded) + 1;
            let bits = (0..18)
                .take_while(|&bits| coder.flag(excess >> (bits + 1) != 0))
                .count() as u32;
            coded += (1 << bits | coder.raw(excess, bits)) - 1;
        }
        if let Some(rest) = shift.checked_sub(1) {
            coded = coded << 1
                | u32::from(golomb.first_low_bit[high.min(3)].code(coder, number >> rest & 1 == 1));
            coded = coded << rest | coder.raw(number, rest);
        }
        let value = nearest + unzigzag(coded & 0xf_ffff) * side;
        (if wraps {
            least + (value - least).rem_euclid(count)
        } else {
            value.clamp(least, most)
        }) as Rank
    }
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
    slopes[2] = one_if(!was_known_valid) * (sigmoid(outputs[2]) - one_if(rank != 0));
    if rank != 0 {
        slopes[3] =
            one_if(setting.spike != 0) * (sigmoid(outputs[3]) - one_if(rank == setting.spike));
    }
    if rank != 0 && rank != setting.spike {
        let width = setting.scale * exp(bound(outputs[1], -8.0, 8.0));
        let miss = setting
            .circle
            .shortest(f32::from(rank) - setting.centre - 2.0 * setting.scale * outputs[0])
            / (width + 0.05);
        let pull = 2.0 * sigmoid(miss) - 1.0;
        slopes[0] = -pull * 2.0 * setting.scale / (width + 0.05);
        slopes[1] = (1.0 - miss * pull) * width / (width + 0.05);
    }
    slopes
}

#[inline(always)]
fn describe(
    around: &Around,
    gate: usize,
    focus: &Focus,
    trail: &Trail,
    inputs: &mut [f32; INPUTS],
) {
    let (moved, [first, second]) = (around.moved.ring(gate), &around.siblings);
    let (spike, least) = (f32::from(around.table.spike), f32::from(around.plan.least));
    let others = [
        around.moved.at(gate),
        moved[0],
        moved[1],
        moved[4],
        moved[5],
        around.tilt.at(gate),
        spike,
        least,
    ];
    let (patch, ring) = (Patch::of(first, gate), first.ring(gate));
    let is_spike = |tap: f32| one_if((tap == spike) & (tap > 0.0));
    let groups = inputs.as_chunks_mut::<8>().0;
    groups[0] = focus.distances(around, focus.near);
    groups[1] = gaps(focus.near, true);
    groups[2] = focus.distances(around, others);
    groups[3] = gaps(
        [
            others[0],
            others[3],
            others[4],
            others[5],
            first.at(gate),
            ring[0],
            ring[1],
            second.at(gate),
        ],
        true,
    );
    groups[4] = [
        patch.centre,
        patch.level,
        patch.roughness,
        patch.ring[0],
        0.5 * ln(focus.scale) - 0.5,
        soften(trail.usual_error * focus.per_scale),
        soften(focus.errors[0] * focus.per_scale),
        is_spike(focus.near[0]) + is_spike(focus.near[1]),
    ];
}
