//! Method 9: a file whose arrays are taken out, coded as planes, and packed again.
//!
//! A frame's recipe says where the arrays lie, in the file and in its reference, so a decoder
//! parses neither. `docs/frame-format.md` specifies the bytes.

mod assemble;
mod body;
mod cell_levels;
mod contents;
mod disassemble;
#[cfg(feature = "unstable")]
mod fuzz_seeds;
mod lower_layer;
mod lzma;
mod number_stream;
mod plane_map;
mod serialization;

pub use body::{Draft, decode, inner_method};
pub use cell_levels::{FloatSteps, Numbering};
pub use contents::{Field, Recipe};
#[cfg(feature = "unstable")]
pub use fuzz_seeds::with_unpacked_recipe;
pub use lower_layer::{Knot, LayerLink};
pub use plane_map::{Map, Plane, Sweep};
