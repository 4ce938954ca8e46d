//! The real daemons, over loopback.

#[path = "../common/mod.rs"]
mod common;

mod alarms;
mod chaos;
mod commands;
mod delivery;
mod enrolling;
mod faults;
mod fleet;
mod folders;
mod formats;
mod keys;
mod layers;
mod limits;
mod metrics;
mod operation;
mod paths;
mod pipeline;
mod queue;
mod reports;
mod requests;
mod room;
mod strangers;
mod thin_link;
mod writers;
