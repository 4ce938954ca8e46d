//! Decides which path carries the files to a shore, and when to connect and hang up.
//!
//! A shore has one or more paths, such as VSAT and Iridium, and a path usually has one connection.
//! Only `io` touches sockets.

mod backoff;
pub(crate) mod connection;
pub(crate) mod io;
pub(crate) mod path;
pub(crate) mod paths;
