//! Motion compensation: how far the weather has moved since the reference.

pub(crate) mod block_motion;
mod global_shift;
pub(crate) mod search;
mod vector;
