//! What the ship's core asks for.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::ShipMessage;
use uflink_protocol::messages::catalogue::Catalogue;
use uflink_protocol::{ConnectionId, FileId, FileName, Fingerprint, PeerName};

use super::encode::encode_order::EncodeOrder;
use super::settings::path_settings::Route;
use super::settings::source::SourceName;
use crate::service::runtime::command::Response;
use crate::ship::intake::complete_file::CompleteFile;
use crate::ship::intake::completeness::recent_volumes::RecentVolumes;
use crate::ship::intake::history::drops::Drops;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::listing::ScanOrder;
use crate::ship::intake::take_order::{Inspection, TakeOrder};
use crate::ship::limits::budget::{ByteCount, PathCounts};
use crate::ship::reporting::log_entry::LogEntry;
use crate::ship::schedule::shore_schedule::Schedule;

/// This allows two round trips of 15 s, for TCP with a lost packet, or for TLS and the hello.
pub(crate) const SLOWEST_STEP: Duration = Duration::from_secs(35);

pub(crate) enum Action {
    /// The scan worker does these one at a time, in order. The take worker does the same with the
    /// next kind, and the two run side by side.
    Scan(ScanJob),
    Take(TakeJob),
    /// Answered by `Event::Encoded`.
    Encode(Box<EncodeOrder>),

    /// Answered by `Event::Reached` and `Event::Connected`, and in the end by
    /// `ConnectionEvent::Closed`.
    Connect(Box<ConnectOrder>),
    Send(ConnectionId, ShipMessage),
    /// Closes a connection and discards whatever has not been sent, as radio silence requires.
    Close(ConnectionId),

    Save(StateFile),
    /// Removes from the spool an item that no shore is waiting for.
    RemoveItem(FileId),

    Log(LogEntry),
    /// Answers a command. It comes after the actions that save the command's changes.
    Respond(Response),
}

/// The new content of one of the small files in the state folder.
pub(crate) enum StateFile {
    Schedule(PeerName, Box<Schedule>),
    Budget(ByteCount),
    PathBudgets(PathCounts),
    LostFiles(Catalogue),
    Drops(Drops),
    OpenFiles(OpenFiles),
    Waiting(Vec<CompleteFile>),
}

/// The files that a writer held open. No file stays open across a reboot.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct OpenFiles {
    pub boot: String,
    pub names: BTreeSet<FileName>,
}

/// A job for the scan worker, which finds out what the watched folder holds.
pub(crate) enum ScanJob {
    /// Answered by `FolderEvent::Listed`.
    List(ScanOrder),
    /// Answered by `FolderEvent::Inspected`.
    Inspect(Inspection),
    /// Answers the caller once the earlier scans are done.
    Respond(Response),
}

/// A job for the take worker, which copies files into the spool and keeps the journal of them.
pub(crate) enum TakeJob {
    /// Answered by `Event::Taken`. Later jobs do not wait for a large file.
    Take(Box<TakeOrder>),
    /// Answered by `Event::LabelsRead`.
    ReadLabels(Vec<FileId>),
    /// Recorded so that a restart knows what is still to be taken, and in what order.
    Remember(Vec<(FileName, FileRecord)>),
    Forget(Vec<FileName>),
    RememberRecentVolumes(SourceName, Arc<RecentVolumes>),
    /// Answers a command once the removals that it led to are done.
    Respond(Response),
    /// Removes an undelivered item. This job and the next go to the take worker, so that the
    /// journal says first that the file is to be taken again.
    Drop(FileId),
    SetAside {
        id: FileId,
        cause: String,
    },
}

pub(crate) struct ConnectOrder {
    pub connection: ConnectionId,
    pub route: Route,
    /// The address that the first hop's name last resolved to. It is tried if the resolver is slow
    /// or fails.
    pub found: Option<SocketAddr>,
    pub fingerprint: Fingerprint,
    /// The `link-timeout` setting, which is also the time allowed for the handshake.
    pub timeout: Duration,
}

impl ConnectOrder {
    /// The time allowed for each of the host name's addresses.
    pub(crate) fn connect_timeout(&self) -> Duration {
        self.timeout.min(SLOWEST_STEP)
    }

    /// A proxy takes up to three round trips, and then has to connect itself.
    pub(crate) fn tunnel_timeout(&self) -> Duration {
        self.timeout.min(2 * SLOWEST_STEP)
    }
}
