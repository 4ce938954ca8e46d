//! Runs a daemon: its core's event loop, its tasks, its log, its control sockets and systemd.
//!
//! Nothing here decides anything about a file or a link.

mod allocator;
pub(crate) mod command;
pub(crate) mod control_socket;
pub(crate) mod core;
pub(crate) mod event_loop;
pub(crate) mod lifecycle;
pub(crate) mod log_throttle;
pub(crate) mod logging;
pub(crate) mod memory_pool;
pub(crate) mod monitor;
pub(crate) mod tasks;
pub(crate) mod watchdog;
