//! Accepts connections, passes messages over them, and stores frames as they arrive.

mod connection_task;
pub(crate) mod listener;
pub(crate) mod partial_files;
pub(crate) mod receive_worker;
pub(crate) mod sockets;
