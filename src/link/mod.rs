//! The link between ship and shore. `docs/protocol.md` specifies it.
//!
//! [`Sender`], [`Receiver`] and [`Schedule`] hold the protocol's logic. They touch no
//! socket, disk or clock: messages and the time are arguments.

mod connection;
mod digest;
#[cfg(any(test, feature = "unstable"))]
mod exercise;
mod identity;
pub mod message;
mod name;
mod receiver;
mod references;
mod schedule;
mod sender;
#[cfg(test)]
mod simulation;
pub mod tls;
mod window;

pub use connection::{Connection, LinkError, Metered, Traffic};
pub use digest::{ContentHash, FileId, FrameId};
#[cfg(feature = "unstable")]
pub use exercise::exercise;
pub use identity::{Fingerprint, Identity};
pub use name::{FileName, PeerName};
pub use receiver::{Pulse, Receiver, Store};
pub use references::References;
pub use schedule::{Entry, Fallback, Order, Plan, Schedule};
pub use sender::{Event, Outcome, Sender};

/// Time on a clock that never jumps, from any starting point.
pub type Moment = std::time::Duration;

/// Heartbeats come this many times within the time after which a silent link is given up.
const BEATS_PER_TIMEOUT: u32 = 3;
