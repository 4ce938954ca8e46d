//! What a layer's UF cannot say of its volume: the fields' own names, exact ranges and times, the
//! platform's motion, and which missing gates have no echo.
//!
//! A layer travels as UF, since the exact file is coded against it. The metadata goes beside it,
//! and holds only what reading that UF does not give. `docs/development/frame-format.md` specifies the bytes.
//! Both directions run the same code, as the frame's coders do.

mod coding;
mod header;
mod no_echo;
mod ray_values;

pub(crate) use coding::MetadataError;
pub(crate) use coding::{Sketch, describe, needs_sketch, restore};
pub use header::LayerKind;
pub(crate) use ray_values::Precision;
