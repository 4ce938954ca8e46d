//! When and where a published file was scanned.

use serde::{Deserialize, Serialize};
use uflink_radar::formats::RadarFile;
use uflink_radar::scan::Position;

use crate::service::runtime::tasks::catch_panic;

/// A file that is no volume has neither, and a volume's headers may lack either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ScanInfo {
    /// In seconds since 1970.
    pub time: Option<i64>,
    pub position: Option<Position>,
}

impl ScanInfo {
    pub(crate) fn of(file: &[u8], max_file_size: u64) -> Self {
        let read = || {
            let scan = RadarFile::parse_within(file, max_file_size).ok()?.outline;
            Some(Self {
                time: scan.time().map(jiff::Timestamp::as_second),
                position: scan.position(),
            })
        };
        catch_panic(|| Ok(read()))
            .unwrap_or(None)
            .unwrap_or_default()
    }
}
