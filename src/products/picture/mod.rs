//! A picture of a scan's lowest reflectivity sweep, with a colour scale.

mod canvas;
mod draw;
mod plan;
mod section;

pub(crate) use canvas::{HEIGHT, WIDTH};
pub(crate) use draw::{Picture, draw};
pub(crate) use plan::pixel_of;
