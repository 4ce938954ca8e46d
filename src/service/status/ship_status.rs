//! The parts of a ship's status that only a shore shows.

use std::fmt;

use serde::{Deserialize, Serialize};
use uflink_protocol::Layer;
use uflink_protocol::time::{seconds_since, wall_text};

use super::limit_status::LimitStatus;
use crate::service::settings::units::rough_duration;

/// What a ship last said of itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Aboard {
    pub version: String,
    pub mode: String,
    /// The one that it reported by.
    pub path: String,
    #[serde(flatten)]
    pub limits: LimitStatus,
    pub drops: u64,
    pub report_age_seconds: u64,
}

impl Aboard {
    /// `stale_for` is the age of the figures, if they may have changed since.
    pub(crate) fn facts(&self, stale_for: Option<String>) -> Vec<(&'static str, String)> {
        let age = rough_duration(self.report_age_seconds);
        let mut facts = vec![
            ("last report", format!("{age} ago, by {}", self.path)),
            ("version", self.version.clone()),
            ("mode", self.mode.clone()),
            ("drops", self.drops.to_string()),
        ];
        for (label, mut fact) in self.limits.facts() {
            fact.extend(stale_for.iter().map(|age| format!(", as of {age} ago")));
            facts.push((label, fact));
        }
        facts
    }
}

/// The newest volume of which any layer is ashore.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct NewestScan {
    /// By its headers, like `2026-12-31T23:59:00Z`.
    pub time: String,
    pub age_seconds: u64,
    pub layer: Layer,
}

impl NewestScan {
    /// Both times are in seconds since 1970.
    pub(crate) fn new(time: i64, layer: Layer, now: i64) -> Self {
        Self {
            time: wall_text(time),
            age_seconds: seconds_since(time, now),
            layer,
        }
    }
}

impl fmt::Display for NewestScan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let age = rough_duration(self.age_seconds);
        write!(f, "{} at {}, {age} old", self.layer, self.time)
    }
}
