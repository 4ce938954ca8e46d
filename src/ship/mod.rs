//! The sender daemon: watch, spool, schedule, send.
//!
//! [`core`] decides. The other files carry out its actions and report back to it.

pub(crate) mod action;
pub(crate) mod core;
pub(crate) mod encode;
pub(crate) mod event;
pub(crate) mod intake;
mod io;
pub(crate) mod limits;
mod output;
mod peer;
mod reporting;
mod schedule;
mod settings;
pub(crate) mod spool;
mod transport;
mod view;

pub(crate) use io::daemon::run;
pub(crate) use io::state_folder::PAUSE_FILE;
pub(crate) use schedule::queue_command::Waiting;
pub(crate) use settings::path_settings::{Bind, Route};
pub(crate) use settings::ship_settings::{MethodChoice, Mode, Order, ShipSettings, load_profile};
