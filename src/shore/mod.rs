//! The receiver daemon: receive, rebuild, verify, publish.
//!
//! [`core`] decides. The other files carry out its actions and report back to it.

pub(crate) mod action;
mod connection;
mod context;
pub(crate) mod core;
mod enrolment;
pub(crate) mod event;
pub(crate) mod inbox;
mod io;
mod log_entry;
mod pages;
pub(crate) mod publish;
pub(crate) mod reports;
mod settings;
mod ship;
pub(crate) mod ship_state;

pub(crate) use enrolment::enrol;
pub(crate) use io::daemon::run;
pub(crate) use pages::{Listing, Row};
pub(crate) use settings::ShoreSettings;
