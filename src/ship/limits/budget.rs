//! Counting the day's and the month's bytes, across restarts and whatever is done to the clock.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::PeerName;
use uflink_protocol::messages::CHUNK_BYTES;
use uflink_protocol::messages::report::MonthSpending;
use uflink_protocol::time::{Moment, Time, wall_text};

use super::billing_month::BillingDay;
use super::month_count::MonthCount;
use crate::service::settings::units::{DAY_SECONDS, Size};

pub(crate) const BUDGET_FILE: &str = "budget.json";
pub(crate) const PATH_BUDGETS_FILE: &str = "path-budgets.json";

/// A budget counts as spent when it has no room for a chunk and a ping, with their headers.
pub(super) const LEAST_USEFUL_BYTES: u64 = CHUNK_BYTES as u64 + 600;
/// The saved count runs ahead of the true one by this share of the budget, within bounds. That
/// spares the disk, and it is the most budget that a crash can waste.
const AHEAD_SHARE: u64 = 200;
const LEAST_AHEAD: u64 = 4096;
const MOST_AHEAD: u64 = 1 << 20;
const AHEAD_WITHOUT_BUDGET: u64 = 1 << 18;

/// Both clocks at one instant, in seconds.
#[derive(Clone, Serialize, Deserialize)]
struct Clocks {
    /// The kernel's boot id, so that a reboot can be told from a step of the clock.
    boot: String,
    since_boot: u64,
    wall: i64,
}

impl Clocks {
    fn new(boot: String, now: Time) -> Self {
        Self {
            boot,
            since_boot: seconds(now.moment),
            wall: now.wall,
        }
    }
}

/// What `budget.json` holds.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ByteCount {
    bytes: u64,
    /// Seconds of the day that had passed at `clocks`.
    elapsed: u64,
    clocks: Clocks,
    /// Seconds of the day that had passed when the count began, or its spreading last changed.
    #[serde(default)]
    began: u64,
    /// What had been spent by then.
    #[serde(default)]
    spent_before: u64,
    /// The budget that is being spread over the day, in bytes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    spread: Option<u64>,
    /// Today's count was damaged, so any amount may have been spent.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_unknown: bool,
    /// Releases up to 1.1.0 counted only days.
    #[serde(default)]
    month: Option<MonthCount>,
}

impl ByteCount {
    /// A count that begins now.
    pub(crate) fn new(boot: String, now: Time) -> Self {
        let time_of_day = now.wall.rem_euclid(DAY_SECONDS as i64) as u64;
        Self {
            bytes: 0,
            elapsed: time_of_day,
            clocks: Clocks::new(boot, now),
            began: time_of_day,
            spent_before: 0,
            spread: None,
            is_unknown: false,
            month: Some(MonthCount::new(day_of(now.wall, time_of_day))),
        }
    }

    /// Stands in for a count that was damaged.
    pub(crate) fn unknown(boot: String, now: Time) -> Self {
        let mut count = Self::new(boot, now);
        count.is_unknown = true;
        count.month = Some(MonthCount::unknown(count.wall_day()));
        count
    }

    fn wall_day(&self) -> i64 {
        day_of(self.clocks.wall, self.elapsed)
    }
}

pub(crate) fn path_key(shore: &PeerName, path: &PeerName) -> String {
    format!("{shore}/{path}")
}

/// What `path-budgets.json` holds. A key is `SHORE/PATH`.
pub(crate) type PathCounts = BTreeMap<String, ByteCount>;

/// The count on disk is always at or ahead of the true one.
pub(crate) struct Budget {
    day: ByteCount,
    month: MonthCount,
    saved_bytes: u64,
}

impl Budget {
    pub(crate) fn new(stored: Option<ByteCount>, boot: String, now: Time) -> Self {
        let mut day = stored.unwrap_or_else(|| ByteCount::new(boot.clone(), now));
        let month = day.month.take().unwrap_or_else(|| {
            let mut month = MonthCount::new(day.wall_day());
            month.seconds = day.elapsed;
            month
        });
        let mut budget = Self {
            saved_bytes: day.bytes,
            day,
            month,
        };
        let clocks = Clocks::new(boot, now);
        // The wall clock is believed only across a reboot, so that setting it neither renews
        // the budget nor delays it.
        if budget.day.clocks.boot != clocks.boot {
            // Had the clock been set back before the reboot, its reading would make that too long.
            let stopped = budget.day.clocks.wall.max(budget.counted_time());
            let downtime = clocks.wall.saturating_sub(stopped).max(0) as u64;
            budget.day.clocks = clocks;
            budget.pass(downtime);
        }
        budget.advance_to(now);
        budget
    }

    /// Seconds since 1970, by the days that have been counted.
    fn counted_time(&self) -> i64 {
        let midnight = self.month.today.saturating_mul(DAY_SECONDS as i64);
        midnight.saturating_add_unsigned(self.day.elapsed)
    }

    pub(crate) fn advance_to(&mut self, now: Time) {
        let passed = seconds(now.moment).saturating_sub(self.day.clocks.since_boot);
        self.day.clocks.since_boot = seconds(now.moment);
        self.day.clocks.wall = now.wall;
        self.pass(passed);
    }

