//! Opens connections to a shore and passes messages over them. It decides nothing.

pub(crate) mod connection_task;
mod dns;
mod tcp_connect;
