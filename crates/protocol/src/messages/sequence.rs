//! The order of a ship's files.

use serde::{Deserialize, Serialize};

/// A file's place in the order in which the ship took its files. It is a count, and never a time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Sequence(pub u64);

impl Sequence {
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}
