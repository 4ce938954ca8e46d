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
mod codec;
mod formats;
mod inspect;
mod link;
mod products;
mod radar;
mod service;
mod ship;
mod shore;
mod time;
#[cfg(feature = "unstable")]
pub mod unstable;

#[doc(hidden)]
pub use cli::run as run_program;
pub use codec::{
    Error, FieldBytes, FrameSummary, GridShape, Hash, Method, Options, compress, decompress,
};
pub use formats::FormSummary;
pub use inspect::{Summary, inspect};
pub use products::{FieldSummary, SweepSummary, VolumeSummary};
pub use radar::Position;
