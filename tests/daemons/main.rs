//! The real daemons, over loopback.

#[path = "../common/mod.rs"]
mod common;

mod alarms;
mod chaos;
mod commands;
mod delivery;
mod disk_errors;
mod enrolling;
mod every_call;
mod faults;
mod fleet;
mod folders;
mod formats;
mod keys;
mod layers;
mod limits;
mod losses;
mod metrics;
mod operation;
mod paths;
mod pipeline;
mod queue;
mod reports;
mod requests;
mod room;
mod shares;
mod strangers;
mod thin_link;
mod writers;
