//! Decides what each message from a ship is answered with, and which of its connections stay.
//!
//! Only `io` touches sockets and the files of frames that are arriving.

pub(crate) mod connections;
pub(crate) mod io;
pub(crate) mod partial_frames;
pub(crate) mod session;
