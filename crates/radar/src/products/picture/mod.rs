//! A picture of a scan's lowest reflectivity sweep, with a colour scale.

mod canvas;
mod draw;
mod plan;
mod section;

pub use canvas::{HEIGHT, WIDTH};
pub use draw::{Picture, draw};
pub use plan::pixel_of;
