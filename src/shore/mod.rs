//! The receiver daemon: receive, rebuild, verify, publish.
//!
//! [`core`] decides. The other files carry out its actions and report back to it.

mod connection;
pub(crate) mod core;
mod crew;
mod daemon;
mod enrolment;
mod inbox;
mod pages;
pub(crate) mod publish;
mod reports;
mod settings;

pub(crate) use daemon::run;
pub(crate) use enrolment::enrol;
pub(crate) use pages::{Listing, Row};
pub(crate) use settings::ShoreSettings;
