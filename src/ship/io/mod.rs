//! Starts the sender, carries out its core's actions, and keeps its state folder.

pub(crate) mod daemon;
mod executor;
mod pause_file;
mod queue_panel;
pub(crate) mod state_folder;
mod state_writer;
