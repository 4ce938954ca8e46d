//! The sender daemon: watch, spool, schedule, send.
//!
//! [`core`] decides. The other files carry out its actions and report back to it.

pub(crate) mod core;
mod crew;
mod daemon;
mod derive;
mod encode;
mod filter;
mod folder;
pub(crate) mod glimpse;
mod held;
mod hints;
mod limits;
pub(crate) mod parcel;
mod pause;
mod peek;
pub(crate) mod prepare;
mod private;
mod reporting;
mod route;
mod scanner;
mod schedule;
mod settings;
mod spool;
mod state;
mod state_writer;
mod take;
mod transport;
mod tree;
mod watched;
mod writers;

pub(crate) use core::Waiting;
pub(crate) use daemon::run;
pub(crate) use route::{Bind, Route};
pub(crate) use settings::{MethodChoice, Mode, Order, ShipSettings, load_profile};
pub(crate) use state::PAUSE_FILE;
