//! Names files in the inbox, runs the post-delivery command, and removes old files.

pub(crate) mod cleaner;
pub(crate) mod free_name;
pub(crate) mod hook_runner;
pub(crate) mod subfolders;
