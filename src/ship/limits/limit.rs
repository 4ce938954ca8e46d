//! One rate and one daily budget. The ship has one such limit, and each path has another.

use std::time::Duration;

use uflink_protocol::messages::report::Spending;
use uflink_protocol::messages::{CHUNK_BYTES, CHUNK_OVERHEAD};
use uflink_protocol::time::{Moment, Time};

use super::budget::{Budget, LEAST_USEFUL_BYTES};
use crate::service::settings::units::{Rate, Size};

/// Under a very low rate, chunks shrink so that each takes this many seconds at most.
const CHUNK_SECONDS: f64 = 4.0;
const SMALLEST_CHUNK: usize = 128;
/// A chunk's turn may be this far in the past, which makes up for timers that fire late.
const SLACK: Duration = Duration::from_millis(20);

pub(crate) fn chunk_bytes(rate: Option<Rate>) -> usize {
    match rate {
        Some(rate) => ((CHUNK_SECONDS * rate.0) as usize).clamp(SMALLEST_CHUNK, CHUNK_BYTES),
        None => CHUNK_BYTES,
    }
}

pub(crate) struct Limit {
    pub rate: Option<Rate>,
    pub daily_budget: Option<Size>,
    /// Today's count of bytes, which is kept even without a budget.
    pub budget: Budget,
    /// When the rate next allows a chunk.
    free_at: Moment,
}

impl Limit {
    pub(super) fn new(budget: Budget) -> Self {
        Self {
            rate: None,
            daily_budget: None,
            budget,
            free_at: Moment::BOOT,
        }
    }

    /// If it `is_spread`, the budget is paid out evenly over the day.
    pub(super) fn advance_to(&mut self, now: Time, is_spread: bool) {
        self.budget.advance_to(now);
        self.budget.spread(self.daily_budget.filter(|_| is_spread));
    }

    /// How many bytes may still be spent today.
    pub(super) fn left(&self) -> u64 {
        match self.daily_budget {
            Some(_) if self.budget.is_unknown() => 0,
            Some(budget) => budget.0.saturating_sub(self.budget.spent()),
            None => u64::MAX,
        }
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.left() < LEAST_USEFUL_BYTES
    }

    /// This is `None` without a budget.
    pub(crate) fn spending(&self) -> Option<Spending> {
        Some(Spending {
            today: self.budget.spent(),
            limit: self.daily_budget?.0,
        })
    }

    /// Returns when a chunk of this length may go. Turns are given in the order of asking.
    pub(super) fn reserve(&mut self, length: usize, now: Moment) -> Moment {
        let Some(rate) = self.rate else {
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
        let now = Time {
            moment: Moment::BOOT,
            wall: 0,
        };
        let mut limit = Limit::new(Budget::new(None, String::new(), now));
        limit.rate = Some(Rate(500.0));

        for seconds in [0, 2, 4] {
            let turn = limit.reserve(1000 - CHUNK_OVERHEAD, Moment::BOOT);
            assert_eq!(turn.since(Moment::BOOT), Duration::from_secs(seconds));
        }
    }
}
