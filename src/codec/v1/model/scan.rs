//! Walking a plane ray by ray: gates near weather go to the model, and empty sky goes by the stretch.

use std::ops::Range;

use super::around::Around;
use super::plan::Mask;
use super::simd::widest;
use super::values::Rank;
use crate::codec::coder::{Chance, Coder};
use crate::codec::error::Result;
use crate::codec::raster::{Level, Raster};

/// The longest stretch of empty sky that one decision covers.
const STRETCH: usize = 32;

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
    /// Valid gates of the reference that a field warms up on, for each of up to three fields that can share the cores.
    const WARM_UP_GATES: usize;

    fn start_plane(&mut self, around: &Around);
    fn code(&mut self, coder: &mut Coder, around: &mut Around, gate: Gate, rank: Rank) -> Rank;
}

pub(super) struct Scanner<M> {
    pub model: M,
    portable: bool,
    /// The chance of weather in a stretch: by its length, and by how often its column has had any.
    stretches: [[[Chance; 2]; 8]; 6],
    lately: Vec<f32>,
    near_weather: Vec<u8>,
    ranks: Vec<Rank>,
}

impl<M: GateModel> Scanner<M> {
    pub(super) fn new(model: M, portable: bool) -> Self {
        let stretches = [[[Chance::starting_at(0.02, 1.0); 2]; 8]; 6];
        Self {
            model,
            portable,
            stretches,
            lately: Vec::new(),
            near_weather: Vec::new(),
            ranks: Vec::new(),
        }
    }

    /// Codes these rows of `known`. A decoder passes `None` and gets the raster back.
    pub(super) fn code(
        &mut self,
        coder: &mut Coder,
        around: &mut Around,
        rows: Range<usize>,
        known: Option<&Raster>,
    ) -> Result<Raster> {
        let (plane, table, plan) = (around.plane, around.table, around.plan);
        self.lately = vec![0.01; plane.width / STRETCH + 3];
        self.model.start_plane(around);
        around.load(rows.start, M::IS_WIDE);
        let (mut raster, mut levels) = (Raster::default(), Vec::<Level>::new());
        for row in rows {
            self.ranks.clear();
            let truth = known.map_or(&[][..], |raster| raster.row(row));
            // A warm-up plane may hold values outside the range of the plane whose plan it borrows.
            self.ranks.extend(truth.iter().map(|&level| {
                if level == 0 {
                    0
                } else {
                    table.rank(level).clamp(plan.least, plan.most)
                }
            }));
            widest(
                self.portable,
                #[inline(always)]
                || {
                    around.load(row + 1, M::IS_WIDE);
                    self.code_row(coder, around, plane.rays[row].gates);
                },
            );
            coder.check()?;
            if known.is_none() {
                let line = around.own.line(0);
                levels.clear();
                levels.extend(
                    line.shifted(0)[..line.reach]
                        .iter()
                        .map(|&rank| table.level(rank as Rank)),
                );
                raster.push_row(&levels);
            }
        }
        Ok(raster)
    }

    #[inline(always)]
    fn code_row(&mut self, coder: &mut Coder, around: &mut Around, gates: usize) {
        let plan = around.plan;
        self.mark_weather(around, gates);
        let last_valid = (plan.ends_valid && gates > 1).then(|| gates - 1);
        if let Some(last) = last_valid {
            self.near_weather[last] = 1;
        }
        let mut index = 0;
        while index < gates {
            let is_valid = plan.mask == Mask::SameAsSibling || Some(index) == last_valid;
            let mut gate = Gate {
                index,
                is_valid,
                least: plan.least,
                most: plan.most,
            };
            let before = around.own.line(0).span(index);
            let follows_weather =
                plan.mask == Mask::Free && (before[3] > 0.0 || (M::IS_WIDE && before[2] > 0.0));
            if !follows_weather && self.near_weather[index] == 0 {
                let limit = gates.min((index / STRETCH + 1) * STRETCH);
                let end = self.near_weather[index..limit]
                    .iter()
                    .position(|&near| near != 0)
                    .map_or(limit, |offset| index + offset);
                let Some(first) = self.code_stretch(coder, around, index..end) else {
                    index = end;
                    continue;
                };
                (gate.index, gate.is_valid) = (first, true);
            }
            if let (Some((below, above)), Some(&level @ 1..)) =
                (plan.band, around.band_levels.get(gate.index))
            {
                let (least, most) = around
                    .table
                    .ranks_within(i32::from(level) + below, i32::from(level) + above);
                let least = least.clamp(plan.least, plan.most);
                gate = Gate {
                    is_valid: true,
                    least,
                    most: most.clamp(least, plan.most),
                    ..gate
                };
            }
            let rank = self.model.code(
                coder,
                around,
                gate,
                self.ranks.get(gate.index).copied().unwrap_or(0),
            );
            if rank != 0 {
                around.own.current().set(gate.index, rank.into());
            }
            index = gate.index + 1;
        }
    }

    /// Marks the gates that have weather beside them in an earlier row or in another plane.
    #[inline(always)]
    fn mark_weather(&mut self, around: &Around, gates: usize) {
        self.near_weather.clear();
        self.near_weather.resize(gates, 0);
        let (above, sibling) = (around.own.line(-1), around.siblings[0].line(0));
        let narrow = [
            (sibling, 0),
            (around.moved.line(0), 0),
            (above, -1),
            (above, 0),
            (above, 1),
        ];
        let wide = [
            (above, -2),
            (above, 2),
            (around.own.line(-2), 0),
            (around.still.line(0), 0),
            (around.tilt.line(0), 0),
        ];
        let count = match around.plan.mask {
            Mask::Free if M::IS_WIDE => 10,
            Mask::Free => 5,
            _ => 1,
        };
        for (line, shift) in narrow.into_iter().chain(wide).take(count) {
            let cells = line.shifted(shift);
            for (near, &cell) in self
                .near_weather
                .iter_mut()
                .zip(&cells[..cells.len().min(line.reach + 2)])
            {
                *near |= u8::from(cell > 0.0);
            }
        }
    }

    /// Codes where the stretch's first valid gate is, if it has one.
    #[inline(always)]
    fn code_stretch(
        &mut self,
        coder: &mut Coder,
        around: &Around,
        mut stretch: Range<usize>,
    ) -> Option<usize> {
        if around.plan.mask != Mask::Free {
            return None;
        }
        let first = self
            .ranks
            .iter()
            .take(stretch.end)
            .skip(stretch.start)
            .position(|&rank| rank != 0)
            .map(|offset| stretch.start + offset);
        let column = stretch.start / STRETCH;
        let lately = self.lately[column] + 2.0 * self.lately[column + 1] + self.lately[column + 2];
        let often = ((lately * 256.0) as u32 / 3 + 1).ilog2().min(7) as usize;
        let weather_beyond = around.own.line(-1).reach > stretch.start;
        let found = self.stretches[stretch.len().ilog2() as usize][often]
            [usize::from(weather_beyond)]
        .code(coder, first.is_some());
        let lately = &mut self.lately[column + 1];
        *lately += (if found { 1.0 } else { 0.0001 } - *lately) / 32.0;
        while found && stretch.len() > 1 {
            let middle = stretch.start + stretch.len() / 2;
            let is_before = coder.bit(
                first < Some(middle),
                (middle - stretch.start) as f32 / stretch.len() as f32,
            );
            stretch = if is_before {
                stretch.start..middle
            } else {
                middle..stretch.end
            };
        }
        found.then_some(stretch.start)
    }
}
