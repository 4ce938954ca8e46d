//! `uflink check`

mod command;
mod connect;
mod review;
mod ship;
mod shore;

pub(crate) use command::{Arguments, run};
