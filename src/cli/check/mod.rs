//! `uflink check`

mod command;
mod review;
mod ship;
mod shore;

pub(super) use command::run;
