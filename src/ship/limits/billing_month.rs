//! Where a day lies in the month by which a carrier bills.

use jiff::ToSpan;
use jiff::civil::{Date, date};
use serde::{Deserialize, Serialize};

const LONGEST_MONTH: i8 = 31;
/// The days before today that can lie in today's billing month.
pub(super) const MOST_EARLIER_DAYS: usize = LONGEST_MONTH as usize - 1;

/// The day of the month on which a monthly budget is renewed, at midnight UTC. In a month that is
/// too short for it, that is the last day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i64")]
pub(crate) struct BillingDay(i8);

impl Default for BillingDay {
    fn default() -> Self {
        Self(1)
    }
}

impl TryFrom<i64> for BillingDay {
    type Error = String;

    fn try_from(day: i64) -> Result<Self, String> {
        match i8::try_from(day) {
            Ok(day @ 1..=LONGEST_MONTH) => Ok(Self(day)),
            _ => Err(format!(
                "{day} is no day of a month; write a number from 1 to {LONGEST_MONTH}"
            )),
        }
    }
}

impl std::fmt::Display for BillingDay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "day {} of each month", self.0)
    }
}

/// Whole days.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PlaceInMonth {
    pub days_before: u64,
    /// Today is one of them.
    pub days_left: u64,
}

impl PlaceInMonth {
    pub(crate) fn month_days(self) -> u64 {
        self.days_before + self.days_left
    }
}

impl BillingDay {
    /// `day` counts from the start of 1970.
    pub(crate) fn place_of(self, day: i64) -> PlaceInMonth {
        /// A clock can be set to any date, and the calendar ends with the year 9999.
        const MOST_DAYS: i64 = 2_000_000;
        let today = date(1970, 1, 1) + day.clamp(-MOST_DAYS, MOST_DAYS).days();
        let renewal = |months_on: i8| {
            let month = today.first_of_month() + months_on.months();
            month + (self.0.min(month.days_in_month()) - 1).days()
        };
        let (first, next) = if renewal(0) <= today {
            (renewal(0), renewal(1))
        } else {
            (renewal(-1), renewal(0))
        };
        let days = |from: Date, to: Date| (to - from).get_days().unsigned_abs().into();
        PlaceInMonth {
            days_before: days(first, today),
            days_left: days(today, next),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_month_runs_from_its_billing_day_or_from_the_last_day_of_a_short_one() {
        for (billing_day, today, expected) in [
            (1, date(2027, 1, 1), (0, 31)),
            (1, date(2028, 2, 29), (28, 1)),
            (15, date(2027, 1, 14), (30, 1)),
            (31, date(2027, 2, 27), (27, 1)),
            (31, date(2027, 2, 28), (0, 31)),
        ] {
            let day = (today - date(1970, 1, 1)).get_days().into();

            let place = BillingDay(billing_day).place_of(day);

            assert_eq!((place.days_before, place.days_left), expected, "{today}");
        }
    }
}
