//! An order to take a glance from a volume that is still being written, and what comes of it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uflink_protocol::FileName;
use uflink_protocol::messages::Sequence;
use uflink_radar::scan::{SAME_ANGLE, SAME_TILT, Scan, ScanPattern, Sweep};

use super::completeness::recent_volumes::RecentVolumes;
use super::listing::{Folders, Stamp};
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::spool::items::Item;

/// A new strategy that begins this many degrees up, or fewer, is taken to begin at its lowest tilt.
const LOW_TILT: f64 = 1.5;

/// The record that a file has had its glance.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct EarlyGlance {
    /// The whole volume takes the same place in the order.
    pub sequence: Sequence,
    /// Of the tilt, in seconds since 1970. It tells if the file has been begun anew since.
    time: Option<i64>,
}

impl EarlyGlance {
    pub(crate) fn of(scan: &Scan, sequence: Sequence) -> Self {
        let time = scan.lowest_sweep().and_then(Sweep::time);
        Self {
            sequence,
            time: time.map(jiff::Timestamp::as_second),
        }
    }

    pub(crate) fn was_of(self, scan: &Scan) -> bool {
        Self::of(scan, self.sequence).time == self.time
    }
}

pub(crate) struct EarlyGlanceOrder {
    pub name: FileName,
    pub stamp: Stamp,
    pub sequence: Sequence,
    pub(crate) recent_volumes: Arc<RecentVolumes>,
    pub folders: Folders,
    pub settings: Arc<ShipSettings>,
}

pub(crate) enum EarlyGlanceResult {
    /// There is no item if the spool had that glance already.
    Taken(EarlyGlance, Option<Box<Item>>),
    NotYet,
    /// It is no volume, or its glance has to wait until it is complete.
    Never,
}

impl EarlyGlanceOrder {
    /// Whether the start of a volume holds the whole of the volume's lowest tilt.
    pub(crate) fn has_lowest_tilt(&self, start: &Scan) -> bool {
        let Some(lowest) = start.lowest_sweep() else {
            return false;
        };
        let later = &start.sweeps[lowest.index + 1..];
        if lowest.is_rhi() {
            return !later.is_empty() && start.sweeps.iter().all(Sweep::is_rhi);
        }
        if later.is_empty() && !lowest.is_full_circle() {
            return false;
        }

        match self.recent_volumes.lowest_tilt_of(&ScanPattern::of(start)) {
            Some(usual) => lowest.held_angle <= usual + SAME_ANGLE,
            None => {
                let is_higher = |sweep: &Sweep| sweep.held_angle > lowest.held_angle + SAME_TILT;
                later.iter().any(is_higher) || (lowest.index == 0 && lowest.held_angle <= LOW_TILT)
            }
        }
    }
}
