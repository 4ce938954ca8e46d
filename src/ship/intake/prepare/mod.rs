//! Turns a file's bytes into the items for the spool: the file itself, its layers and its alerts.
//!
//! This runs on the worker's thread, since it is slow. It touches no disk, so the simulation runs
//! it too.

mod early_glance;
pub(crate) mod log_piece;
pub(crate) mod new_item;
mod products;
pub(crate) mod whole_file;
