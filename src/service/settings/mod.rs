//! Reads settings files, and the sizes, rates, durations and addresses in them.
//!
//! Each daemon declares its own settings, in `ship::settings` and `shore::settings`.

pub(crate) mod address;
mod error_wording;
pub(crate) mod file;
pub(crate) mod layer_format;
pub(crate) mod text_encoding;
pub(crate) mod units;
pub(crate) mod usable_memory;
