//! Keeps what a ship has said about itself and what it has been asked for, and works out its
//! status.
//!
//! Nothing here touches a disk or a socket.

pub(crate) mod exchange;
mod last_report;
pub(crate) mod requests;
pub(crate) mod ship_status;
