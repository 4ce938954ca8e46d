//! Block motion between a plane and its reference: the vectors, their coding and their use.

use super::global_shift::{GlobalShift, ShiftVectors};
use super::vector::{BLOCK_GATES, BLOCK_RAYS, Vector};
use crate::v1::arithmetic_coder::{Coder, Numbers, Probability};
use crate::v1::error::{Result, ensure};
use crate::v1::planes::align::Overlay;
use crate::v1::planes::word_levels::Level;
use crate::v1::records::Plane;

/// A vector for each block, row by row: its share of the drift, plus an offset of its own.
pub(crate) struct Motion {
    pub columns: usize,
    pub drift: GlobalShift,
    pub offsets: Vec<Vector>,
    pub compass: ShiftVectors,
}

/// The offsets that are cheap to repeat at a block. At an edge, one stands in for the other.
#[derive(Clone, Copy)]
pub(crate) struct NearbyOffsets {
    pub left: Vector,
    pub above: Vector,
}

#[derive(Default)]
pub(crate) struct MotionProbabilities {
    /// By whether the last block repeated its left, and whether the precedents agree.
    as_left: [[Probability; 2]; 2],
    as_above: Probability,
    ray_steps: Numbers,
    gate_steps: Numbers,
    drift: Numbers,
}

impl MotionProbabilities {
    /// Codes an offset that is known to differ from the left one.
    fn code_new(&mut self, coder: &mut Coder, offset: Vector, precedents: NearbyOffsets) -> Vector {
        let NearbyOffsets { left, above } = precedents;
        if left != above {
            let is_above = self.as_above.code(coder, offset == above);
            if is_above {
                return above;
            }
        }
        let rays = self.ray_steps.code_signed(coder, offset.rays - left.rays);
        let gates = self
            .gate_steps
            .code_signed(coder, offset.gates - left.gates);
        left + Vector { rays, gates }
    }
}

impl Motion {
    pub(crate) fn still(plane: &Plane) -> Self {
        let columns = plane.width.div_ceil(BLOCK_GATES);
        let rows = plane.rays.len().div_ceil(BLOCK_RAYS);
        Self {
            columns,
            drift: GlobalShift::default(),
            offsets: vec![Vector::default(); columns * rows],
            compass: ShiftVectors::of(plane),
        }
    }

    pub(super) fn precedents(&self, block: usize) -> NearbyOffsets {
        let above = block
            .checked_sub(self.columns)
            .map(|above| self.offsets[above]);
        let left = match block % self.columns {
            0 => None,
            _ => Some(self.offsets[block - 1]),
        };
        NearbyOffsets {
            left: left.or(above).unwrap_or_default(),
            above: above.or(left).unwrap_or_default(),
        }
    }

    pub(crate) fn code(
        &mut self,
        coder: &mut Coder,
        probabilities: &mut MotionProbabilities,
    ) -> Result<()> {
        self.drift.east = probabilities.drift.code_signed(coder, self.drift.east);
        self.drift.north = probabilities.drift.code_signed(coder, self.drift.north);
        let mut repeated = true;
        for block in 0..self.offsets.len() {
            let precedents = self.precedents(block);
            let agree = precedents.left == precedents.above;
            let as_left = &mut probabilities.as_left[usize::from(repeated)][usize::from(agree)];
            let offset = &mut self.offsets[block];
            repeated = as_left.code(coder, *offset == precedents.left);
            if repeated {
                *offset = precedents.left;
            } else {
                *offset = probabilities.code_new(coder, *offset, precedents);
            }
            ensure(offset.is_in_range(), "a motion vector is out of range")?;
        }
        Ok(())
    }

    /// One row of the reference with each block moved to where its weather is now.
    pub(crate) fn compensate(
        &self,
        reference: &Overlay,
        row: usize,
        scratch: &mut Vec<Level>,
        moved: &mut Vec<Level>,
    ) {
        moved.clear();
        if row >= reference.rows() {
            return;
        }
        let block_row = row / BLOCK_RAYS;
        let offsets = self.offsets.chunks(self.columns).nth(block_row);
        for (column, &offset) in offsets.unwrap_or_default().iter().enumerate() {
            let vector = self.compass.vector(self.drift, block_row, column) + offset;
            let source = reference.row(vector.source_row(row, reference.rows()), scratch);
            let start = (column * BLOCK_GATES) as i32 + vector.gates;
            let from = start.max(0);
            let to = (start + BLOCK_GATES as i32).min(source.len() as i32);
            if from < to {
                // Whatever lies beyond the source's ends is missing.
                moved.resize((from - vector.gates) as usize, 0);
                moved.extend_from_slice(&source[from as usize..to as usize]);
            }
        }
    }
}
