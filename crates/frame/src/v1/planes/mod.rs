//! A file's gates as planes, which is what the radar methods code.
//!
//! A plane is one field of one sweep, as a table of rays by gates.

pub(crate) mod align;
pub(crate) mod missing_gates;
pub(crate) mod plane_set;
pub(crate) mod raster;
pub(crate) mod split;
pub(crate) mod word_levels;
