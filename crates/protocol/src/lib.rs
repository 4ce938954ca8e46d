//! The link between ship and shore. `docs/protocol.md` specifies it.
//!
//! [`Sender`] and [`Receiver`] are the two ends of one connection. They touch no socket, disk
//! or clock: messages and the time are arguments. [`Connection`] and [`tls`] do the I/O.

#![warn(unreachable_pub)]

mod answer;
pub mod catalogue;
mod connection;
mod digest;
mod error;
mod gauge;
mod identity;
mod layer;
pub mod message;
mod metered;
mod name;
mod news;
mod nist_p521;
mod probe;
mod pulse;
mod receiver;
mod references;
mod refusal;
pub mod report;
pub mod request;
mod sender;
mod sequence;
pub mod tcp;
mod text;
pub mod time;
pub mod tls;
mod transfers;
mod window;
mod wire;

pub use answer::{Answer, Outcome, Verdict};
pub use connection::Connection;
pub use digest::{ContentHash, FileId, FrameId};
pub use error::LinkError;
pub use identity::{Fingerprint, Identity};
pub use layer::Layer;
pub use metered::{Meter, Metered};
pub use name::{FileName, PeerName};
pub use news::{ConnectionId, News, Traffic};
pub use receiver::{Proposal, Receiver, Request};
pub use references::{Reference, References};
pub use sender::Sender;
pub use transfers::Transfer;
pub use window::LEAST_PATIENCE;
pub use wire::Message;
