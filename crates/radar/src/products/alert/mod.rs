//! Storm outlines small enough for a text message.

mod cells;
mod geojson;
mod outline;
mod point;
mod polygon_coding;
mod storms;
mod text;

pub use geojson::feature_collection;
pub use storms::{Alert, AlertError, DEFAULT_DBZ, find};
#[cfg(feature = "unstable")]
pub use text::{CHECK_DIGITS, with_check};
