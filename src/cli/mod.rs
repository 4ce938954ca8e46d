//! The `uflink` program: one file for each subcommand.

mod alert;
mod arguments;
mod bench;
mod check;
mod compress;
mod decompress;
mod demo;
mod enrol;
mod files;
mod init;
mod inspect;
mod installed;
mod join;
mod keygen;
mod listing;
mod lookup;
mod manual;
mod output;
mod pause;
mod program;
mod queue;
mod remote;
mod request;
mod starter;
mod state;
mod status;

pub use program::run;
