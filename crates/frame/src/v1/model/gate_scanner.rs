//! Walking a plane ray by ray. Gates near weather go to the model, and empty sky by the stretch.

use std::ops::Range;

use super::inputs::context_rows::ContextRows;
use super::inputs::row_window::Line;
use super::planning::field_plan::Mask;
use super::planning::value_table::Rank;
use super::prediction::simd::widest;
use crate::v1::arithmetic_coder::{Coder, Probability};
use crate::v1::error::Result;
use crate::v1::planes::raster::Raster;
use crate::v1::planes::word_levels::Level;

/// The longest stretch of empty sky that one decision covers.
const STRETCH: usize = 32;
/// Stretches are told apart by the bits in their length, and in how often they had weather.
const LENGTH_CLASSES: usize = 6;
const FREQUENCY_CLASSES: usize = 8;
/// A column's frequency of weather: where it starts, where it tends without any, and roughly
/// how many rays it spans.
const FIRST_FREQUENCY: f32 = 0.01;
const LEAST_FREQUENCY: f32 = 0.0001;
const FREQUENCY_MEMORY: f32 = 32.0;
/// The furthest that a line is shifted when looking for weather.
const WIDEST_SHIFT: usize = 2;

/// What is known of a gate before it is coded.
#[derive(Clone, Copy)]
pub(crate) struct Gate {
    pub index: usize,
    pub is_valid: bool,
    pub least: Rank,
    pub most: Rank,
}

pub(crate) trait GateModel {
    /// Whether it looks two gates out and at the reference in place, or only at the nearest gates.
    const IS_WIDE: bool;
    /// Valid gates of the reference that a volume's only field warms up on.
    const WARM_UP_GATES: usize;

    fn start_plane(&mut self, context_rows: &ContextRows);
    fn code(
        &mut self,
        coder: &mut Coder,
        context_rows: &mut ContextRows,
        gate: Gate,
        rank: Rank,
    ) -> Rank;
}

pub(super) struct Scanner<M> {
    pub model: M,
    portable: bool,
    /// The probability of weather in a stretch, also by whether the ray above reaches that far.
    stretches: [[[Probability; 2]; FREQUENCY_CLASSES]; LENGTH_CLASSES],
    /// How often each column of stretches has had weather, with a spare one at each end.
    frequencies: Vec<f32>,
    /// One for each gate of the current row that has weather beside it.
    near_weather: Vec<u8>,
    /// The current row, when encoding.
    ranks: Vec<Rank>,
}

impl<M: GateModel> Scanner<M> {
    pub(super) fn new(model: M, portable: bool) -> Self {
        let rare = Probability::starting_at(0.02, 1.0);
        Self {
            model,
            portable,
            stretches: [[[rare; 2]; FREQUENCY_CLASSES]; LENGTH_CLASSES],
            frequencies: Vec::new(),
            near_weather: Vec::new(),
            ranks: Vec::new(),
        }
    }

    /// Codes these rows of `known`. A decoder passes `None` and gets the raster back.
    pub(super) fn code(
        &mut self,
        coder: &mut Coder,
        context_rows: &mut ContextRows,
        rows: Range<usize>,
        known: Option<&Raster>,
    ) -> Result<Raster> {
        let ContextRows {
            plane, table, plan, ..
        } = *context_rows;
        let columns = plane.width / STRETCH + 1;
        self.frequencies = vec![FIRST_FREQUENCY; columns + 2];
        self.model.start_plane(context_rows);
        context_rows.load(rows.start, M::IS_WIDE);
        // A warm-up plane may hold values outside the range of the plan that it borrows.
        let rank_of = |&level: &Level| match level {
            0 => 0,
            _ => table.rank(level).clamp(plan.least, plan.most),
        };
        let mut raster = Raster::default();
        let mut levels = Vec::new();
        for row in rows {
            self.ranks.clear();
            if let Some(known) = known {
                self.ranks.extend(known.row(row).iter().map(rank_of));
            }
            widest(
                self.portable,
                #[inline(always)]
                || {
                    context_rows.load(row + 1, M::IS_WIDE);
                    self.code_row(coder, context_rows, plane.rays[row].gates);
                },
            );
            coder.check()?;
            if known.is_none() {
                let line = context_rows.own.line(0);
                let ranks = &line.shifted(0)[..line.reach];
                levels.clear();
                levels.extend(ranks.iter().map(|&rank| table.level(rank as Rank)));
                raster.push_row(&levels);
            }
        }
        Ok(raster)
    }

    #[inline(always)]
    fn code_row(&mut self, coder: &mut Coder, context_rows: &mut ContextRows, gates: usize) {
        let plan = context_rows.plan;
        self.mark_weather(context_rows, gates);
        let mut last_valid = None;
        if plan.ends_valid && gates > 1 {
            last_valid = Some(gates - 1);
            self.near_weather[gates - 1] = 1;
        }
        let mut index = 0;
        while index < gates {
            let mut gate = Gate {
                index,
                is_valid: plan.mask == Mask::SameAsSibling || Some(index) == last_valid,
                least: plan.least,
                most: plan.most,
            };
            if self.is_open_sky(context_rows, index) {
                let end = self.end_of_stretch(index, gates);
                let Some(first) = self.code_stretch(coder, context_rows, index..end) else {
                    index = end;
                    continue;
                };
                gate.index = first;
                gate.is_valid = true;
            }
            narrow_to_band(&mut gate, context_rows);
            let rank = self.ranks.get(gate.index).copied().unwrap_or(0);
            let rank = self.model.code(coder, context_rows, gate, rank);
            if rank != 0 {
                context_rows.own.current().set(gate.index, rank.into());
            }
            index = gate.index + 1;
        }
    }

