//! Universal Format: bytes to records and planes, and sample volumes.

mod field;
mod layout;
mod place;
mod record;
pub mod sample;
mod summary;
mod tilt;
mod volume;
pub mod wrapper;

pub use field::{FieldKind, FieldName};
pub use layout::{Field, GridShape, Layout, Plane, Ray};
pub use place::Position;
pub use record::{FieldRun, MISSING, Record, WordOrder, word};
pub use summary::{FieldSummary, FormSummary, SweepSummary, VolumeSummary};
pub use tilt::Tilt;
pub use volume::{REDUCED_MARK, RecordSpan, Sweep, Volume};
