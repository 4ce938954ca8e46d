//! Lossless compression for weather-radar volumes: Universal Format (UF), ODIM HDF5, CfRadial 1
//! and IRIS RAW.
//!
//! This is the library behind the `uflink` program. It offers [`compress`],
//! [`decompress`] and [`inspect`]; the daemons are reached through the program.
//!
//! ```
//! let options = uflink::Options::default();
//! let frame = uflink::compress(b"any bytes at all", None, &options)?;
//! assert_eq!(uflink::decompress(&frame, None, &options)?, b"any bytes at all");
//! # Ok::<(), uflink::Error>(())
//! ```

#![warn(missing_docs)]
// Without the feature, the few items that only it exports would be reported.
#![cfg_attr(feature = "unstable", warn(unreachable_pub))]

mod cli;
mod service;
mod ship;
mod shore;
#[cfg(feature = "unstable")]
pub mod unstable;

#[doc(hidden)]
pub use cli::run as run_program;
pub use uflink_radar::codec::{
    Error, FieldBytes, FrameSummary, GridShape, Hash, Method, Options, compress, decompress,
};
pub use uflink_radar::formats::FormSummary;
pub use uflink_radar::inspect::{Summary, inspect};
pub use uflink_radar::products::{FieldSummary, SweepSummary, VolumeSummary};
pub use uflink_radar::scan::Position;
