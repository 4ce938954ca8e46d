//! What the shore's core is told.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use uflink_protocol::messages::{Refusal, ShipMessage};
use uflink_protocol::{ConnectionEvent, ConnectionId, Fingerprint, Layer, LinkError, PeerName};

use super::ship_state::StoredShip;
use crate::service::runtime::command::{Caller, RequestCommand};
use crate::shore::inbox::call_id::CallId;
use crate::shore::inbox::hook_call::{CallOutcome, HookCall};
use crate::shore::publish::job::Rebuilt;
use crate::shore::publish::publication::Slot;
use crate::shore::publish::store_error::StoreError;
use crate::shore::settings::ShoreSettings;

pub(crate) enum Event {
    /// Both sides have proved their keys.
    Arrived {
        connection: ConnectionId,
        key: Fingerprint,
        address: SocketAddr,
    },
    AcceptError(AcceptError),
    Link(ConnectionId, ConnectionEvent<ShipMessage>),
    RemoteShip(PeerName, ShipEvent),
    Shown,
    Request(PeerName, RequestCommand, Caller),
    PendingCall(CallId, HookCall),
    Called(CallOutcome),
    Cleaned(CleanResult),
    Reloaded {
        settings: Arc<ShoreSettings>,
        /// What the state folder holds for each ship that is new.
        ships: BTreeMap<PeerName, StoredShip>,
    },
}

/// What came of one pass over the inbox.
#[derive(Default)]
pub(crate) struct CleanResult {
    pub examined: u32,
    pub removed: usize,
    /// The last error, if anything could not be read or removed.
    pub error: Option<String>,
}

/// Why a connection failed before it was known to be a ship's.
pub(crate) enum AcceptError {
    Accepting(String),
    Handshake(IpAddr, LinkError),
}

pub(crate) enum ShipEvent {
    Frame(ConnectionId, FrameReply),
    Inbox(Slot, InboxReply),
    Rebuilt(Slot, Result<Rebuilt, Refusal>),
    DiskWorks,
    Recorded,
    /// The scan time and the best layer of the newest volume, as the page worker has found them.
    NewestScan(i64, Layer),
}

pub(crate) enum FrameReply {
    /// This reply and the next are errors if the disk cannot be read.
    HasReference(Result<bool, String>),
    IsInInbox(Result<bool, String>),
    /// How many bytes of the frame are held.
    Opened(Result<u64, String>),
    Written(Result<(), String>),
}

pub(crate) enum InboxReply {
    KeptReference(bool),
    Staged(Result<(), StoreError>),
    Entered(Result<(), StoreError>),
    RecordedVersion(Result<(), StoreError>),
    Renamed(Result<(), StoreError>),
}
