//! The coarse layers of a volume, and the layout in which any layer is published.

mod glance;
mod merge;
mod regular_layout;
mod sketch;

pub use glance::{MOST_GLANCE_BYTES, glance};
pub use regular_layout::lay_out;
pub use sketch::sketch;
