//! Decides by which method and against which reference each file is encoded, and keeps the next
//! frame ready while the current one is sent.
//!
//! Only `io` reads the spool and runs the codec.

pub(crate) mod encode_order;
mod frame_cache;
pub(crate) mod io;
pub(crate) mod method_choice;
pub(crate) mod pipeline;
pub(crate) mod plans;
