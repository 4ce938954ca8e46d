//! A rate and budgets. The ship has one such limit, and each path has another.

use std::time::Duration;

use uflink_protocol::messages::report::{MonthSpending, Spending};
use uflink_protocol::messages::{CHUNK_BYTES, CHUNK_OVERHEAD};
use uflink_protocol::time::{Moment, Time};

use super::budget::{Budget, LEAST_USEFUL_BYTES};
use crate::service::settings::units::{Rate, Size};
use crate::service::status::limit_status::LimitStatus;
use crate::ship::settings::limit_settings::LimitSettings;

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
    settings: LimitSettings,
    /// The rate at this time of day.
    pub rate: Option<Rate>,
    /// What may be spent today: the lower of the daily budget and today's share of the monthly one.
    pub allowance: Option<Size>,
    /// The count of bytes, which is kept even without a budget.
    pub budget: Budget,
    /// When the rate next allows a chunk.
    free_at: Moment,
}

impl Limit {
    pub(super) fn new(budget: Budget) -> Self {
        Self {
            settings: LimitSettings::default(),
            rate: None,
            allowance: None,
            budget,
            free_at: Moment::BOOT,
        }
    }

    pub(super) fn follow(&mut self, settings: LimitSettings, now: Time) {
        self.budget.set_billing_day(settings.billing_day);
        self.settings = settings;
        self.review(now);
    }

    /// If it `is_spread`, the allowance is paid out evenly over the day.
    pub(super) fn advance_to(&mut self, now: Time, is_spread: bool) {
        self.review(now);
        self.budget.spread(self.allowance.filter(|_| is_spread));
    }

    fn review(&mut self, now: Time) {
        self.budget.advance_to(now);
        self.rate = self.settings.rate.at(now.wall);
        let share = self.settings.monthly_budget;
        let share = share.map(|monthly| self.budget.share_of(monthly));
        self.allowance = share.into_iter().chain(self.settings.daily_budget).min();
    }

    /// Says that nothing is left for today. `file` holds the count.
    pub(crate) fn why_spent(&self, file: &str) -> String {
        let what = if self.allowance == self.settings.daily_budget {
            "the daily budget"
        } else {
            "today's share of the monthly budget"
        };
        format!("{what} {}", self.budget.why_spent(file))
    }

    /// This is `None` without a monthly budget.
    pub(crate) fn month_spending(&self) -> Option<MonthSpending> {
        let monthly = self.settings.monthly_budget?;
        Some(
            self.budget
                .month_spending(monthly, self.settings.daily_budget),
        )
    }

    /// How many bytes may still be spent today.
    pub(super) fn left(&self) -> u64 {
        match self.allowance {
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
            limit: self.allowance?.0,
        })
    }

    pub(crate) fn status(&self) -> LimitStatus {
        LimitStatus {
            bytes_today: Some(self.budget.spent()),
            rate_bits_per_second: self.rate.map(|rate| (8.0 * rate.0).round() as u64),
            ..LimitStatus::new(self.spending(), self.month_spending())
        }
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
