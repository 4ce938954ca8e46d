//! Reads and writes the spool's files. It decides nothing.

pub(crate) mod spool_folder;
