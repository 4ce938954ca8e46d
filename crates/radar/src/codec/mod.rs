//! Files to frames and back. Pure: no I/O and no clock. `docs/development/frame-format.md` specifies the bytes.

pub mod compress;
mod compress_layer;
mod compressibility;
mod error;
mod grid;
mod hash;
mod label;
mod layer_metadata;
mod memory;
mod method;
mod method_choice;
mod options;
mod recipe_builder;
mod summary;
#[cfg(feature = "unstable")]
pub mod train;

pub(crate) use compress::is_frame;
pub use compress::{compress, decompress, decompress_layer};
pub use compress_layer::compress_layer;
pub use compressibility::{deflated_share, is_compressed};
pub use error::Error;
pub use grid::GridShape;
pub use hash::Hash;
pub use label::Label;
pub use layer_metadata::{metadata_of, with_metadata};
pub use method::Method;
pub use method_choice::MethodSet;
pub use options::Options;
pub use summary::{FieldBytes, FrameSummary};
#[cfg(feature = "unstable")]
pub use uflink_frame::recipe::with_unpacked_recipe;
#[cfg(feature = "unstable")]
pub use uflink_frame::v1::seal;
pub use uflink_frame::v1::{Bases, ReferenceUse, Version as FrameVersion, bzip2};
