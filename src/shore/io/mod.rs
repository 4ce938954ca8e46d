//! Starts the receiver, and carries out its core's actions.

pub(crate) mod daemon;
pub(crate) mod executor;
