//! Decides which items stay in the spool, and which leave when it or the disk is full.
//!
//! The spool holds the sender's own copy of each file, and of each of its layers, until every shore
//! has it. Only `io` touches the disk.

pub(crate) mod cleanup;
pub(crate) mod disk_space;
pub(crate) mod eviction;
pub(crate) mod io;
pub(crate) mod items;
mod stored_file;
pub(crate) mod unread_labels;
