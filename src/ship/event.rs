//! What the ship's core is told.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use uflink_protocol::messages::ShoreMessage;
use uflink_protocol::{ConnectionEvent, ConnectionId, FileId, FileName, PeerName};

use super::encode::encode_order::EncodingOutcome;
use super::settings::ship_settings::ShipSettings;
use super::settings::source::SourceName;
use crate::service::runtime::command::{Caller, QueueCommand};
use crate::ship::intake::listing::{Hint, Listing};
use crate::ship::intake::source_state::StoredSources;
use crate::ship::intake::take_order::{Inspected, Taken};
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::spool::items::Item;
use crate::ship::spool::unread_labels::LabelRead;

pub(crate) enum Event {
    Folder(SourceName, FolderEvent),
    /// The glance of the file that is being taken is in the spool, and need not wait for the rest.
    Spooled(Box<Item>),
    Taken(Box<Taken>),
    LabelsRead(Vec<(FileId, LabelRead)>),
    Encoded(Box<EncodingOutcome>),
    /// TCP has connected.
    Reached(ConnectionId),
    /// The TLS handshake is over, and each side has proved its key.
    Connected(ConnectionId, SocketAddr),
    Link(ConnectionId, ConnectionEvent<ShoreMessage>),
    /// Whether the ship is paused, or why that cannot be told.
    Pause(Result<bool, String>),
    Command(QueueCommand, Caller),
    Reloaded {
        settings: Arc<ShipSettings>,
        /// What the state folder holds for each shore, which only a new one needs.
        schedules: BTreeMap<PeerName, Schedule>,
        /// The same for each source.
        sources: StoredSources,
    },
    Stopping,
}

pub(crate) enum FolderEvent {
    Hint(FileName, Hint),
    NewSubfolder(FileName),
    /// inotify's queue has overflowed, so some hints have been lost.
    Overflow,
    Listed(Result<Listing, String>),
    /// The list leaves out the files that have changed or gone since the last scan.
    Inspected(Vec<Inspected>),
}
