//! What the large network is told about a gate.

use super::around::{Around, Window};
use super::focus::{Focus, Patch, Trail, gaps, guided};
use super::math::{if_valid, lanes, ln, one_if, soften};
use super::scan::Gate;
use crate::uf::Plane;

pub(super) const INPUTS: usize = 8 * 23;

/// Slow averages down each column of gates, which reach further than the rows that are kept.
#[derive(Default)]
pub(super) struct Columns {
    columns: Vec<Column>,
    /// Code length per valid gate, and the share of valid gates, lately along the ray.
    surprise: f32,
    presence: f32,
    elevation: f32,
}

#[derive(Clone, Copy, Default)]
struct Column {
    mean: f32,
    error: f32,
    presence: f32,
    /// The least rank so far: a radar's sensitivity falls with range, and cuts weak echoes off sharply.
    floor: f32,
    range: f32,
}

impl Columns {
    pub(super) fn new(plane: &Plane) -> Self {
        let range = |gate: usize| {
            (plane.first_gate_m.max(0) as f32 + gate as f32 * plane.spacing_m as f32) / 1000.0
        };
        let columns = (0..plane.width + 2).map(|gate| Column {
            range: 0.5 * ln(range(gate) + 1.0) - 1.7,
            presence: 0.5,
            ..Column::default()
        });
        let elevation = if plane.is_rhi {
            0.0
        } else {
            0.5 * ln(f32::from(plane.held_angle.max(0)) / 64.0 + 0.5) - 0.5
        };
        Self {
            columns: columns.collect(),
            surprise: 2.0,
            presence: 0.5,
            elevation,
        }
    }

    #[inline(always)]
    pub(super) fn floor(&self, gate: usize) -> f32 {
        let lower = |floor: f32, column: &Column| {
            if column.floor > 0.0 && (floor == 0.0 || column.floor < floor) {
                column.floor
            } else {
                floor
            }
        };
        self.columns[gate..gate + 3].iter().fold(0.0, lower)
    }

    #[inline(always)]
    pub(super) fn record(
        &mut self,
        around: &Around,
        gate: usize,
        rank: f32,
        error: f32,
        chance: f32,
    ) {
        let column = &mut self.columns[gate + 1];
        if column.floor == 0.0 {
            (column.mean, column.error, column.floor) = (rank, error.abs(), rank);
        }
        column.mean = rank - 0.8 * around.circle.shortest(rank - column.mean) + 0.001;
        column.error += (error.abs() + 0.001 - column.error) / 8.0;
        column.floor = if rank < column.floor {
            rank
        } else {
            column.floor
        };
        self.surprise += (0.001 - ln(chance) - self.surprise) / 4.0;
    }

    #[inline(always)]
    pub(super) fn record_presence(&mut self, gate: usize, is_valid: bool) {
        let (column, present) = (&mut self.columns[gate + 1], one_if(is_valid) + 0.001);
        column.presence += (present - column.presence) / 8.0;
        self.presence += (present - self.presence) / 12.0;
    }
}

#[inline(always)]
pub(super) fn describe(
    around: &Around,
    gate: Gate,
    focus: &Focus,
    trail: &Trail,
    columns: &Columns,
    inputs: &mut [f32; INPUTS],
) {
    let at = gate.index;
    let mut far = around.own.far(at);
    if let Some(guide) = around.guide() {
        far = guided(far, guide.far(at), guide.at(at));
    }
    let (far, farther): ([f32; 8], [f32; 8]) = (lanes(|i| far[i]), lanes(|i| far[8 + i]));
    let (moved, still, tilt) = (
        around.moved.ring(at),
        around.still.ring(at),
        around.tilt.ring(at),
    );
    let [first, second] = &around.siblings;
    let (first_patch, second_patch) = (Patch::of(first, at), Patch::of(second, at));
    let [before, here, after] = [
        columns.columns[at],
        columns.columns[at + 1],
        columns.columns[at + 2],
    ];
    let (least, most, spike) = (
        f32::from(around.plan.least),
        f32::from(around.plan.most),
        f32::from(around.table.spike),
    );
    let near = around.own.near(at);
    let same = |a: f32, b: f32| one_if((a == b) & (a > 0.0));
    let absent = |window: &Window| one_if(window.is_present & (window.at(at) == 0.0));
    let relative = |error: f32| if_valid(error, 0.5 * ln((error + 0.3) * focus.per_scale));
    let (first_ring, guide) = (
        first.ring(at),
        around.guide().map_or([0.0; 8], |guide| guide.ring(at)),
    );

    let groups = inputs.as_chunks_mut::<8>().0;
    groups[0] = focus.distances(around, focus.near);
    groups[1] = focus.distances(around, far);
    groups[2] = focus.distances(around, farther);
    groups[3] = focus.distances(around, moved);
    groups[4] = focus.distances(around, still);
    groups[5] = focus.distances(around, tilt);
    groups[6] = first_patch.ring;
    groups[7] = second_patch.ring;
    let centres = [
        around.moved.at(at),
        around.still.at(at),
        around.tilt.at(at),
        before.mean,
        here.mean,
        after.mean,
        columns.floor(at),
        spike,
    ];
    groups[8] = focus.distances(around, centres);
    groups[9] = lanes(|i| soften(focus.errors[i] * focus.per_scale));
    groups[10] = gaps(focus.near, true);
    groups[11] = gaps(far, true);
    groups[12] = gaps(farther, true);
    groups[13] = gaps(moved, around.moved.is_present);
    groups[14] = gaps(still, around.still.is_present);
    groups[15] = gaps(tilt, around.tilt.is_present);
    groups[16] = gaps(first_ring, first.is_present);
    groups[17] = gaps(second.ring(at), second.is_present);
    groups[18] = [
        absent(&around.moved),
        absent(&around.still),
        absent(&around.tilt),
        absent(first),
        absent(second),
        one_if(around.moved.is_present),
        one_if(around.guide().is_some()),
        one_if(gate.is_valid),
    ];
    groups[19] = [
        first_patch.centre,
        first_patch.level,
        first_patch.roughness,
        first_patch.centre.abs(),
        second_patch.centre,
        second_patch.level,
        second_patch.roughness,
        columns.elevation,
    ];
    groups[20] = [
        0.5 * ln(focus.scale) - 0.5,
        relative(trail.usual_error),
        relative(0.5 * here.error + 0.25 * (before.error + after.error)),
        0.5 * columns.surprise - 1.0,
        here.range,
        4.0 * (focus.centre - least) / (most - least + 1.0) - 2.0,
        soften((focus.centre - least) * focus.per_scale) - 2.0,
        soften((most - focus.centre) * focus.per_scale) - 2.0,
    ];
    let (lefts, rights) = (
        [
            near[0], near[0], near[1], near[1], near[1], near[0], near[0], near[1],
        ],
        [
            near[4], near[2], near[2], near[3], near[5], near[1], spike, spike,
        ],
    );
    groups[21] = lanes(|i| same(lefts[i], rights[i]));
    groups[22] = [
        0.5 * (same(near[0], guide[0]) + same(near[1], guide[1])),
        0.5 * (same(near[0], moved[0]) + same(near[1], moved[1])),
        same(first.at(at), first_ring[0]),
        same(first.at(at), first_ring[1]),
        same(around.tilt.at(at), tilt[0]),
        same(around.tilt.at(at), tilt[1]),
        2.0 * here.presence - 1.0,
        2.0 * columns.presence - 1.0,
    ];
}
