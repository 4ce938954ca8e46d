//! `uflink estimate`

mod airtime;
mod command;
mod purchase;
mod report;
mod sample;

pub(crate) use command::{Arguments, run};
