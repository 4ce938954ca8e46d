//! What a connection's task tells a daemon's core.

use super::error::LinkError;

/// No two connections of one run of a daemon have the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConnectionId(u64);

impl ConnectionId {
    /// Moves on to the next id, and returns it.
    pub fn advance(&mut self) -> Self {
        self.0 += 1;
        *self
    }
}

/// The bytes of one connection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// On the TCP stream, TLS included.
    pub read: u64,
    pub written: u64,
    /// What an airtime provider counts beside those: packet headers and retransmissions.
    pub overhead: u64,
}

impl Traffic {
    pub fn on_stream(self) -> u64 {
        self.read + self.written
    }
}

#[derive(Debug)]
pub enum ConnectionEvent<M> {
    /// The bytes since the last such event. Even part of a message shows that the link is alive.
    Traffic(Traffic),
    Message(M),
    /// The last event of a connection. There is no error if the core asked for the close.
    Closed(Option<LinkError>),
}
