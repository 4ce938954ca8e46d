//! The link between ship and shore. `docs/protocol.md` specifies it.
//!
//! [`Sender`] and [`Receiver`] are the two ends of one connection. They touch no socket, disk
//! or clock: messages and the time are arguments. [`MessageStream`] and [`tls`] do the I/O.

#![warn(unreachable_pub)]

mod connection;
pub mod io;
pub mod messages;
pub mod time;

pub use connection::answer::{Answer, OfferResult, Outcome};
pub use connection::congestion_window::LEAST_TIMEOUT;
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
pub use messages::layer::Layer;
pub use messages::names::{FileName, PeerName};
