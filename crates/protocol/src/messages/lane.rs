//! Which files may wait for each other.

use super::definitions::FileInfo;
use super::layer::Layer;

/// Any method takes about a second for a file of this size.
const MOST_QUICK_BYTES: u64 = 1 << 20;
/// A file above this size takes many seconds, or minutes.
const MOST_USUAL_BYTES: u64 = 16 << 20;

/// Each side works on one file of each lane at a time. That bounds the memory, and yet no file
/// waits for the encoding or decoding of a far larger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    /// A glance, or a small file that is no volume.
    Quick,
    Usual,
    Large,
}

impl Lane {
    pub const ALL: [Self; 3] = [Self::Quick, Self::Usual, Self::Large];

    /// For a file of which only the length is known. It is never quick, since it may be a volume.
    pub fn of_length(length: u64) -> Self {
        if length > MOST_USUAL_BYTES {
            Self::Large
        } else {
            Self::Usual
        }
    }
}

impl FileInfo {
    pub fn lane(&self) -> Lane {
        let is_small = self.strategy.is_none() && self.piece_length() <= MOST_QUICK_BYTES;
        match Lane::of_length(self.piece_length()) {
            Lane::Usual if is_small || self.layer() == Layer::Glance => Lane::Quick,
            lane => lane,
        }
    }
}
