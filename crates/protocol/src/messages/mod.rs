//! What a ship and a shore say to each other, and its bytes.
//!
//! The order of variants and of fields is the protocol, so it must never change. Add only at the
//! end.

pub mod catalogue;
pub(crate) mod definitions;
pub(crate) mod encoding;
pub(crate) mod hashes;
pub(crate) mod lane;
pub(crate) mod layer;
pub(crate) mod names;
mod placement;
mod refusal;
pub mod report;
pub mod request;
mod sequence;
mod text;

pub use definitions::*;
