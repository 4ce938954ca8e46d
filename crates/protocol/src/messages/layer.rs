//! The steps from a first look at a volume to its exact file.

use serde::{Deserialize, Serialize};
use strum::{Display, VariantArray};

/// The coarsest is least.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    Display,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Layer {
    Glance,
    Sketch,
    Reduced,
    Exact,
}

impl Layer {
    /// Only `mode = "progressive"` makes a glance and a sketch, and a shore of release 1.0.0 knows
    /// neither.
    pub fn is_coarse(self) -> bool {
        self < Self::Reduced
    }
}
