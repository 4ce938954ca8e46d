//! A picture of a scan's lowest reflectivity sweep, with a colour scale.

mod canvas;
mod draw;
mod ppi;
mod rhi;

pub use canvas::{Coverage, HEIGHT, WIDTH, colour_scale};
pub use draw::{Picture, draw};
pub use ppi::pixel_of;
