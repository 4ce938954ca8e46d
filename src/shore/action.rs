//! What the shore's core asks for.

use std::sync::Arc;

use bytes::Bytes;
use uflink_protocol::messages::{FileInfo, Offer, ShoreMessage};
use uflink_protocol::{ConnectionId, ContentHash, FrameId, PeerName, References};
use uflink_radar::products::alert::Alert;

use super::log_entry::LogEntry;
use crate::service::runtime::command::Response;
use crate::shore::inbox::call_id::CallId;
use crate::shore::inbox::hook_call::HookCall;
use crate::shore::publish::job::Rebuilt;
use crate::shore::publish::ledger::LedgerNumber;
use crate::shore::publish::publication::{Publication, RenameOrder, Slot};
use crate::shore::publish::scan_info::ScanInfo;
use crate::shore::publish::versions::{Version, VersionKey};
use crate::shore::reports::exchange::SavedReport;
use crate::shore::reports::requests::Requests;
use crate::shore::settings::ShoreSettings;

pub(crate) enum Action {
    ConnectionJob(ConnectionId, ConnectionJob),
    /// Answered by `ConnectionEvent::Closed`.
    Close(ConnectionId),

    /// A ship's receive worker does these one at a time, in order. Its publish worker does the same
    /// with the next kind. The two run side by side, so receiving never waits for publishing.
    Receive(PeerName, ReceiveJob),
    Store(PeerName, StoreJob),
    /// Answered by `ShipEvent::Rebuilt`.
    Rebuild {
        ship: PeerName,
        slot: Slot,
        offer: Offer,
        settings: Arc<ShoreSettings>,
    },
    /// Answered by `Event::Shown`.
    Show(PeerName, PageUpdate),
    /// Answered by `ShipEvent::Recorded`.
    Record(PeerName, Box<(SavedReport, Requests)>),
    /// Saves a ship's requests, and then answers the command that changed them, if there was one.
    SaveRequests(PeerName, Requests, Option<Response>),
    Respond(Response),

    /// Answered by `Event::Called`.
    HookCall(CallId, HookCall, Arc<ShoreSettings>),
    ForgetCall(CallId),
    /// Answered by `Event::Cleaned`.
    Clean(CleanOrder),

    Log(LogEntry),
}

pub(crate) enum ConnectionJob {
    Send(ShoreMessage),
    /// Allows one message to be read. No ship can then send faster than its files are stored.
    Listen,
    /// Closes the connection once everything has been sent.
    Finish,
}

pub(crate) enum ReceiveJob {
    /// Answered by a `FrameReply` for this connection.
    Frame(ConnectionId, FrameJob),
    DropFrame(FrameId),
}

#[expect(
    clippy::large_enum_variant,
    reason = "nearly every job is of the large kind"
)]
pub(crate) enum StoreJob {
    /// Answered by an `InboxReply`. Later jobs do not wait while a file is being staged.
    Inbox(Slot, InboxJob),
    /// Removes a staged file, once the stored ledger is sure not to list it.
    Discard(Slot),
    ForgetBefore(LedgerNumber),
    /// Tries a small write. It is answered by `ShipEvent::DiskWorks` only if that succeeds.
    CheckDisk,
}

/// The work that one message from a ship needs.
pub(crate) enum FrameJob {
    /// Checks that the shore has a sound copy of each of these references.
    CheckReferences {
        contents: Vec<ContentHash>,
        max_file_size: u64,
    },
    /// Whether the inbox still has this exact file.
    FindInInbox(FileInfo),
    Open(FrameId),
    Write {
        frame: FrameId,
        offset: u64,
        bytes: Bytes,
    },
}

/// The steps of a publication. Each is durable before it is answered.
pub(crate) enum InboxJob {
    /// References that `index` does not list are removed.
    KeepReference {
        content: ContentHash,
        rebuilt: Rebuilt,
        index: References,
    },
    Stage(Publication),
    Enter(LedgerNumber),
    /// Comes before `Enter` for a file that replaces another, and last of all for a log.
    RecordVersion(VersionKey, Version),
    /// A call that it records is reported by `Event::PendingCall`.
    Rename(RenameOrder),
}

/// Something new for the status page.
pub(crate) enum PageUpdate {
    File {
        offer: Box<Offer>,
        scan: ScanInfo,
        bytes: Bytes,
        /// The limit on the file's arrays once they are unpacked.
        max_file_size: u64,
    },
    Alerts(Vec<Alert>),
}

/// One pass over the inbox.
pub(crate) struct CleanOrder {
    pub settings: Arc<ShoreSettings>,
    /// Seconds since 1970. Age counts from arrival, since a backlog has old modification times.
    pub arrived_before: i64,
    /// The post-delivery command still needs these files.
    pub spared: Vec<HookCall>,
}
