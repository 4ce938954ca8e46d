//! What is remembered of one file.

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::catalogue::{Catalogue, Entry, FileStatus, MOST_LISTED};
use uflink_protocol::messages::{FileInfo, Placement, Sequence};
use uflink_protocol::{FileName, Layer};
use uflink_radar::formats::wrapper;
use uflink_radar::scan::Position;

use crate::shore::publish::scan_info::ScanInfo;

/// A file is known by its sequence number and its name, since a processor may use one name again
/// and again.
pub(crate) type Key = (Sequence, FileName);

/// The `arrivals.journal` of release 1.1.0 has the first three fields.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// A volume's scan time, or else the modification time, in seconds since 1970.
    pub time: i64,
    pub is_volume: bool,
    /// The finest layer that has arrived.
    #[serde(rename = "layer")]
    pub delivered: Option<Layer>,
    /// What the ship last said of it. It is `None` if the file had left the ship by then.
    pub status: Option<FileStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// Whether it has taken the place of the earlier files of its name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub replaces: bool,
}

impl Record {
    /// What is known once a layer of the file has arrived.
    pub(crate) fn after_arrival(known: Option<Self>, file: &FileInfo, scan: ScanInfo) -> Self {
        let mut record = known.unwrap_or(Self {
            time: file.modified.seconds,
            ..Self::default()
        });
        record.time = scan.time.unwrap_or(record.time);
        record.is_volume |= file.strategy.is_some() && known.is_none() || scan.time.is_some();
        record.delivered = record.delivered.max(Some(file.layer()));
        record.position = scan.position.or(record.position);
        record.replaces = file.placement == Placement::Replace;
        record
    }

    /// What is known once the ship has listed the file.
    pub(crate) fn after_report(known: Option<Self>, entry: &Entry) -> Self {
        let mut record = known.unwrap_or_default();
        // A ship that has been upgraded from 1.0.0 does not know the scan times of its older files.
        if entry.is_volume || !record.is_volume {
            record.time = entry.time;
            record.is_volume = entry.is_volume;
        }
        record.status = Some(entry.status);
        record
    }
}

/// A ship no longer lists the files before this one, whether or not it has them.
pub(crate) fn oldest_listed(catalogue: &Catalogue) -> Sequence {
    let newest = catalogue.0.keys().next_back().copied().unwrap_or_default();
    Sequence(newest.0.saturating_sub(MOST_LISTED - 1))
}

/// The name that a wrapped volume has ashore. It is `None` for any other name.
pub(crate) fn without_wrapper(name: &FileName) -> Option<FileName> {
    let plain = wrapper::plain_name(name.as_bytes());
    if plain == name.as_bytes() {
        return None;
    }
    plain.to_vec().try_into().ok()
}
