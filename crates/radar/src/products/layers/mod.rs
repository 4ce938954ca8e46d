//! The layers of a volume, and the forms in which they are published.

mod cfradial;
mod glance;
mod merge;
mod reduced;
mod regular_layout;
mod shared_metadata;
mod sketch;

pub use cfradial::{ConversionError, to_cfradial};
pub use glance::{MOST_GLANCE_BYTES, glance};
pub use reduced::{Layout, MEMORY_MULTIPLE, memory_to_reduce, reduced};
pub use regular_layout::lay_out;
pub use shared_metadata::{DescribedLayer, MetadataOutcome, against_sketch, on_its_own};
pub use sketch::sketch;
