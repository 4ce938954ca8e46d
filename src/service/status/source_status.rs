//! The parts of a status that are about one named source.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::service::settings::units::{Size, rough_duration};

/// As the ship finds it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SourceStatus {
    pub name: String,
    pub priority: String,
    pub changes: String,
    /// Since it last had something new, or since it was first watched in this run.
    pub silent_seconds: u64,
}

impl fmt::Display for SourceStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            name,
            priority,
            changes,
            ..
        } = self;
        let quiet = rough_duration(self.silent_seconds);
        write!(f, "{name}: {priority}, {changes}, quiet for {quiet}")
    }
}

/// Its traffic between one ship and one shore.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SourceTraffic {
    pub name: String,
    /// Ashore, these two are as last reported.
    pub queue_files: u64,
    pub queue_bytes: u64,
    /// These two count from the daemon's start.
    pub delivered: u64,
    pub frame_bytes: u64,
}

impl fmt::Display for SourceTraffic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            name,
            queue_files,
            delivered,
            ..
        } = self;
        let bytes = Size(self.frame_bytes);
        write!(
            f,
            "{name}: {queue_files} queued, {delivered} delivered in {bytes}"
        )
    }
}
