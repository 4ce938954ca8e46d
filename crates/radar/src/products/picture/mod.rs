//! A picture of a scan's lowest reflectivity sweep, with a colour scale.

mod canvas;
mod draw;
mod ppi;
mod rhi;

pub use canvas::{HEIGHT, WIDTH};
pub use draw::{Picture, draw};
pub use ppi::pixel_of;
