//! What is made from a scan: smaller scans, storm alerts, a picture and a description.

pub(crate) mod alert;
pub(crate) mod layers;
pub(crate) mod picture;
pub(crate) mod reduce;
mod summary;

pub use summary::{FieldSummary, SweepSummary, VolumeSummary};
