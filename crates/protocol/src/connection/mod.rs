//! The two ends of one connection, `Sender` and `Receiver`, as state machines.
//!
//! They touch no socket, disk or clock: messages and the time are passed in.

pub(crate) mod answer;
pub(crate) mod congestion_window;
pub(crate) mod error;
pub(crate) mod event;
mod heartbeat;
mod path_estimator;
pub(crate) mod receiver;
pub(crate) mod references;
pub(crate) mod sender;
mod speed_probe;
pub(crate) mod transfers;
