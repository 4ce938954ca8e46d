//! IRIS RAW: two records of headers, and then each sweep's rays, packed by run lengths.

mod header;
mod read;
mod types;

pub(super) use header::{is_cut, is_iris};
pub(super) use read::read;
