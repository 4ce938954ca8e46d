//! Reads a radar file's bytes into a [`Scan`](crate::scan::Scan), and writes a reduced scan as UF
//! or CfRadial.

pub mod array_based;
mod date;
pub(crate) mod layer_metadata;
mod layout_summary;
mod radar_file;
mod source_headers;
mod uf;
pub mod wrapper;
mod write_cfradial;

pub use layer_metadata::LayerKind;
pub use layout_summary::FormSummary;
pub use radar_file::{DEFAULT_MAX_FILE_SIZE, Ending, RadarFile, is_radar_file, is_reduced};
pub(crate) use radar_file::{first_position, starts_with_record};
pub use source_headers::{ReducedFile, SourceHeaders};
pub use uf::Weather;
pub(crate) use write_cfradial::write_cfradial;
