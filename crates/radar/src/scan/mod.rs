//! What a radar measured, whatever kind of file it came in.

mod defect;
mod field;
mod gates;
mod lowest_tilt;
mod pattern;
mod platform;
mod position;
mod shape;
mod sweep_series;
mod volume;

pub use defect::Defect;
pub(crate) use field::{FieldInfo, FieldKind, FieldName};
pub(crate) use gates::{Gates, MISSING, Ranges};
pub(crate) use lowest_tilt::{Tilt, TiltRay};
pub(crate) use pattern::WHOLE_SHARE;
pub use pattern::{Fit, SAME_ANGLE, ScanPattern};
pub(crate) use platform::{
    Instrument, Platform, credible_altitude, credible_nyquist, frequency_hz,
};
pub(crate) use position::Offset;
pub use position::Position;
pub use shape::Shape;
pub(crate) use shape::{Direction, Spread, nearer_side, plane_azimuth, turn};
pub use sweep_series::{FileTilt, SweepSeries};
pub(crate) use volume::Wanted;
pub(crate) use volume::{Ray, SweepMode};
pub use volume::{SAME_TILT, Scan, Sweep};
