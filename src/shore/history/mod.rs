//! Remembers every file that a ship has delivered or told of, and lists what is missing.
//!
//! Nothing here is needed for a delivery. Only `io` touches a disk.

pub(crate) mod files;
pub(crate) mod gaps;
pub(crate) mod io;
pub(crate) mod listing;
pub(crate) mod record;
