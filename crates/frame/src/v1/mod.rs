//! Frame format 1, and its methods up to 8. `docs/development/frame-format.md` specifies the bytes.
//!
//! It has its own UF parser, sweep rule and table of field kinds, in `records`. A decoder depends
//! on those, so they must not follow the improvements that are made in `uflink_radar`.

mod arithmetic_coder;
mod attachment;
mod bases;
mod body;
mod decode;
mod dispatch;
mod encode;
mod encoder_options;
mod envelope;
mod error;
mod headers;
mod methods;
mod model;
mod planes;
pub mod records;
#[cfg(feature = "unstable")]
pub mod training;
mod varint;
mod version;
mod wire_method;

pub use arithmetic_coder::{Coder, Numbers, Probability};
pub use attachment::{attach, attachment};
pub use bases::Bases;
pub use body::{Body, Shares};
pub(crate) use body::{FieldBody, MOST_PARTS, Streams};
pub use decode::decode;
pub use encode::Source;
pub use encoder_options::{EncoderOptions, ReferenceUse, Travel};
#[cfg(feature = "unstable")]
pub use envelope::seal;
pub use envelope::{Content, Digest, Frame, digest, label, with_label};
pub use error::{Error, Result, ensure};
pub use methods::bzip2::pack as bzip2;
pub(crate) use model::{FieldPlan, SIBLINGS, math};
pub(crate) use planes::align::{SearchScope, nearest_plane};
pub(crate) use planes::plane_set::{GivenChoices, PlaneSet, PlaneStore, Planes};
pub use planes::raster::Raster;
pub use planes::split::Planar;
pub(crate) use planes::word_levels::WordLevels;
pub use planes::word_levels::{Level, level_of};
pub use records::Grid;
pub use version::Version;
pub use wire_method::WireMethod;
