//! Opens connections to a shore and passes messages over them. It decides nothing.

pub(crate) mod connection_task;
mod dns;
pub(crate) mod path_check;
pub(crate) mod proxy;
mod tcp_connect;
