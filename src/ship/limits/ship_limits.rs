//! What limits all of the ship's sending: its rate, its budgets, a pause, and a shutdown.

use std::time::Duration;

use uflink_protocol::time::Time;

use super::budget::{Budget, ByteCount, PathCounts};
use super::limit::Limit;
use crate::ship::settings::ship_settings::ShipSettings;

/// Why the ship, or one path, may not send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StopReason {
    Paused,
    BudgetSpent,
}

pub(crate) struct ShipLimits {
    pub limit: Limit,
    pub is_paused: bool,
    pub is_stopping: bool,
    /// Whether budgets are spread over the day, which they are if any source is progressive.
    pub(super) is_spread: bool,
    /// How many shores share the ship's budget.
    pub(super) shores: usize,
    /// The usual time between two volumes.
    pub volume_interval: Duration,
    /// The paths' counts as last saved. A path that leaves the settings and returns finds its own.
    pub(super) path_days: PathCounts,
    /// The kernel's boot id, so that a reboot can be told from a step of the clock.
    pub(super) boot: String,
}

impl ShipLimits {
    pub(crate) fn new(
        day: Option<ByteCount>,
        path_days: PathCounts,
        boot: String,
        now: Time,
    ) -> Self {
        Self {
            limit: Limit::new(Budget::new(day, boot.clone(), now)),
            is_paused: false,
            is_stopping: false,
            is_spread: false,
            shores: 0,
            volume_interval: Duration::ZERO,
            path_days,
            boot,
        }
    }

    pub(crate) fn follow(&mut self, settings: &ShipSettings, now: Time) {
        self.limit.follow(settings.limits(), now);
        self.is_spread = settings.is_progressive();
        self.shores = settings.shores().count();
        self.advance_to(now);
    }

    pub(crate) fn advance_to(&mut self, now: Time) {
        self.limit.advance_to(now, self.is_spread);
    }

    pub(crate) fn is_spread(&self) -> bool {
        self.is_spread
    }

    pub(crate) fn stop_reason(&self) -> Option<StopReason> {
        if self.is_paused {
            Some(StopReason::Paused)
        } else if self.limit.is_spent() {
            Some(StopReason::BudgetSpent)
        } else {
            None
        }
    }
}
