//! The `uflink` program. `program` lists the subcommands, and each has a file or a folder.

mod arguments;
mod daemon_client;
mod daemon_commands;
mod default_paths;
mod demo;
mod file_commands;
mod find_state;
mod output;
mod program;
mod setup_commands;

pub use program::run;
