//! Decides whether a file in a watched folder is wanted, complete and new, and has it copied into
//! the spool.
//!
//! Each source has one `SourceState`, and each name one `FileState`. `scanning` follows it until the file is complete, `taking` orders
//! it into the spool, `take_outcome` acts on the result, and `dropped_files` accounts for what is
//! lost on the way. `logs` has what differs for a file that is appended to.
//! Only `io` touches the watched folder or the spool.

pub(crate) mod catalogue;
pub(crate) mod complete_file;
pub(crate) mod completeness;
mod dropped_files;
mod faults;
mod file_state;
mod file_table;
pub(crate) mod history;
pub(crate) mod io;
pub(crate) mod listing;
pub(crate) mod logs;
pub(crate) mod missing_layers;
mod open_logs;
pub(crate) mod prepare;
mod scan_timer;
mod scanning;
pub(crate) mod source_state;
pub(crate) mod state;
pub(crate) mod take_order;
pub(crate) mod take_outcome;
mod taking;
mod waiting_list;
