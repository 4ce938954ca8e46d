//! The sender daemon: watch, spool, schedule, send.
//!
//! [`core`] decides. The other files carry out its actions and report back to it.

pub(crate) mod core;
mod crew;
mod daemon;
mod dial;
mod encode;
mod folder;
mod pause;
pub(crate) mod prepare;
mod settings;
mod spool;
mod state;
mod take;

pub(crate) use daemon::run;
pub(crate) use settings::{ShipSettings, load_profile};
pub(crate) use state::PAUSE_FILE;
