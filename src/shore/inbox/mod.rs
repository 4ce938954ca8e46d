//! Decides what happens to a file once it is in the inbox: when the post-delivery command (the
//! hook) runs for it, and when it is old enough to remove.
//!
//! Only `io` touches the inbox or starts a program.

pub(crate) mod call_id;
pub(crate) mod cleaning;
pub(crate) mod hook_call;
pub(crate) mod hooks;
pub(crate) mod io;
