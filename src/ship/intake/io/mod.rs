//! Watches and reads the watched folder, on two threads: one lists it, and one copies files into
//! the spool.
//!
//! The core tells both what to do.

mod folder_tree;
pub(crate) mod held_file;
mod inotify;
mod open_writers;
mod overlooked_volumes;
mod private_files;
mod reach;
mod read_file;
pub(crate) mod scan_worker;
pub(crate) mod take_worker;
pub(crate) mod watched_folder;
