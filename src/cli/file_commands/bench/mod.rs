//! `uflink bench`

mod command;
mod measure;
mod report;

pub(crate) use command::{Arguments, run};
