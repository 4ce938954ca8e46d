//! Decodes frames, and writes files and references to the disk.

pub(crate) mod decode;
mod inbox_writer;
mod log_copies;
pub(crate) mod publish_worker;
pub(crate) mod rebuilder;
pub(crate) mod reference_store;
pub(crate) mod staging;
