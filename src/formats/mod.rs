//! Radar files: their bytes to a [`Scan`](crate::radar::Scan), and a reduced one back to bytes.

mod file;
mod form;
pub(crate) mod native;
mod origin;
mod uf;
pub(crate) mod wrapper;

pub(crate) use file::{
    DEFAULT_MAX_FILE_SIZE, Ending, RadarFile, first_position, is_radar_file, is_reduced,
    starts_with_record,
};
pub use form::FormSummary;
pub(crate) use origin::Rewritten;
#[cfg(not(feature = "unstable"))]
pub(crate) use uf::Weather;
#[cfg(feature = "unstable")]
pub use uf::Weather;