    /// Marks the gates that have weather beside them in an earlier row or in another plane.
    #[inline(always)]
    fn mark_weather(&mut self, context_rows: &ContextRows, gates: usize) {
        self.near_weather.clear();
        self.near_weather.resize(gates, 0);
        self.mark(context_rows.siblings[0].line(0), 0);
        // If the plane is masked by its sibling, it has no valid gate where the sibling has none.
        if context_rows.plan.mask != Mask::Free {
            return;
        }
        let above = context_rows.own.line(-1);
        self.mark(context_rows.moved.line(0), 0);
        for shift in [-1, 0, 1] {
            self.mark(above, shift);
        }
        if M::IS_WIDE {
            for shift in [-2, 2] {
                self.mark(above, shift);
            }
            for line in [
                context_rows.own.line(-2),
                context_rows.still.line(0),
                context_rows.tilt.line(0),
            ] {
                self.mark(line, 0);
            }
        }
    }

    #[inline(always)]
    fn mark(&mut self, line: &Line, shift: isize) {
        let cells = line.shifted(shift);
        let cells = &cells[..cells.len().min(line.reach + WIDEST_SHIFT)];
        for (near, &cell) in self.near_weather.iter_mut().zip(cells) {
            *near |= u8::from(cell > 0.0);
        }
    }

    #[inline(always)]
    fn is_open_sky(&self, context_rows: &ContextRows, index: usize) -> bool {
        let row = context_rows.own.line(0).span(index);
        let follows_echo = row.at(-1) > 0.0 || (M::IS_WIDE && row.at(-2) > 0.0);
        let may_go_on = follows_echo && context_rows.plan.mask == Mask::Free;
        !may_go_on && self.near_weather[index] == 0
    }

    /// A stretch ends beside weather, or else with its column.
    #[inline(always)]
    fn end_of_stretch(&self, start: usize, gates: usize) -> usize {
        let limit = gates.min((start / STRETCH + 1) * STRETCH);
        match self.near_weather[start..limit]
            .iter()
            .position(|&near| near != 0)
        {
            Some(offset) => start + offset,
            None => limit,
        }
    }

    /// Codes where the stretch's first valid gate is, if it has one.
    #[inline(always)]
    fn code_stretch(
        &mut self,
        coder: &mut Coder,
        context_rows: &ContextRows,
        mut stretch: Range<usize>,
    ) -> Option<usize> {
        if context_rows.plan.mask != Mask::Free {
            return None;
        }
        let mut ranks = self.ranks.iter().take(stretch.end).skip(stretch.start);
        let first = ranks
            .position(|&rank| rank != 0)
            .map(|offset| stretch.start + offset);

        let column = stretch.start / STRETCH + 1;
        let by_length = stretch.len().ilog2() as usize;
        let by_frequency = self.frequency_class(column);
        let above_reaches = context_rows.own.line(-1).reach > stretch.start;
        let probability = &mut self.stretches[by_length][by_frequency][usize::from(above_reaches)];
        let has_weather = probability.code(coder, first.is_some());
        let target = if has_weather { 1.0 } else { LEAST_FREQUENCY };
        let frequency = &mut self.frequencies[column];
        *frequency += (target - *frequency) / FREQUENCY_MEMORY;
        if !has_weather {
            return None;
        }

        // Every place in the stretch is as likely as any other.
        while stretch.len() > 1 {
            let half = stretch.len() / 2;
            let middle = stretch.start + half;
            let is_before = coder.bit(first < Some(middle), half as f32 / stretch.len() as f32);
            if is_before {
                stretch.end = middle;
            } else {
                stretch.start = middle;
            }
        }
        Some(stretch.start)
    }

    /// One class for each doubling of the frequency in this column and those beside it.
    #[inline(always)]
    fn frequency_class(&self, column: usize) -> usize {
        const STEPS: f32 = 256.0;
        const STEPS_A_CLASS: u32 = 3;
        let frequency = |column: usize| self.frequencies[column];
        let nearby = frequency(column - 1) + 2.0 * frequency(column) + frequency(column + 1);
        let class = ((nearby * STEPS) as u32 / STEPS_A_CLASS + 1).ilog2() as usize;
        class.min(FREQUENCY_CLASSES - 1)
    }
}

/// Under a band, a gate whose reference is valid is valid too, and has only a few possible ranks.
#[inline(always)]
fn narrow_to_band(gate: &mut Gate, context_rows: &ContextRows) {
    let plan = context_rows.plan;
    if let Some(band) = plan.band
        && let Some(&level @ 1..) = context_rows.band_levels.get(gate.index)
    {
        let level = i32::from(level);
        let (least, most) = context_rows
            .table
            .ranks_within(level + band.least, level + band.most);
        gate.is_valid = true;
        gate.least = least.clamp(plan.least, plan.most);
        gate.most = most.clamp(gate.least, plan.most);
    }
}
