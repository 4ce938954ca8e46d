//! The real daemons, over loopback.

#[path = "../common/mod.rs"]
mod common;

mod chaos;
mod delivery;
mod faults;
mod fleet;
mod limits;
mod operation;
mod strangers;
mod thin_link;
