//! The versions of the frame format.

use super::bases::Bases;
use super::records::{RecordSearch, find_records};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    One = 1,
    /// It finds the records of its bases whatever their length.
    Two = 2,
}

impl Version {
    pub const NEWEST: Self = Self::Two;

    pub fn number(self) -> u8 {
        self as u8
    }

    /// The newest version that is no newer than this number.
    pub fn up_to(number: u8) -> Self {
        if number >= Self::Two.number() {
            Self::Two
        } else {
            Self::One
        }
    }

    pub fn record_search(self) -> RecordSearch {
        match self {
            Self::One => RecordSearch::First,
            Self::Two => RecordSearch::MostFields,
        }
    }

    /// The oldest version that reads these bases as this one does. Most frames are then of
    /// version 1, which every release decodes.
    pub fn oldest_that_reads(self, bases: Bases<&[u8]>) -> Self {
        let is_misread = |base: &[u8]| {
            find_records(base, RecordSearch::First) != find_records(base, self.record_search())
        };
        let mut bases = bases.reference.into_iter().chain(bases.lower);
        if bases.any(is_misread) {
            self
        } else {
            Self::One
        }
    }
}
