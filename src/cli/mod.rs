//! The `uflink` program: one file for each subcommand.

mod alert;
mod arguments;
mod bench;
mod check;
mod compress;
mod decompress;
mod demo;
mod files;
mod init;
mod inspect;
mod keygen;
mod lookup;
mod manual;
mod output;
mod pause;
mod program;
mod state;
mod status;

pub use program::run;
