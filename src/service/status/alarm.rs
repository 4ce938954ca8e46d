//! What a daemon can raise, and how grave each kind is.

use std::fmt;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray};

/// Severities, as monitoring plugins count them. They are the exit codes of `uflink status`.
pub(crate) const OK: u8 = 0;
pub(crate) const WARNING: u8 = 1;
pub(crate) const CRITICAL: u8 = 2;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display, EnumString, VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum AlarmKind {
    RadarSilent,
    Paused,
    BudgetSpent,
    Hook,
    LinkDown,
    Storage,
    WorkerStuck,
    /// The watched folder, or one inside it, cannot be read.
    Folder,
    /// Volumes lie where the settings do not reach.
    Overlooked,
    /// A file cannot be read, or is too large.
    Unsent,
    /// A shore refuses a file.
    Refused,
    /// An undelivered file has left the spool.
    Dropped,
    /// One of several paths to a shore is down.
    PathDown,
    /// Two senders use one key at one shore.
    Duplicate,
    /// A radar's file goes without the layers or alerts that the settings ask for.
    NoLayers,
    /// A file has gone by a costlier method than it could, because of a limit.
    Degraded,
    /// Ashore: a ship's newest scan is dated ahead of the shore's clock.
    Clock,
    /// Ashore: a ship of a later release has an alarm that this one does not know.
    Other,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Alarm {
    pub kind: AlarmKind,
    pub peer: Option<String>,
    pub message: String,
}

impl AlarmKind {
    /// Reads the name under which a ship reports an alarm.
    pub(crate) fn named(name: &str) -> Self {
        name.parse().unwrap_or(Self::Other)
    }

    pub(crate) fn severity(self) -> u8 {
        match self {
            Self::RadarSilent | Self::Paused | Self::BudgetSpent | Self::Hook => WARNING,
            Self::Overlooked | Self::Unsent | Self::Refused | Self::NoLayers => WARNING,
            Self::PathDown | Self::Duplicate | Self::Degraded => WARNING,
            Self::Clock | Self::Other => WARNING,
            Self::LinkDown | Self::Storage | Self::WorkerStuck => CRITICAL,
            Self::Folder | Self::Dropped => CRITICAL,
        }
    }
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.peer {
            Some(peer) => write!(f, "{peer}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}
