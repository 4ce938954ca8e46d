//! What a radar measured, whatever kind of file it came in.

mod field;
mod outline;
mod place;
mod tilt;
mod volume;

pub(crate) use field::{FieldKind, FieldName};
pub(crate) use outline::WHOLE_SHARE;
pub use outline::{Fit, Outline, SAME_ANGLE};
pub(crate) use place::Offset;
pub use place::Position;
pub(crate) use tilt::{Tilt, TiltRay};
pub(crate) use volume::{Gates, MISSING, Ray, SweepMode};
pub use volume::{SAME_TILT, Scan, Sweep};
