//! `uflink demo`

mod cargo;
mod command;
mod layers;
mod link;
mod process;
mod throttle;
mod volumes;

pub(super) use command::{Arguments, run};
