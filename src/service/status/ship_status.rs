//! The parts of a ship's status that only a shore shows.

use std::fmt;

use serde::{Deserialize, Serialize};
use uflink_protocol::Layer;
use uflink_protocol::time::{seconds_since, wall_text};

use super::limit_status::LimitStatus;
use crate::service::settings::units::{DAY_SECONDS, rough_duration};

const VERY_OLD_SECONDS: u64 = DAY_SECONDS;
/// Two clocks that differ by less than this are taken to agree.
const CLOCK_TOLERANCE_SECONDS: u64 = 120;

/// Whether a scan's time lies too far after the present for both clocks to be right.
pub(crate) fn is_ahead(time: i64, now: i64) -> bool {
    seconds_since(now, time) > CLOCK_TOLERANCE_SECONDS
}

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
    /// How far its time lies after the shore's clock. It is 0 unless that shows a clock to be wrong.
    #[serde(default)]
    pub ahead_seconds: u64,
    pub layer: Layer,
}

impl NewestScan {
    /// Both times are in seconds since 1970.
    pub(crate) fn new(time: i64, layer: Layer, now: i64) -> Self {
        Self {
            time: wall_text(time),
            age_seconds: seconds_since(time, now),
            ahead_seconds: if is_ahead(time, now) {
                seconds_since(now, time)
            } else {
                0
            },
            layer,
        }
    }

    pub(crate) fn is_doubtful(&self) -> bool {
        self.ahead_seconds > 0 || self.age_seconds >= VERY_OLD_SECONDS
    }

    /// Like `3m 20s old`.
    pub(crate) fn age(&self) -> String {
        let age = rough_duration(self.age_seconds);
        match (self.ahead_seconds, self.age_seconds) {
            (1.., _) => format!("{} ahead", rough_duration(self.ahead_seconds)),
            (0, VERY_OLD_SECONDS..) => format!("very old: {age}"),
            (0, _) => format!("{age} old"),
        }
    }
}

impl fmt::Display for NewestScan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}, {}", self.layer, self.time, self.age())
    }
}
