//! Takes a whole frame to the inbox, exactly once: decode it, stage the file, enter it in the
//! ledger, rename it into the inbox, and confirm it to the ship.
//!
//! `publisher` decides the next step, and `io` carries it out.

pub(crate) mod disk_check;
pub(crate) mod io;
pub(crate) mod job;
pub(crate) mod ledger;
pub(crate) mod publication;
pub(crate) mod publisher;
pub(crate) mod scan_info;
pub(crate) mod store_error;
pub(crate) mod versions;
