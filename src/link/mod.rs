//! The link between ship and shore. `docs/protocol.md` specifies it.
//!
//! [`Sender`] and [`Receiver`] are the two ends of one connection. They touch no socket, disk
//! or clock: messages and the time are arguments. [`Connection`] and [`tls`] do the I/O.

mod answer;
pub(crate) mod catalogue;
mod connection;
mod digest;
mod error;
mod gauge;
mod identity;
mod layer;
pub(crate) mod message;
mod metered;
mod name;
mod news;
mod nist_p521;
mod probe;
mod pulse;
mod receiver;
mod references;
mod refusal;
pub(crate) mod report;
pub(crate) mod request;
mod sender;
mod sequence;
pub(crate) mod tcp;
mod text;
pub(crate) mod tls;
mod transfers;
mod window;
mod wire;

pub(crate) use answer::{Answer, Outcome, Verdict};
pub(crate) use connection::Connection;
pub(crate) use digest::{ContentHash, FileId, FrameId};
pub(crate) use error::LinkError;
pub(crate) use identity::{Fingerprint, Identity};
pub(crate) use layer::Layer;
pub(crate) use metered::{Meter, Metered};
pub(crate) use name::{FileName, PeerName};
pub(crate) use news::{ConnectionId, News, Traffic};
pub(crate) use receiver::{Proposal, Receiver, Request};
pub(crate) use references::{Reference, References};
pub(crate) use sender::Sender;
pub(crate) use transfers::Transfer;
pub(crate) use window::LEAST_PATIENCE;
pub(crate) use wire::Message;
