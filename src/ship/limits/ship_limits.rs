//! A rate and a daily budget. The ship has one for all its shores, and each path has its own.

use std::time::Duration;

use uflink_protocol::messages::{CHUNK_BYTES, CHUNK_OVERHEAD};
use uflink_protocol::time::Moment;

use super::budget::Budget;
use crate::service::settings::units::{Rate, Size};

/// Under a very low rate chunks shrink, so that each takes this many seconds at most.
const CHUNK_SECONDS: f64 = 4.0;
const SMALLEST_CHUNK: usize = 128;
/// A turn may be this far in the past, which makes up for timers that fire late.
const SLACK: Duration = Duration::from_millis(20);
/// A budget counts as spent when it has no room for a chunk and a ping, with their headers.
pub(crate) const LEAST_USEFUL_BYTES: u64 = CHUNK_BYTES as u64 + 600;

/// Why the ship may not send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StopReason {
    Paused,
    BudgetSpent,
}

pub(crate) struct Allowance {
    pub budget: Budget,
    pub pacer: Pacer,
}

impl Allowance {
    pub(crate) fn new(budget: Budget) -> Self {
        Self {
            budget,
            pacer: Pacer::default(),
        }
    }

    /// Bytes that may still be spent today.
    pub(crate) fn left(&self, daily_budget: Option<Size>) -> u64 {
        match daily_budget {
            Some(_) if self.budget.is_unknown() => 0,
            Some(budget) => budget.0.saturating_sub(self.budget.spent()),
            None => u64::MAX,
        }
    }
}

/// Gives out turns to send, in the order in which they are asked for.
#[derive(Default)]
pub(crate) struct Pacer {
    free_at: Moment,
}

impl Pacer {
    pub(crate) fn chunk_bytes(rate: Option<Rate>) -> usize {
        match rate {
            Some(rate) => ((CHUNK_SECONDS * rate.0) as usize).clamp(SMALLEST_CHUNK, CHUNK_BYTES),
            None => CHUNK_BYTES,
        }
    }

    /// When a chunk of this length may go.
    pub(crate) fn reserve(&mut self, length: usize, rate: Option<Rate>, now: Moment) -> Moment {
        let Some(rate) = rate else {
            return now;
        };
        let turn = self.free_at.max(now.earlier_by(SLACK));
        self.free_at = turn + Duration::from_secs_f64((length + CHUNK_OVERHEAD) as f64 / rate.0);
        turn
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_are_spaced_by_the_rate() {
        let mut pacer = Pacer::default();
        for seconds in [0, 2, 4] {
            let turn = pacer.reserve(1000 - CHUNK_OVERHEAD, Some(Rate(500.0)), Moment::BOOT);
            assert_eq!(turn.since(Moment::BOOT), Duration::from_secs(seconds));
        }
    }
}
