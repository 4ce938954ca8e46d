//! Radar files: their bytes to a [`Scan`](crate::scan::Scan), and a reduced one back to bytes.

mod date;
mod file;
mod form;
pub mod native;
mod origin;
mod uf;
pub mod wrapper;

pub use file::{DEFAULT_MAX_FILE_SIZE, Ending, RadarFile, is_radar_file, is_reduced};
pub(crate) use file::{first_position, starts_with_record};
pub use form::FormSummary;
pub use origin::Rewritten;
pub use uf::Weather;
