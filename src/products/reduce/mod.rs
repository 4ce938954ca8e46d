//! A smaller scan, with a bound on every kept gate's error.

mod apply;
mod profile;
mod rounding;
mod smoothing;
mod threshold;

pub(crate) use apply::{ReduceError, reduce, reduce_scan};
pub(crate) use profile::Profile;
pub(crate) use threshold::remove_where_missing;
