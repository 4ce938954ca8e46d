//! What a ship tells a shore about itself.

use serde::{Deserialize, Serialize};
use strum::Display;

use super::catalogue::Update;
use super::names::PeerName;
use super::request::{Reply, RequestId};
use super::text::{Sentence, Word};

pub const MOST_ALARMS: usize = 12;
/// Beside the top-level `watch`. One report has room for so many.
pub const MOST_SOURCES: usize = 16;

/// Each part is there only if it has changed. A connection's first report has them all.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub setup: Option<Setup>,
    pub load: Option<Load>,
    pub alarms: Option<Vec<ReportedAlarm>>,
    pub files: Option<Update>,
    pub replies: Vec<(RequestId, Reply)>,
    pub serial: Serial,
    /// Releases up to 1.1.0 ignore this.
    #[serde(skip)]
    pub sources: Option<Vec<SourceLoad>>,
    /// They ignore this too.
    #[serde(skip)]
    pub months: Option<Months>,
}

/// What waits for a shore, of one named source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceLoad {
    pub name: PeerName,
    pub queue_files: u64,
    pub queue_bytes: u64,
}

/// Counts one run's reports to a shore, since one path may overtake another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Serial(pub u64);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setup {
    pub version: Word,
    pub mode: Word,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Load {
    /// How many files wait for this shore. A volume's layers count as one file.
    pub queue_files: u64,
    pub queue_bytes: u64,
    /// How many files have been dropped or lost.
    pub drops: u64,
    pub budget: Option<Spending>,
    /// The budget of the path that this report comes by.
    pub path_budget: Option<Spending>,
}

/// How much of what may be spent today has been, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spending {
    pub today: u64,
    pub limit: u64,
}

impl Spending {
    pub fn percent(self) -> u64 {
        self.today.saturating_mul(100) / self.limit.max(1)
    }
}

/// The monthly budgets: the ship's, and that of the path that this report comes by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Months {
    pub ship: Option<MonthSpending>,
    pub path: Option<MonthSpending>,
}

/// In bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MonthSpending {
    pub spent: u64,
    pub limit: u64,
    /// What will have been spent by the month's end.
    pub forecast: u64,
    /// When the month ends, in seconds since 1970.
    pub renewal: i64,
}

/// One of the ship's alarms.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReportedAlarm {
    pub kind: Word,
    pub message: Sentence,
}

/// Why a ship hangs up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum CloseReason {
    /// This path is on demand, and has nothing to carry.
    Idle,
    PathBudgetSpent,
    BudgetSpent,
    Paused,
    Stopping,
}

impl CloseReason {
    pub fn ends_every_path(self) -> bool {
        matches!(self, Self::BudgetSpent | Self::Paused | Self::Stopping)
    }
}