    fn pass(&mut self, seconds: u64) {
        self.month.seconds = self.month.seconds.saturating_add(seconds);
        let elapsed = self.day.elapsed.saturating_add(seconds);
        self.day.elapsed = elapsed % DAY_SECONDS;
        if elapsed < DAY_SECONDS {
            return;
        }
        let bytes = Some(self.day.bytes).filter(|_| !self.day.is_unknown);
        self.month
            .pass_days(bytes, elapsed / DAY_SECONDS, self.day.wall_day());
        self.day.bytes = 0;
        self.day.began = 0;
        self.day.spent_before = 0;
        self.day.is_unknown = false;
        self.saved_bytes = 0;
    }

    pub(super) fn set_billing_day(&mut self, billing_day: BillingDay) {
        self.month.billing_day = billing_day;
    }

    pub(super) fn month_spending(&self, budget: Size, daily_budget: Option<Size>) -> MonthSpending {
        let before_today = self.month.spent_before_today(budget);
        let spent = before_today.saturating_add(self.day.bytes);
        let days_left = self.month.place().days_left;
        let seconds_left = days_left * DAY_SECONDS - self.day.elapsed;
        let pace = self.month.bytes_a_second(self.day.bytes, self.day.elapsed);
        let mut most = budget.0;
        if let Some(daily) = daily_budget {
            most = most.min(before_today.saturating_add(daily.0.saturating_mul(days_left)));
        }
        let forecast = spent.saturating_add((pace * seconds_left as f64) as u64);
        MonthSpending {
            spent,
            limit: budget.0,
            forecast: forecast.min(most).max(spent),
            renewal: self.day.clocks.wall.saturating_add_unsigned(seconds_left),
        }
    }

    /// Today's share of a monthly budget.
    pub(super) fn share_of(&self, monthly_budget: Size) -> Size {
        self.month.share_of_today(monthly_budget)
    }

    pub(crate) fn spent(&self) -> u64 {
        self.day.bytes
    }

    pub(super) fn is_unknown(&self) -> bool {
        self.day.is_unknown
    }

    /// Completes a sentence about a budget that has no room left. `file` holds its count.
    pub(crate) fn why_spent(&self, file: &str) -> String {
        let until = wall_text(
            self.day
                .clocks
                .wall
                .saturating_add_unsigned(self.time_left().as_secs()),
        );
        if !self.day.is_unknown {
            return format!("is spent, until {until}");
        }
        format!(
            "counts as spent until {until}, since today's count was damaged; \
             to count from zero, stop the sender and remove {file} from its state folder"
        )
    }

    pub(crate) fn time_left(&self) -> Duration {
        Duration::from_secs(DAY_SECONDS - self.day.elapsed)
    }

    /// When the budget changes, what is left of the new one is spread over the time that is left.
    pub(super) fn spread(&mut self, budget: Option<Size>) {
        let budget = budget.map(|budget| budget.0);
        if budget != self.day.spread {
            self.day.spread = budget;
            self.day.began = self.day.elapsed;
            self.day.spent_before = self.day.bytes;
        }
    }

    /// What had been spent when the spreading began.
    pub(super) fn spent_before(&self) -> u64 {
        self.day.spent_before
    }

    /// How much of the time that the budget is spread over will have passed by then, from 0 to 1.
    pub(super) fn share_of_day_after(&self, time: Duration) -> f64 {
        let began = self.day.began.min(self.day.elapsed);
        let passed = (self.day.elapsed - began) as f64 + time.as_secs_f64();
        (passed / (DAY_SECONDS - began) as f64).min(1.0)
    }

    pub(crate) fn midnight(&self) -> Moment {
        Moment::BOOT + Duration::from_secs(self.day.clocks.since_boot) + self.time_left()
    }

    /// Returns a count to save, when the one on disk has been overtaken.
    pub(crate) fn spend(&mut self, bytes: u64, budget: Option<Size>) -> Option<ByteCount> {
        self.day.bytes = self.day.bytes.saturating_add(bytes);
        if self.day.bytes <= self.saved_bytes {
            return None;
        }
        let ahead = match budget {
            Some(budget) => (budget.0 / AHEAD_SHARE).clamp(LEAST_AHEAD, MOST_AHEAD),
            None => AHEAD_WITHOUT_BUDGET,
        };
        Some(self.save_ahead(ahead))
    }

    pub(crate) fn save_ahead(&mut self, ahead: u64) -> ByteCount {
        self.saved_bytes = self.day.bytes.saturating_add(ahead);
        ByteCount {
            bytes: self.saved_bytes,
            month: Some(self.month.clone()),
            ..self.day.clone()
        }
    }
}

/// The date, in days since 1970, on which most of a day lies that has run for `elapsed` seconds.
fn day_of(wall: i64, elapsed: u64) -> i64 {
    let noon = wall
        .saturating_sub_unsigned(elapsed)
        .saturating_add_unsigned(DAY_SECONDS / 2);
    noon.div_euclid(DAY_SECONDS as i64)
}

