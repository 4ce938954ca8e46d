//! The receiver daemon: receive, rebuild, verify, publish.
//!
//! [`core`] decides. The other files carry out its actions and report back to it.

mod clean;
mod connection;
pub(crate) mod core;
mod crew;
mod daemon;
mod enrolment;
mod free_name;
mod gallery;
mod hook;
pub(crate) mod publish;
mod reports;
mod settings;
mod subfolders;

pub(crate) use daemon::run;
pub(crate) use enrolment::enrol;
pub(crate) use gallery::{Listing, Row};
pub(crate) use settings::ShoreSettings;
