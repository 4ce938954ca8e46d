//! Counting the month's bytes, by the days that the daily count has seen pass.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::billing_month::{BillingDay, MOST_EARLIER_DAYS, PlaceInMonth};
use crate::service::settings::units::{DAY_SECONDS, Size};

/// The forecast takes the coming days to be like this many past ones.
const TELLING_DAYS: usize = 7;
/// A shorter time than this says too little about the days to come.
const LEAST_TELLING_SECONDS: u64 = 3600;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct MonthCount {
    /// Days since 1970. It follows the time that passes, and not the wall clock.
    pub today: i64,
    pub billing_day: BillingDay,
    /// Each day's bytes, from yesterday back. It is `None` for a day whose count was damaged.
    earlier: VecDeque<Option<u64>>,
    /// For how long it has counted.
    pub seconds: u64,
}

impl MonthCount {
    pub(super) fn new(today: i64) -> Self {
        Self {
            today,
            billing_day: BillingDay::default(),
            earlier: VecDeque::new(),
            seconds: 0,
        }
    }

    /// Stands in for a count that was damaged.
    pub(super) fn unknown(today: i64) -> Self {
        Self {
            earlier: [None; MOST_EARLIER_DAYS].into(),
            ..Self::new(today)
        }
    }

    pub(super) fn place(&self) -> PlaceInMonth {
        self.billing_day.place_of(self.today)
    }

    /// Ends today, which took these `bytes`, and passes on by this many `days`.
    pub(super) fn pass_days(&mut self, bytes: Option<u64>, days: u64, wall_day: i64) {
        let is_new_month = days >= self.place().days_left;
        self.earlier.push_front(bytes);
        for _ in 1..days.min(MOST_EARLIER_DAYS as u64 + 1) {
            self.earlier.push_front(Some(0));
        }
        self.earlier.truncate(MOST_EARLIER_DAYS);
        // The first date may have come from a wrong clock. Taking the clock's date when the budget
        // is renewed anyway cannot renew it early.
        self.today = if is_new_month {
            wall_day
        } else {
            self.today.saturating_add_unsigned(days)
        };
    }

    /// No day may spend more than its share, so that is what a day of unknown bytes counts as.
    pub(super) fn spent_before_today(&self, budget: Size) -> u64 {
        let place = self.place();
        let even_share = budget.0.div_ceil(place.month_days());
        let days = self.earlier.iter().take(place.days_before as usize);
        days.fold(0, |sum, day| sum.saturating_add(day.unwrap_or(even_share)))
    }

    /// What is left of the budget, spread over the days that are left.
    pub(super) fn share_of_today(&self, budget: Size) -> Size {
        let left = budget.0.saturating_sub(self.spent_before_today(budget));
        Size(left / self.place().days_left)
    }

    /// The recent pace of spending. Today has taken these `bytes` in this many `seconds`.
    pub(super) fn bytes_a_second(&self, bytes: u64, seconds: u64) -> f64 {
        let earlier = self.earlier.iter().take(TELLING_DAYS).flatten();
        let bytes = earlier.fold(bytes, |sum, &day| sum.saturating_add(day));
        let seconds = seconds + TELLING_DAYS as u64 * DAY_SECONDS;
        bytes as f64 / seconds.min(self.seconds).max(LEAST_TELLING_SECONDS) as f64
    }
}
