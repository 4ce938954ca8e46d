//! Method 9: a file whose arrays are taken out, coded as planes, and packed again.
//!
//! A frame's recipe says where the arrays lie, in the file and in its reference, so a decoder
//! parses neither. This folder is frozen, and uses only `v1` and `arrays`, which are too.
//! `docs/frame-format.md` specifies the bytes.

mod body;
mod close;
#[cfg(feature = "unstable")]
mod loose;
mod lower;
mod lzma;
mod map;
mod numbering;
mod open;
mod parts;
mod spelling;
mod tape;

pub use body::{Draft, decode, inner_method};
#[cfg(feature = "unstable")]
pub use loose::with_loose_recipe;
pub use lower::{Knot, Link};
pub use map::{Map, Plane, Sweep};
pub use numbering::{Lattice, Numbering};
pub use parts::{Field, Recipe};
