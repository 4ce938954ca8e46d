//! The protocol between a ship and a shore. `docs/development/protocol.md` specifies it.
//!
//! `messages` is what the two say to each other. `connection` has the two ends of a connection as
//! state machines, and `io` carries their messages over TCP and TLS. This crate knows nothing of
//! radar or of how a frame is made.

#![warn(unreachable_pub)]

mod connection;
pub mod io;
pub mod messages;
pub mod time;

pub use connection::answer::{Answer, OfferResult, Outcome};
pub use connection::congestion_window::{LEAST_TIMEOUT, prompt_chunk_bytes};
pub use connection::error::LinkError;
pub use connection::event::{ConnectionEvent, ConnectionId, Traffic};
pub use connection::receiver::{PendingOffer, Received, Receiver};
pub use connection::references::{Reference, References};
pub use connection::sender::Sender;
pub use connection::transfers::Transfer;
pub use io::keys::{Fingerprint, Identity};
pub use io::message_stream::MessageStream;
pub use io::metered_stream::{Meter, Metered};
pub use messages::encoding::Message;
pub use messages::hashes::{ContentHash, FileId, FrameId};
pub use messages::lane::Lane;
pub use messages::layer::Layer;
pub use messages::names::{FileName, PeerName};
