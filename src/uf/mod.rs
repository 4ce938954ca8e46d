//! Universal Format: bytes to records and planes, and sample volumes.

mod field;

mod place;
mod record;
pub(crate) mod sample;
mod summary;
mod tilt;
mod volume;
pub(crate) mod wrapper;

pub(crate) use field::{FieldKind, FieldName};

pub use place::Position;
pub(crate) use record::{FieldRun, MISSING, Record, WordOrder, word};
pub use summary::{FieldSummary, FormSummary, SweepSummary, VolumeSummary};
pub(crate) use tilt::Tilt;
pub(crate) use volume::{REDUCED_MARK, Sweep, Volume};
