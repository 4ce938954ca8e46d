//! The rows around the gate being coded, in every plane that predicts it.

use super::math::Circle;
use super::neighbours::Neighbours;
use super::plan::{Guide, PlanePlan};
use super::values::ValueTable;
use crate::codec::raster::Level;
use crate::uf::Plane;

/// Gates that a model may look to either side.
pub(super) const SIDE: usize = 4;
/// Gates from `SIDE` before one gate to `SIDE` after it. Zero is missing.
pub(super) type Span = [f32; 2 * SIDE + 1];

/// One row, with margins.
#[derive(Clone)]
pub(crate) struct Line {
    cells: Vec<f32>,
    /// Every cell from this gate on is zero.
    pub reach: usize,
}

impl Line {
    pub(crate) fn new(width: usize) -> Self {
        Self {
            cells: vec![0.0; width + 2 * SIDE],
            reach: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn span(&self, gate: usize) -> &Span {
        self.cells[gate..]
            .first_chunk()
            .unwrap_or(&[0.0; 2 * SIDE + 1])
    }

    #[inline(always)]
    pub(crate) fn at(&self, gate: usize) -> f32 {
        self.cells[gate + SIDE]
    }

    /// The row, starting `shift` gates to the right of its first.
    #[inline(always)]
    pub(crate) fn shifted(&self, shift: isize) -> &[f32] {
        &self.cells[SIDE.wrapping_add_signed(shift)..]
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, gate: usize, value: f32) {
        self.cells[gate + SIDE] = value;
        self.reach = self.reach.max(gate + 1);
    }

    fn clear(&mut self) {
        self.cells[SIDE..SIDE + self.reach].fill(0.0);
        self.reach = 0;
    }
}

/// The last three rows, the current one and the next.
pub(crate) struct Window {
    lines: [Line; 5],
    pub is_present: bool,
    pub gauge: Gauge,
}

/// How to read a sibling whose units are its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gauge {
    pub mean: f32,
    pub per_spread: f32,
    pub per_roughness: f32,
    pub circle: Circle,
}

impl Window {
    pub(crate) fn new(width: usize) -> Self {
        Self {
            lines: std::array::from_fn(|_| Line::new(width)),
            is_present: false,
            gauge: Gauge::default(),
        }
    }

    /// The row `offset` rays after the current one, from -3 to 1.
    #[inline(always)]
    pub(crate) fn line(&self, offset: isize) -> &Line {
        &self.lines[(3 + offset) as usize]
    }

    #[inline(always)]
    pub(crate) fn current(&mut self) -> &mut Line {
        &mut self.lines[3]
    }

    pub(crate) fn advance(&mut self) {
        self.lines.rotate_left(1);
        self.lines[4].clear();
    }

    #[inline(always)]
    fn push(&mut self, levels: &[Level], value: impl Fn(Level) -> u16) {
        self.advance();
        let next = &mut self.lines[4];
        next.reach = levels.len().min(next.cells.len() - 2 * SIDE);
        for (cell, &level) in next.cells[SIDE..SIDE + next.reach].iter_mut().zip(levels) {
            *cell = value(level).into();
        }
    }

    /// The eight nearest gates that are coded before this one, nearest first.
    #[inline(always)]
    pub(crate) fn near(&self, gate: usize) -> [f32; 8] {
        let (row, above, twice) = (
            self.line(0).span(gate),
            self.line(-1).span(gate),
            self.line(-2).span(gate),
        );
        [
            row[3], above[4], above[3], above[5], row[2], twice[4], above[6], above[2],
        ]
    }

    /// Sixteen more of them.
    #[inline(always)]
    pub(crate) fn far(&self, gate: usize) -> [f32; 16] {
        let (a, b, c, d) = (
            self.line(0).span(gate),
            self.line(-1).span(gate),
            self.line(-2).span(gate),
            self.line(-3).span(gate),
        );
        [
            a[1], a[0], b[1], b[7], b[0], b[8], c[3], c[5], c[2], c[6], c[1], c[7], d[4], d[3],
            d[5], d[6],
        ]
    }

    /// The eight gates that touch this one, the four that precede it first.
    #[inline(always)]
    pub(crate) fn ring(&self, gate: usize) -> [f32; 8] {
        let (above, row, below) = (
            self.line(-1).span(gate),
            self.line(0).span(gate),
            self.line(1).span(gate),
        );
        [
            row[3], above[4], above[3], above[5], row[5], below[4], below[3], below[5],
        ]
    }

