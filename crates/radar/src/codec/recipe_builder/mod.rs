//! The encoder's choices for method 9: from a reader's inventory of a file, to a recipe and a
//! frame. A decoder only follows the recipe, so all of this may change.

mod cell_levels;
mod float_steps;
mod frame;
mod layer_matching;
mod plane_map;

pub(crate) use frame::Inventoried;
