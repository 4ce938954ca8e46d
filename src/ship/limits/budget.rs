//! Counting the day's bytes, across restarts and whatever is done to the clock.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::PeerName;
use uflink_protocol::messages::CHUNK_BYTES;
use uflink_protocol::time::{Moment, Time, wall_text};

use crate::service::settings::units::Size;

pub(crate) const BUDGET_FILE: &str = "budget.json";
pub(crate) const PATH_BUDGETS_FILE: &str = "path-budgets.json";

/// A budget counts as spent when it has no room for a chunk and a ping, with their headers.
pub(super) const LEAST_USEFUL_BYTES: u64 = CHUNK_BYTES as u64 + 600;
const DAY_SECONDS: u64 = 86_400;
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
pub(crate) struct DailyCount {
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
}

impl DailyCount {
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
        }
    }

    /// Stands in for a count that was damaged.
    pub(crate) fn unknown(boot: String, now: Time) -> Self {
        Self {
            is_unknown: true,
            ..Self::new(boot, now)
        }
    }
}

pub(crate) fn path_key(shore: &PeerName, path: &PeerName) -> String {
    format!("{shore}/{path}")
}

/// What `path-budgets.json` holds. A key is `SHORE/PATH`.
pub(crate) type PathDays = BTreeMap<String, DailyCount>;

/// The count on disk is always at or ahead of the true one.
pub(crate) struct Budget {
    day: DailyCount,
    saved_bytes: u64,
}

impl Budget {
    pub(crate) fn new(stored: Option<DailyCount>, boot: String, now: Time) -> Self {
        let mut day = stored.unwrap_or_else(|| DailyCount::new(boot.clone(), now));
        let clocks = Clocks::new(boot, now);
        // The wall clock is believed only across a reboot, so that setting it neither renews
        // the budget nor delays it.
        if day.clocks.boot != clocks.boot {
            let downtime = clocks.wall.saturating_sub(day.clocks.wall).max(0) as u64;
            day.elapsed = day.elapsed.saturating_add(downtime);
            day.clocks = clocks;
        }
        let mut budget = Self {
            saved_bytes: day.bytes,
            day,
        };
        budget.advance_to(now);
        budget
    }

    pub(crate) fn advance_to(&mut self, now: Time) {
        let passed = seconds(now.moment).saturating_sub(self.day.clocks.since_boot);
        self.day.elapsed = self.day.elapsed.saturating_add(passed);
        self.day.clocks.since_boot = seconds(now.moment);
        self.day.clocks.wall = now.wall;
        if self.day.elapsed >= DAY_SECONDS {
            self.day.elapsed %= DAY_SECONDS;
            self.day.bytes = 0;
            self.day.began = 0;
            self.day.spent_before = 0;
            self.day.is_unknown = false;
            self.saved_bytes = 0;
        }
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
    pub(crate) fn spend(&mut self, bytes: u64, budget: Option<Size>) -> Option<DailyCount> {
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

    pub(crate) fn save_ahead(&mut self, ahead: u64) -> DailyCount {
        self.saved_bytes = self.day.bytes.saturating_add(ahead);
        DailyCount {
            bytes: self.saved_bytes,
            ..self.day.clone()
        }
    }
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
}
