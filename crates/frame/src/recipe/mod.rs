//! Methods 9 and 10: a file whose arrays are taken out, coded as planes, and packed again.
//!
//! A frame's recipe says where the arrays lie, in the file and in its reference, so a decoder
//! parses neither. Method 10's recipe also says how each field is coded. The work goes field by
//! field, and a field stays in memory only while another needs it.
//! `docs/development/frame-format.md` specifies the bytes.

mod assemble;
mod bases;
mod cell_coder;
mod cell_levels;
mod contents;
mod conversion;
mod decode;
mod disassemble;
mod encode;
mod field_store;
#[cfg(feature = "unstable")]
mod fuzz_seeds;
mod lower_layer;
mod lzma;
mod memory;
mod model_input;
mod number_stream;
mod palette;
mod part;
mod plane_cells;
mod plane_map;
mod serialization;

pub use cell_levels::{FloatSteps, Numbering};
pub use contents::{Field, FieldCoder, Plan, Recipe, UNNAMED};
pub use conversion::Conversion;
pub use decode::{decode, inner_method};
pub use encode::Draft;
#[cfg(feature = "unstable")]
pub use fuzz_seeds::with_unpacked_recipe;
pub use lower_layer::{Knot, LayerLink};
pub use plane_map::{Map, Plane, Sweep};
pub use serialization::{MOST_PALETTE_KEYS, MOST_PLANNED_FIELDS};
