//! The real daemons, over loopback.

#[path = "../common/mod.rs"]
mod common;
mod failures;
mod intake;
mod link;
mod operating;
mod sources;
