//! Files to frames and back. Pure: no I/O and no clock. `docs/frame-format.md` specifies the bytes.

mod choice;
mod convert;
mod draft;
mod error;
mod grid;
mod hash;
mod layered;
mod method;
mod options;
mod summary;
#[cfg(feature = "unstable")]
pub mod train;

pub use choice::MethodSet;
pub(crate) use convert::is_frame;
pub use convert::{compress, decompress, decompress_layer};
pub use error::Error;
pub use grid::GridShape;
pub use hash::Hash;
pub use layered::compress_layer;
pub use method::Method;
pub use options::Options;
pub use summary::{FieldBytes, FrameSummary};
#[cfg(feature = "unstable")]
pub use uflink_frame::recipe::with_loose_recipe;
#[cfg(feature = "unstable")]
pub use uflink_frame::v1::seal;
pub use uflink_frame::v1::{Bases, ReferenceUse, VERSION as FRAME_VERSION, bzip2};
