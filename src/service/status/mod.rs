//! Says how a daemon is doing: as JSON, as text, as Prometheus metrics and as web pages.
//!
//! The cores fill in a `Status`. Only `http` touches a socket.

pub(crate) mod alarm;
pub(crate) mod daemon_status;
pub(crate) mod fault;
mod fleet_table;
pub(crate) mod http;
pub(crate) mod limit_status;
mod metrics;
pub(crate) mod page;
pub(crate) mod peer_record;
mod seen_files;
pub(crate) mod ship_status;
pub(crate) mod source_status;
