//! Decides whether a file in the watched folder is wanted, complete and new, and has it copied into
//! the spool.
//!
//! `tracker` holds one state for each file. Only `io` touches the watched folder or the spool.

pub(crate) mod complete_file;
pub(crate) mod completeness;
mod dropped_files;
mod faults;
mod file_state;
mod file_table;
pub(crate) mod history;
pub(crate) mod inventory;
pub(crate) mod io;
pub(crate) mod listing;
pub(crate) mod prepare;
mod scan_timer;
mod scanning;
pub(crate) mod take_order;
pub(crate) mod take_outcome;
mod taking;
pub(crate) mod tracker;
mod waiting_list;
