//! `uflink check`

mod command;
mod review;
mod ship;
mod shore;

pub(crate) use command::run;