fn seconds(moment: Moment) -> u64 {
    moment.since(Moment::BOOT).as_secs()
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: i64 = DAY_SECONDS as i64;
    const NOON: i64 = 100 * DAY + DAY / 2;

    fn time(since_boot: u64, wall: i64) -> Time {
        Time {
            moment: Moment::BOOT + Duration::from_secs(since_boot),
            wall,
        }
    }

    #[test]
    fn the_count_survives_a_crash_ignores_clock_jumps_and_renews_at_midnight() {
        let mut budget = Budget::new(None, "a".to_owned(), time(0, NOON));
        let saved = budget.spend(500_000, Some(Size(1_000_000)));

        let mut budget = Budget::new(saved, "a".to_owned(), time(10, NOON + 10));
        assert_eq!(budget.spent(), 505_000);
        budget.advance_to(time(20, NOON + 9 * DAY));
        assert_eq!(budget.spent(), 505_000);
        budget.advance_to(time(DAY_SECONDS / 2 - 1, 0));
        assert_eq!(budget.spent(), 505_000);

        assert_eq!(budget.midnight(), time(DAY_SECONDS / 2, 0).moment);
        budget.advance_to(time(DAY_SECONDS / 2, 0));
        assert_eq!(budget.spent(), 0);
    }

    #[test]
    fn across_a_reboot_the_wall_clock_tells_how_long_it_took() {
        let mut budget = Budget::new(None, "a".to_owned(), time(500, NOON));
        budget.spend(7, None);
        let saved = budget.save_ahead(0);
        let after_reboot = |wall| Budget::new(Some(saved.clone()), "b".to_owned(), time(5, wall));

        assert_eq!(after_reboot(NOON + 3600).spent(), 7);
        assert_eq!(after_reboot(NOON + DAY / 2).spent(), 0);
    }

    /// The 1st of April 1970, which has 30 days.
    const APRIL: i64 = 90 * DAY;
    const MONTHLY: Size = Size(3000);

    fn in_april(days: i64) -> Time {
        time((days * DAY) as u64, APRIL + days * DAY)
    }

    fn spend_share(budget: &mut Budget) -> u64 {
        let share = budget.share_of(MONTHLY).0;
        budget.spend(share, None);
        share
    }

    #[test]
    fn days_in_port_are_spent_later_and_the_month_is_never_exceeded() {
        let mut budget = Budget::new(None, "a".to_owned(), in_april(0));
        let mut shares = Vec::new();

        for day in (0..10).chain(20..31) {
            let saved = budget.save_ahead(0);
            budget = Budget::new(Some(saved), format!("boot {day}"), in_april(day));
            shares.push(spend_share(&mut budget));
        }

        assert_eq!(shares, [&[100; 10][..], &[200; 10], &[3000 / 31]].concat());
    }

    #[test]
    fn setting_the_clock_neither_renews_the_month_nor_shortens_it() {
        let mut budget = Budget::new(None, "a".to_owned(), in_april(0));
        spend_share(&mut budget);

        for (day, wall) in [(1, APRIL + 29 * DAY), (2, APRIL + 45 * DAY), (3, 0)] {
            budget.advance_to(time(day * DAY_SECONDS, wall));
            assert_eq!(spend_share(&mut budget), 100);
        }
        let saved = budget.save_ahead(0);
        let budget = Budget::new(Some(saved), "b".to_owned(), in_april(4));
        assert_eq!(budget.month_spending(MONTHLY, None).spent, 400);
    }

    #[test]
    fn a_month_that_began_by_a_wrong_clock_ends_in_the_right_one() {
        let mut budget = Budget::new(None, "a".to_owned(), time(0, 0));

        for day in 0..=31 {
            budget.advance_to(time(day as u64 * DAY_SECONDS, APRIL + (day - 21) * DAY));
            budget.spend(7, None);
        }

        let month = budget.month_spending(MONTHLY, None);
        assert_eq!((month.spent, month.renewal), (11 * 7, APRIL + 30 * DAY));
    }

    #[test]
    fn the_days_of_a_damaged_count_have_spent_their_share() {
        let unknown = ByteCount::unknown("a".to_owned(), in_april(9));

        let budget = Budget::new(Some(unknown), "a".to_owned(), in_april(10));

        assert_eq!(budget.month_spending(MONTHLY, None).spent, 1000);
    }

    #[test]
    fn the_forecast_goes_on_at_the_last_weeks_pace_within_the_budgets() {
        let mut budget = Budget::new(None, "a".to_owned(), in_april(0));
        for day in 1..=10 {
            budget.spend(if day <= 3 { 0 } else { DAY_SECONDS }, None);
            budget.advance_to(in_april(day));
        }
        let days = |count| Size(count * DAY_SECONDS);
        let forecast = |monthly, daily| Size(budget.month_spending(monthly, daily).forecast);

        assert_eq!(forecast(days(100), None), days(27));
        assert_eq!(forecast(days(25), None), days(25));
        assert_eq!(forecast(days(100), Some(Size(DAY_SECONDS / 2))), days(17));
    }
}
