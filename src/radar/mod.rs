//! What a radar measured, whatever kind of file it came in.

mod field;
mod outline;
mod place;
mod scan;
mod tilt;

pub(crate) use field::{FieldKind, FieldName};
pub(crate) use outline::{Fit, Outline, SAME_ANGLE, WHOLE_SHARE};
pub(crate) use place::Offset;
pub use place::Position;
pub(crate) use scan::{Gates, MISSING, Ray, SAME_TILT, Scan, Sweep, SweepMode};
pub(crate) use tilt::{Tilt, TiltRay};
