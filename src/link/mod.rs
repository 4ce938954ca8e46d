//! The link between ship and shore. `docs/protocol.md` specifies it.
//!
//! [`Sender`], [`Receiver`] and [`Schedule`] hold the protocol's logic. They touch no
//! socket, disk or clock: messages and the time are arguments.

mod connection;
mod digest;
#[cfg(any(test, feature = "unstable"))]
mod exercise;
mod identity;
pub(crate) mod message;
mod name;
mod receiver;
mod references;
mod schedule;
mod sender;
#[cfg(test)]
mod simulation;
pub(crate) mod tls;
mod window;

pub(crate) use connection::{Connection, LinkError, Metered, Traffic};
pub(crate) use digest::{ContentHash, FileId, FrameId};
#[cfg(feature = "unstable")]
pub(crate) use exercise::exercise;
pub(crate) use identity::{Fingerprint, Identity};
pub(crate) use name::{FileName, PeerName};
pub(crate) use receiver::{Pulse, Receiver, Store};
pub(crate) use references::References;
pub(crate) use schedule::{Entry, Fallback, Order, Plan, Schedule};
pub(crate) use sender::{Event, Outcome, Sender};

/// Time on a clock that never jumps, from any starting point.
pub(crate) type Moment = std::time::Duration;

/// Heartbeats come this many times within the time after which a silent link is given up.
const BEATS_PER_TIMEOUT: u32 = 3;
