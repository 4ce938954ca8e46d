//! A smaller scan, with a bound on every kept gate's error.

mod apply;
mod profile;
mod rounding;
mod rules;
mod smoothing;
mod threshold;

pub use apply::ReduceError;
pub(crate) use apply::{fields_needed, note_bounds, reduce_scan};
pub use profile::Profile;
pub use rules::misfits;
pub(crate) use threshold::remove_where_missing;
