//! The sender daemon: watch, spool, schedule, send.
//!
//! [`core`] decides. The other files carry out its actions and report back to it.

pub(crate) mod core;
mod crew;
mod daemon;
mod encode;
mod filter;
pub(crate) mod intake;
mod limits;
mod pause;
mod reporting;
mod route;
mod schedule;
mod settings;
mod spool;
mod state;
mod state_writer;
mod transport;

pub(crate) use core::Waiting;
pub(crate) use daemon::run;
pub(crate) use route::{Bind, Route};
pub(crate) use settings::{MethodChoice, Mode, Order, ShipSettings, load_profile};
pub(crate) use state::PAUSE_FILE;
