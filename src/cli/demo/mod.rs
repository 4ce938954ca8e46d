//! `uflink demo`

mod command;
mod process;

pub(super) use command::{Arguments, run};
