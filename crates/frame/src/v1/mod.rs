//! Frame format 1, which is frozen. `docs/frame-format.md` specifies its bytes.
//!
//! This folder uses nothing from the rest of the crate, so no edit elsewhere can change what a
//! stored frame decodes to. It therefore has its own record parser, sweep rule and table of
//! field kinds, in `records`, and those are not to follow improvements made elsewhere.

mod align;
mod bases;
mod blanks;
mod bytes;
mod coder;
mod container;
mod decode;
mod engine;
mod error;
mod frame;
mod headers;
mod methods;
mod model;
mod planar;
mod raster;
mod reading;
pub mod records;
mod scene;
mod source;
mod stack;
#[cfg(feature = "unstable")]
pub mod training;
mod tuning;
mod wire_method;

pub use bases::Bases;
pub use container::{Body, Shares};
pub use decode::decode;
pub use error::{Error, Result, ensure};
#[cfg(feature = "unstable")]
pub use frame::seal;
pub use frame::{Content, Digest, Frame, VERSION, digest};
pub use methods::bzip2::pack as bzip2;
pub use planar::Planar;
pub use raster::Raster;
pub use reading::{Level, level_of};
pub use records::Grid;
pub use scene::in_parallel;
pub use source::Source;
pub use stack::Stack;
pub use tuning::{ReferenceUse, Travel, Tuning};
pub use wire_method::WireMethod;
