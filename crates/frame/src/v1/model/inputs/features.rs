//! What the large network is told about a gate.
//!
//! The factors and offsets on an input only bring its usual values to around ±1.

use super::context_rows::ContextRows;
use super::first_estimate::{FirstEstimate, Patch, RecentErrors, gaps, guided};
use super::row_window::{ABOVE, ABOVE_LEFT, ABOVE_RIGHT, LEFT, SECOND_ABOVE, SECOND_LEFT, Window};
use crate::v1::model::gate_scanner::Gate;
use crate::v1::model::prediction::math::{SMALL, if_valid, lanes, ln, one_if, soften};
use crate::v1::records::{DEGREE, Plane};

const GROUPS: usize = 23;
pub(crate) const INPUTS: usize = 8 * GROUPS;

/// The share of a column's mean that stays with each new gate.
const MEAN_KEPT: f32 = 0.8;
/// Roughly how many gates each of the other running averages spans.
const COLUMN_MEMORY: f32 = 8.0;
const SURPRISE_MEMORY: f32 = 4.0;
const PRESENCE_MEMORY: f32 = 12.0;
/// Keeps the logarithm of a tiny error within reach.
const LEAST_ERROR: f32 = 0.3;

/// Slow averages down each column of gates, which reach further than the rows that are kept.
#[derive(Default)]
pub(crate) struct Columns {
    /// With a spare one at each end, so gate N is at N + 1.
    columns: Vec<Column>,
    /// The recent code length of a valid gate, along the ray.
    surprise: f32,
    /// The recent share of valid gates, along the ray.
    presence: f32,
    elevation: f32,
}

#[derive(Clone, Copy, Default)]
struct Column {
    mean: f32,
    error: f32,
    presence: f32,
    /// The least rank so far, or zero. A radar's sensitivity falls with range, and it cuts
    /// weak echoes off sharply.
    floor: f32,
    range: f32,
}

impl Columns {
    pub(crate) fn new(plane: &Plane) -> Self {
        let column = |gate: usize| {
            let metres = plane.first_gate_m.max(0) as f32 + gate as f32 * plane.spacing_m as f32;
            let kilometres = metres / 1000.0;
            Column {
                range: 0.5 * ln(kilometres + 1.0) - 1.7,
                presence: 0.5,
                ..Column::default()
            }
        };
        let degrees = f32::from(plane.held_angle.max(0)) / DEGREE as f32;
        Self {
            columns: (0..plane.width + 2).map(column).collect(),
            surprise: 2.0,
            presence: 0.5,
            elevation: if plane.is_rhi {
                0.0
            } else {
                0.5 * ln(degrees + 0.5) - 0.5
            },
        }
    }

    /// The least rank seen in this gate's column and the two beside it, or zero.
    #[inline(always)]
    pub(crate) fn floor(&self, gate: usize) -> f32 {
        let mut floor = 0.0;
        for column in &self.columns[gate..gate + 3] {
            let is_lower = column.floor > 0.0 && (floor == 0.0 || column.floor < floor);
            floor = if is_lower { column.floor } else { floor };
        }
        floor
    }

    #[inline(always)]
    pub(crate) fn record(
        &mut self,
        context_rows: &ContextRows,
        gate: usize,
        rank: f32,
        error: f32,
        probability: f32,
    ) {
        let column = &mut self.columns[gate + 1];
        let is_first = column.floor == 0.0;
        if is_first {
            column.mean = rank;
            column.error = error.abs();
            column.floor = rank;
        }
        column.mean = rank - MEAN_KEPT * context_rows.circle.shortest(rank - column.mean) + SMALL;
        column.error += (error.abs() + SMALL - column.error) / COLUMN_MEMORY;
        column.floor = if rank < column.floor {
            rank
        } else {
            column.floor
        };
        self.surprise += (SMALL - ln(probability) - self.surprise) / SURPRISE_MEMORY;
    }

    #[inline(always)]
    pub(crate) fn record_presence(&mut self, gate: usize, is_valid: bool) {
        let present = one_if(is_valid) + SMALL;
        let column = &mut self.columns[gate + 1];
        column.presence += (present - column.presence) / COLUMN_MEMORY;
        self.presence += (present - self.presence) / PRESENCE_MEMORY;
    }
}

