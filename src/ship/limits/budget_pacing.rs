//! Spreading a daily budget over the day.
//!
//! Spending follows a straight line to the day's end, from its start or from the last change of the
//! budget. A layer is begun once enough has been saved for it, and a reserve is kept for the
//! glances that are still to come.

use std::time::Duration;

use uflink_protocol::Layer;

use super::budget::{Budget, LEAST_USEFUL_BYTES};
use crate::service::settings::units::Size;

/// The largest glance with its headers, and the heartbeats or the handshake between two volumes.
const RESERVE_A_VOLUME: f64 = 9000.0;
/// If the budget cannot pay for every glance, this many bytes of glances may still go at once.
const GLANCE_BURST: f64 = 100_000.0;

/// What a budget has room for now, in bytes. Each figure is negative if it has been overdrawn.
#[derive(Clone, Copy)]
pub(crate) struct BudgetHeadroom {
    /// How much has been saved up, which is how far spending is behind the straight line.
    saved: i64,
    /// The same for glances, whose line starts higher by `GLANCE_BURST`.
    saved_for_glances: i64,
    /// What is left of the budget, beyond the reserve.
    spare: i64,
    /// The most that is ever saved up for one file. A larger one goes on over several days.
    most_saved: i64,
    /// Shores that spend from the same budget. Enough is saved for all, so that none is left out.
    sharers: i64,
}

impl BudgetHeadroom {
    /// As it will be `after` this time, if nothing is spent. `interval` is the time between
    /// volumes.
    pub(crate) fn of(
        budget: &Budget,
        size: Size,
        interval: Duration,
        sharers: usize,
        after: Duration,
    ) -> Self {
        let size = size.0.min(i64::MAX as u64) as i64;
        let spent = budget.spent() as i64;
        let volumes_to_come = budget
            .time_left()
            .saturating_sub(after)
            .div_duration_f64(interval)
            .ceil();
        let reserve = (RESERVE_A_VOLUME * volumes_to_come * sharers as f64) as i64;
        let spare = size - spent - reserve - LEAST_USEFUL_BYTES as i64;
        // The current volume may use its share of the day at once.
        let share = budget.share_of_day_after(after + interval);
        let before = budget.spent_before() as i64;
        let saved = ((size - before) as f64 * share) as i64 - (spent - before);
        Self {
            saved,
            saved_for_glances: saved.saturating_add((GLANCE_BURST * (1.0 - share)) as i64),
            spare,
            most_saved: size / 2,
            sharers: sharers as i64,
        }
    }

    /// The headroom that is within both budgets.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            saved: self.saved.min(other.saved),
            saved_for_glances: self.saved_for_glances.min(other.saved_for_glances),
            spare: self.spare.min(other.spare),
            most_saved: self.most_saved.min(other.most_saved),
            sharers: self.sharers.max(other.sharers),
        }
    }

    /// The headroom once these bytes, which are on their way, have been spent.
    pub(crate) fn less(mut self, bytes: usize) -> Self {
        self.saved -= bytes as i64;
        self
    }

    /// `cost` is `None` for an item that need not be saved up for, such as one that is partly sent.
    pub(crate) fn allows(self, layer: Layer, cost: Option<u64>) -> bool {
        let Some(cost) = cost else {
            return layer == Layer::Glance || self.spare > 0;
        };
        if layer == Layer::Glance {
            return self.spare > 0 || self.saved_for_glances > 0;
        }
        let cost = (cost as i64).saturating_mul(self.sharers);
        self.spare > 0 && self.saved >= cost.min(self.most_saved)
    }
}
