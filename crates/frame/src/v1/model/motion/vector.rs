//! How far one block of gates has moved.

/// The size of a block.
pub(super) const BLOCK_RAYS: usize = 16;
pub(super) const BLOCK_GATES: usize = 32;
/// The longest that a drift's share or a block's own offset may be.
pub(crate) const MOST_RAYS: i32 = 12;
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
