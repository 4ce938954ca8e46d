//! The encoder's choices for method 9: from a reader's survey of a file, to a recipe and a frame.
//! A decoder only follows the recipe, so all of this may change.

mod frame;
mod lattice;
mod links;
mod numbering;
mod planes;

pub(crate) use frame::Surveyed;
