//! `uflink bench`

mod command;
mod measure;
mod report;

pub(super) use command::{Arguments, run};
