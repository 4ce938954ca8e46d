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
pub(super) mod records;
mod scene;
mod source;
mod stack;
#[cfg(feature = "unstable")]
pub(crate) mod training;
mod tuning;
mod wire_method;

pub(crate) use bases::Bases;
pub(crate) use container::{Body, Shares};
pub(crate) use decode::decode;
pub(crate) use error::{Error, Result, ensure};
#[cfg(feature = "unstable")]
pub use frame::seal;
pub(crate) use frame::{Content, Digest, Frame, VERSION, digest};
pub(crate) use methods::bzip2::pack as bzip2;
pub(crate) use planar::Planar;
pub(crate) use raster::Raster;
pub(crate) use reading::{Level, level_of};
pub(crate) use records::Grid;
pub(crate) use scene::in_parallel;
pub(crate) use source::Source;
pub(crate) use stack::Stack;
pub(crate) use tuning::{ReferenceUse, Travel, Tuning};
pub(crate) use wire_method::WireMethod;
