//! `uflink demo`

mod command;
mod daemon_pair;
mod input_volumes;
mod layers;
mod process;
mod throttle;
mod volumes;

pub(super) use command::{Arguments, run};
