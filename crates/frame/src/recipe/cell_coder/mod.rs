//! The cell coder of method 10. It needs no levels, so it takes what the learned model cannot:
//! floats whose values do not recur, and arrays with one value for each ray. It also takes a field
//! that is a masked copy of another, at next to no cost in bytes or time.
//!
//! Like the model, it uses only correctly rounded IEEE operations, in a fixed order.

mod choose_forecast;
mod forecast;
mod mask;
mod mixer;
mod plane_coder;
mod sources;
mod value_coder;
mod wide_numbers;

pub(super) use plane_coder::{decode, encode};
pub(super) use sources::Sources;
