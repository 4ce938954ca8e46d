//! The steps from a first look at a volume to its exact file.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The coarsest is least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Layer {
    Glance,
    Sketch,
    Reduced,
    Exact,
}

impl Layer {
    pub const ALL: [Self; 4] = [Self::Glance, Self::Sketch, Self::Reduced, Self::Exact];

    /// Only `mode = "progressive"` makes these, and a shore of the first release knows neither.
    pub fn is_coarse(self) -> bool {
        self < Self::Reduced
    }
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Glance => "glance",
            Self::Sketch => "sketch",
            Self::Reduced => "reduced",
            Self::Exact => "exact",
        })
    }
}