    #[inline(always)]
    pub(crate) fn at(&self, gate: usize) -> f32 {
        self.line(0).at(gate)
    }
}

/// Siblings hold levels, unless one is the guide. Everything else holds ranks of the plane's own table.
pub(crate) struct Around<'a> {
    pub plane: &'a Plane,
    pub plan: &'a PlanePlan,
    pub table: &'a ValueTable,
    pub circle: Circle,
    pub own: Window,
    /// By how much the model missed each of the plane's own gates.
    pub errors: Window,
    pub moved: Window,
    pub still: Window,
    pub tilt: Window,
    pub siblings: [Window; 2],
    /// The reference's levels along the current row, when the plan has a band.
    pub band_levels: Vec<Level>,
    neighbours: Neighbours<'a>,
    scratch: [Vec<Level>; 2],
}

impl<'a> Around<'a> {
    pub(crate) fn new(
        plane: &'a Plane,
        plan: &'a PlanePlan,
        table: &'a ValueTable,
        neighbours: Neighbours<'a>,
    ) -> Self {
        let window = |is_present: bool| Window {
            is_present,
            ..Window::new(plane.width)
        };
        let sibling = |rank: usize| {
            let Some(overlay) = &neighbours.siblings[rank] else {
                return window(false);
            };
            let statistics = overlay.raster.statistics();
            let (mut mean, mut step) = (statistics.mean, 1.0);
            if rank == 0 && plan.guide == Guide::Sibling {
                mean = table.rank(mean as Level).into();
                step = (f32::from(table.level(plan.most) - table.level(plan.least)) + 1.0)
                    / (f32::from(plan.most - plan.least) + 1.0);
            }
            let (per_spread, per_roughness) = (
                step / (statistics.spread + 0.1),
                step / (statistics.roughness + 0.1),
            );
            Window {
                gauge: Gauge {
                    mean,
                    per_spread,
                    per_roughness,
                    circle: Circle::new(statistics.period / step),
                },
                ..window(true)
            }
        };
        Self {
            plane,
            plan,
            table,
            circle: Circle::new(if plan.circular {
                f32::from(plan.most - plan.least) + 1.0
            } else {
                0.0
            }),
            own: window(true),
            errors: window(true),
            moved: window(neighbours.reference.is_some()),
            still: window(neighbours.reference.is_some()),
            tilt: window(neighbours.tilt.is_some()),
            siblings: [sibling(0), sibling(1)],
            band_levels: Vec::new(),
            neighbours,
            scratch: Default::default(),
        }
    }

    /// Moves down a row, so that `row` becomes the next one. `wide` also loads the reference in place.
    #[inline(always)]
    pub(crate) fn load(&mut self, row: usize, wide: bool) {
        let (table, [scratch, compensated]) = (self.table, &mut self.scratch);
        let rank = |level| table.rank(level);
        self.own.advance();
        self.errors.advance();
        if let Some(reference) = &self.neighbours.reference {
            match &self.plan.motion {
                Some(motion) => {
                    motion.compensate(reference, row, scratch, compensated);
                    self.moved.push(compensated, rank);
                }
                None => self.moved.push(reference.row(row, scratch), rank),
            }
            if wide {
                self.still.push(reference.row(row, scratch), rank);
            }
            if self.plan.band.is_some() {
                reference
                    .row(row.wrapping_sub(1), scratch)
                    .clone_into(&mut self.band_levels);
            }
        }
        if let Some(tilt) = &self.neighbours.tilt {
            self.tilt.push(tilt.row(row, scratch), rank);
        }
        for (place, (window, overlay)) in self
            .siblings
            .iter_mut()
            .zip(&self.neighbours.siblings)
            .enumerate()
        {
            match overlay {
                Some(overlay) if place == 0 && self.plan.guide == Guide::Sibling => {
                    window.push(overlay.row(row, scratch), rank)
                }
                Some(overlay) => window.push(overlay.row(row, scratch), |level| level),
                None => {}
            }
        }
    }

    #[inline(always)]
    pub(crate) fn guide(&self) -> Option<&Window> {
        match self.plan.guide {
            Guide::None => None,
            Guide::Sibling => Some(&self.siblings[0]),
            Guide::Reference => Some(&self.moved),
        }
    }
}
