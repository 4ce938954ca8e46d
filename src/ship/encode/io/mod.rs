//! Makes frames from the files in the spool, on a thread of its own.

pub(crate) mod dry_run;
pub(crate) mod encoder;
mod frame_coding;
