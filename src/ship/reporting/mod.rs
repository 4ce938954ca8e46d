//! Decides what the ship tells each shore about itself, and when, and words the sender's log.
//!
//! It reads the spool and the intake's history, and changes neither.

pub(crate) mod exchange;
pub(crate) mod log_entry;
pub(crate) mod report_content;
mod reporter;
