//! Block motion between a plane and its reference: the vectors, their coding and their use.

use super::drift::{Compass, Drift};
use crate::codec::align::Overlay;
use crate::codec::coder::{Chance, Coder, Numbers};
use crate::codec::error::{Result, ensure};
use crate::codec::raster::Level;
use crate::uf::Plane;

pub(super) const BLOCK_RAYS: usize = 16;
pub(super) const BLOCK_GATES: usize = 32;
pub(super) const MOST_RAYS: i32 = 12;
pub(super) const MOST_GATES: i32 = 48;

/// Where a block's weather was in the reference, relative to where it is now.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Vector {
    pub rays: i32,
    pub gates: i32,
}

impl Vector {
    pub(crate) fn is_in_range(self) -> bool {
        self.rays.abs() <= MOST_RAYS && self.gates.abs() <= MOST_GATES
    }

    /// The reference row for `row`. Rays wrap around the circle.
    pub(crate) fn source_row(self, row: usize, rows: usize) -> usize {
        (row as i32 + self.rays).rem_euclid(rows as i32) as usize
    }
}

impl std::ops::Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            rays: self.rays + other.rays,
            gates: self.gates + other.gates,
        }
    }
}

/// A vector for each block, row by row: its share of the drift, plus an offset of its own.
pub(crate) struct Motion {
    pub columns: usize,
    pub drift: Drift,
    pub offsets: Vec<Vector>,
    pub compass: Compass,
}

#[derive(Default)]
pub(crate) struct MotionChances {
    as_left: [Chance; 4],
    as_above: Chance,
    steps: [Numbers; 2],
    drift: Numbers,
}

impl Motion {
    pub(crate) fn still(plane: &Plane) -> Self {
        let columns = plane.width.div_ceil(BLOCK_GATES);
        let offsets = vec![Vector::default(); columns * plane.rays.len().div_ceil(BLOCK_RAYS)];
        Self {
            columns,
            drift: Drift::default(),
            offsets,
            compass: Compass::of(plane),
        }
    }

    /// The offsets that are cheap to repeat at `block`: its left neighbour's and the one above.
    pub(crate) fn predictions(&self, block: usize) -> (Vector, Vector) {
        let above = block
            .checked_sub(self.columns)
            .map(|above| self.offsets[above]);
        let left = (!block.is_multiple_of(self.columns)).then(|| self.offsets[block - 1]);
        (
            left.or(above).unwrap_or_default(),
            above.or(left).unwrap_or_default(),
        )
    }

    pub(crate) fn code(&mut self, coder: &mut Coder, chances: &mut MotionChances) -> Result<()> {
        self.drift = Drift {
            east: chances.drift.code_signed(coder, self.drift.east),
            north: chances.drift.code_signed(coder, self.drift.north),
        };
        let mut repeated = true;
        for block in 0..self.offsets.len() {
            let (offset, (left, above)) = (self.offsets[block], self.predictions(block));
            repeated = chances.as_left[2 * usize::from(repeated) + usize::from(left == above)]
                .code(coder, offset == left);
            self.offsets[block] = if repeated {
                left
            } else if left != above && chances.as_above.code(coder, offset == above) {
                above
            } else {
                let rays = chances.steps[0].code_signed(coder, offset.rays - left.rays);
                left + Vector {
                    rays,
                    gates: chances.steps[1].code_signed(coder, offset.gates - left.gates),
                }
            };
            ensure(
                self.offsets[block].is_in_range(),
                "a motion vector is out of range",
            )?;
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
        let offsets = self
            .offsets
            .chunks(self.columns)
            .nth(row / BLOCK_RAYS)
            .filter(|_| row < reference.rows());
        for (column, &offset) in offsets.unwrap_or_default().iter().enumerate() {
            let vector = self.compass.vector(self.drift, row / BLOCK_RAYS, column) + offset;
            let source = reference.row(vector.source_row(row, reference.rows()), scratch);
            let (start, shift) = ((column * BLOCK_GATES) as i32, vector.gates);
            let end = start + BLOCK_GATES as i32;
            let (from, to) = (
                (start + shift).max(0),
                (end + shift).min(source.len() as i32),
            );
            if from < to {
                moved.resize((from - shift) as usize, 0);
                moved.extend_from_slice(&source[from as usize..to as usize]);
            }
        }
    }
}
