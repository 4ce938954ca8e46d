//! The encoder's choices for methods 9 and 10: from the arrays that a reader has listed, to a
//! recipe and a frame. A decoder only follows the recipe, so all of this may change.
//!
//! `catalogue` lays the arrays out as planes, and `survey` reads each once. `fields` then chooses
//! what to code and how, from the survey's histograms and samples alone.

mod catalogue;
mod cell_levels;
mod context_fields;
mod field_order;
mod fields;
mod float_steps;
mod found;
mod frame;
mod histogram;
mod layer_matching;
mod other_planes;
mod radar_planes;
mod sample;
mod survey;

pub(crate) use frame::FrameBuilder;
