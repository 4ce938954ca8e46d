//! What the ship's core asks for.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::ShipMessage;
use uflink_protocol::messages::catalogue::Catalogue;
use uflink_protocol::{ConnectionId, FileId, FileName, Fingerprint, PeerName};

use super::settings::path_settings::Bind;
use crate::service::runtime::command::Response;
use crate::service::settings::address::Address;
use crate::ship::encode::order::EncodeOrder;
use crate::ship::intake::complete_file::CompleteFile;
use crate::ship::intake::completeness::recent_volumes::RecentVolumes;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::history::losses::Drops;
use crate::ship::intake::listing::ScanOrder;
use crate::ship::intake::take_order::{Inspection, TakeOrder};
use crate::ship::limits::budget::{DailyCount, PathDays};
use crate::ship::reporting::log_entry::LogEntry;
use crate::ship::schedule::shore_schedule::Schedule;

pub(crate) enum Action {
    /// Jobs of each of these two kinds are done one at a time, in order. The kinds run side by side.
    Scan(ScanJob),
    Take(TakeJob),
    /// Answered by `Event::Encoded`.
    Encode(EncodeOrder),

    /// Answered by `Event::Reached` and `Event::Connected`, and in the end by `ConnectionEvent::Closed`.
    Connect(ConnectOrder),
    Send(ConnectionId, ShipMessage),
    /// Discards whatever has not been sent, which radio silence needs.
    Close(ConnectionId),

    Save(StateFile),
    /// For one that no shore is waiting for.
    RemoveItem(FileId),

    Log(LogEntry),
    /// It follows whatever the command has had saved.
    Respond(Response),
}

/// The new content of one of the small files in the state folder.
pub(crate) enum StateFile {
    Schedule(PeerName, Schedule),
    Budget(DailyCount),
    PathBudgets(PathDays),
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

/// Finding out what the watched folder holds.
pub(crate) enum ScanJob {
    /// Answered by `FolderEvent::Listed`.
    List(ScanOrder),
    /// Answered by `FolderEvent::Inspected`.
    Inspect(Inspection),
    /// It follows the earlier looks.
    Respond(Response),
}

/// Taking files into the spool, and keeping the record of them.
pub(crate) enum TakeJob {
    /// Answered by `Event::Taken`.
    Take(Box<TakeOrder>),
    /// Answered by `Event::LabelsRead`.
    ReadLabels(Vec<FileId>),
    /// Recorded so that a restart knows what is still to be taken, and in what order.
    Remember(Vec<(FileName, FileRecord)>),
    Forget(Vec<FileName>),
    RememberRecentVolumes(Arc<RecentVolumes>),
    /// Here, it follows the removals that the command has led to.
    Respond(Response),
    /// These two are here so that they follow the record that the file is to be taken again.
    Drop(FileId),
    SetAside {
        id: FileId,
        cause: String,
    },
}

pub(crate) struct ConnectOrder {
    pub connection: ConnectionId,
    pub address: Address,
    /// Where the name last led, to be tried if the resolver is slow or fails.
    pub found: Option<SocketAddr>,
    pub bind: Option<Bind>,
    pub fingerprint: Fingerprint,
    /// For each of the addresses that the name has.
    pub connect_timeout: Duration,
    pub handshake_timeout: Duration,
}