/// Fills the network's inputs, eight at a time.
#[inline(always)]
pub(crate) fn describe(
    context_rows: &ContextRows,
    gate: Gate,
    first_estimate: &FirstEstimate,
    trail: &RecentErrors,
    columns: &Columns,
    inputs: &mut [f32; INPUTS],
) {
    let at = gate.index;
    let mut sixteen = context_rows.own.far(at);
    if let Some(guide) = context_rows.guide() {
        sixteen = guided(sixteen, guide.far(at), guide.at(at));
    }
    let near = context_rows.own.near(at);
    let far: [f32; 8] = lanes(|i| sixteen[i]);
    let farther: [f32; 8] = lanes(|i| sixteen[8 + i]);
    let moved = context_rows.moved.ring(at);
    let still = context_rows.still.ring(at);
    let tilt = context_rows.tilt.ring(at);
    let guide = context_rows
        .guide()
        .map_or([0.0; 8], |guide| guide.ring(at));
    let [first, second] = &context_rows.siblings;
    let first_ring = first.ring(at);
    let first_patch = Patch::of(first, at);
    let second_patch = Patch::of(second, at);
    let before = columns.columns[at];
    let here = columns.columns[at + 1];
    let after = columns.columns[at + 2];
    let least = f32::from(context_rows.plan.least);
    let most = f32::from(context_rows.plan.most);
    let spike = f32::from(context_rows.table.spike);
    let groups = inputs.as_chunks_mut::<8>().0;

    // What the neighbours hold.
    groups[0] = first_estimate.distances(context_rows, first_estimate.near);
    groups[1] = first_estimate.distances(context_rows, far);
    groups[2] = first_estimate.distances(context_rows, farther);
    groups[3] = first_estimate.distances(context_rows, moved);
    groups[4] = first_estimate.distances(context_rows, still);
    groups[5] = first_estimate.distances(context_rows, tilt);
    groups[6] = first_patch.ring;
    groups[7] = second_patch.ring;
    let centres = [
        context_rows.moved.at(at),
        context_rows.still.at(at),
        context_rows.tilt.at(at),
        before.mean,
        here.mean,
        after.mean,
        columns.floor(at),
        spike,
    ];
    groups[8] = first_estimate.distances(context_rows, centres);
    groups[9] = lanes(|i| soften(first_estimate.errors[i] * first_estimate.per_scale));

    // Which of them are missing.
    let absent = |window: &Window| one_if(window.is_present & (window.at(at) == 0.0));
    groups[10] = gaps(first_estimate.near, true);
    groups[11] = gaps(far, true);
    groups[12] = gaps(farther, true);
    groups[13] = gaps(moved, context_rows.moved.is_present);
    groups[14] = gaps(still, context_rows.still.is_present);
    groups[15] = gaps(tilt, context_rows.tilt.is_present);
    groups[16] = gaps(first_ring, first.is_present);
    groups[17] = gaps(second.ring(at), second.is_present);
    groups[18] = [
        absent(&context_rows.moved),
        absent(&context_rows.still),
        absent(&context_rows.tilt),
        absent(first),
        absent(second),
        one_if(context_rows.moved.is_present),
        one_if(context_rows.guide().is_some()),
        one_if(gate.is_valid),
    ];

    // What kind of weather this is, and how well it has been predicted lately.
    let relative = |error: f32| {
        if_valid(
            error,
            0.5 * ln((error + LEAST_ERROR) * first_estimate.per_scale),
        )
    };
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
        first_estimate.log_scale(),
        relative(trail.usual_error),
        relative(0.5 * here.error + 0.25 * (before.error + after.error)),
        0.5 * columns.surprise - 1.0,
        here.range,
        4.0 * (first_estimate.centre - least) / (most - least + 1.0) - 2.0,
        soften((first_estimate.centre - least) * first_estimate.per_scale) - 2.0,
        soften((most - first_estimate.centre) * first_estimate.per_scale) - 2.0,
    ];

    // Whether values have been repeating exactly, so that this one may too.
    let same = |a: f32, b: f32| one_if((a == b) & (a > 0.0));
    let pairs = [
        [near[LEFT], near[SECOND_LEFT]],
        [near[LEFT], near[ABOVE_LEFT]],
        [near[ABOVE], near[ABOVE_LEFT]],
        [near[ABOVE], near[ABOVE_RIGHT]],
        [near[ABOVE], near[SECOND_ABOVE]],
        [near[LEFT], near[ABOVE]],
        [near[LEFT], spike],
        [near[ABOVE], spike],
    ];
    groups[21] = lanes(|i| same(pairs[i][0], pairs[i][1]));
    groups[22] = [
        0.5 * (same(near[LEFT], guide[LEFT]) + same(near[ABOVE], guide[ABOVE])),
        0.5 * (same(near[LEFT], moved[LEFT]) + same(near[ABOVE], moved[ABOVE])),
        same(first.at(at), first_ring[LEFT]),
        same(first.at(at), first_ring[ABOVE]),
        same(context_rows.tilt.at(at), tilt[LEFT]),
        same(context_rows.tilt.at(at), tilt[ABOVE]),
        2.0 * here.presence - 1.0,
        2.0 * columns.presence - 1.0,
    ];
}
