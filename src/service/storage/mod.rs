//! Reads and writes a daemon's state folder, so that a crash leaves the old content or the new.
//!
//! A read has three outcomes besides success: the file is absent, it is damaged, or the disk has
//! failed. Callers must keep them apart.

pub(crate) mod crash_counts;
pub(crate) mod disk_error;
pub(crate) mod durable;
pub(crate) mod journal;
pub(crate) mod state_lock;
pub(crate) mod stored_copy;
