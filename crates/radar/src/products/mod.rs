//! What is made from a scan: smaller scans, storm alerts, a picture and a description.

pub mod alert;
pub mod layers;
pub mod picture;
pub mod reduce;
mod summary;

pub use summary::{FieldSummary, SweepSummary, VolumeSummary};
