//! The subcommands that work on files, with no daemon.

pub(crate) mod alert;
mod batch;
pub(crate) mod bench;
pub(crate) mod compress;
pub(crate) mod decompress;
pub(crate) mod estimate;
pub(crate) mod file_io;
pub(crate) mod inspect;
