//! A few rows of one plane, around the gate being coded.

use crate::v1::model::prediction::math::Circle;
use crate::v1::planes::word_levels::Level;

/// Gates that a model may look to either side.
const SIDE: usize = 4;
/// Rows that a model may look back. It may also look one ahead, in planes that are known.
const ROWS_BEFORE: usize = 3;
const CURRENT: usize = ROWS_BEFORE;
const NEXT: usize = CURRENT + 1;

/// Places in what [`Window::near`] gives. [`Window::ring`] starts with the same four.
pub(crate) const LEFT: usize = 0;
pub(crate) const ABOVE: usize = 1;
pub(crate) const ABOVE_LEFT: usize = 2;
pub(crate) const ABOVE_RIGHT: usize = 3;
pub(super) const SECOND_LEFT: usize = 4;
pub(super) const SECOND_ABOVE: usize = 5;
/// Later places in what [`Window::ring`] gives.
pub(crate) const RIGHT: usize = 4;
pub(crate) const BELOW: usize = 5;

/// The gates from `SIDE` before one gate to `SIDE` after it.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a>(&'a [f32; 2 * SIDE + 1]);

impl Span<'_> {
    #[inline(always)]
    pub(crate) fn at(self, offset: isize) -> f32 {
        self.0[SIDE.wrapping_add_signed(offset)]
    }
}

/// One row, with margins.
#[derive(Clone)]
pub(crate) struct Line {
    cells: Vec<f32>,
    /// Every cell from this gate on is zero.
    pub reach: usize,
}

impl Line {
    fn new(width: usize) -> Self {
        Self {
            cells: vec![0.0; width + 2 * SIDE],
            reach: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn span(&self, gate: usize) -> Span<'_> {
        Span(
            self.cells[gate..]
                .first_chunk()
                .unwrap_or(&[0.0; 2 * SIDE + 1]),
        )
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

/// How to read a sibling whose units are its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct SiblingScale {
    pub mean: f32,
    pub per_spread: f32,
    pub per_roughness: f32,
    pub circle: Circle,
}

/// The last three rows, the current one and the next.
pub(crate) struct Window {
    lines: [Line; NEXT + 1],
    /// False if there is no such plane. Its gates then all read as missing.
    pub is_present: bool,
    pub gauge: SiblingScale,
}

impl Window {
    pub(crate) fn new(width: usize, is_present: bool) -> Self {
        Self {
            lines: std::array::from_fn(|_| Line::new(width)),
            is_present,
            gauge: SiblingScale::default(),
        }
    }

    /// The row `offset` rays after the current one, from -3 to 1.
    #[inline(always)]
    pub(crate) fn line(&self, offset: isize) -> &Line {
        &self.lines[CURRENT.wrapping_add_signed(offset)]
    }

    #[inline(always)]
    pub(crate) fn current(&mut self) -> &mut Line {
        &mut self.lines[CURRENT]
    }

    /// Moves down a row, with an empty one as the next.
    pub(super) fn advance(&mut self) {
        self.lines.rotate_left(1);
        self.lines[NEXT].clear();
    }

    /// Moves down a row, with these levels as the next.
    #[inline(always)]
    pub(crate) fn push(&mut self, levels: &[Level], value: impl Fn(Level) -> u16) {
        self.advance();
        let next = &mut self.lines[NEXT];
        next.reach = levels.len().min(next.cells.len() - 2 * SIDE);
        for (cell, &level) in next.cells[SIDE..SIDE + next.reach].iter_mut().zip(levels) {
            *cell = value(level).into();
        }
    }

    /// The eight nearest gates that are coded before this one, nearest first.
    #[inline(always)]
    pub(crate) fn near(&self, gate: usize) -> [f32; 8] {
        let row = self.line(0).span(gate);
        let above = self.line(-1).span(gate);
        let second = self.line(-2).span(gate);
        [
            row.at(-1),
            above.at(0),
            above.at(-1),
            above.at(1),
            row.at(-2),
            second.at(0),
            above.at(2),
            above.at(-2),
        ]
    }

    /// Sixteen more neighbours, further from the gate.
    #[inline(always)]
    pub(super) fn far(&self, gate: usize) -> [f32; 16] {
        let row = self.line(0).span(gate);
        let above = self.line(-1).span(gate);
        let second = self.line(-2).span(gate);
        let third = self.line(-3).span(gate);
        [
            row.at(-3),
            row.at(-4),
            above.at(-3),
            above.at(3),
            above.at(-4),
            above.at(4),
            second.at(-1),
            second.at(1),
            second.at(-2),
            second.at(2),
            second.at(-3),
            second.at(3),
            third.at(0),
            third.at(-1),
            third.at(1),
            third.at(2),
        ]
    }

    /// The eight gates that touch this one, the four that precede it first.
    #[inline(always)]
    pub(crate) fn ring(&self, gate: usize) -> [f32; 8] {
        let above = self.line(-1).span(gate);
        let row = self.line(0).span(gate);
        let below = self.line(1).span(gate);
        [
            row.at(-1),
            above.at(0),
            above.at(-1),
            above.at(1),
            row.at(1),
            below.at(0),
            below.at(-1),
            below.at(1),
        ]
    }

    #[inline(always)]
    pub(crate) fn at(&self, gate: usize) -> f32 {
        self.line(0).at(gate)
    }
}
