//! The subcommands that ask a daemon something, or tell it what to do.

pub(crate) mod files;
pub(crate) mod lookup;
pub(crate) mod pause;
pub(crate) mod queue;
pub(crate) mod request;
pub(crate) mod status;
mod time_argument;
