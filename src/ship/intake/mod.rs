//! Decides whether a file in the watched folder is wanted, complete and new, and has it copied into
//! the spool.
//!
//! `tracker` holds one state for each file. Only `io` touches the watched folder or the spool.

pub(crate) mod complete_file;
pub(crate) mod completeness;
mod early_glance;
pub(crate) mod early_glance_order;
mod faults;
pub(crate) mod history;
pub(crate) mod io;
pub(crate) mod listing;
pub(crate) mod prepare;
mod renames;
mod scan_timer;
pub(crate) mod take_order;
mod take_outcome;
pub(crate) mod take_queue;
pub(crate) mod tracker;
mod waiting_list;
