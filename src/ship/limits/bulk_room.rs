//! How much of a budget bulk files may spend, which is what the others are not expected to need.

use std::collections::VecDeque;
use std::time::Duration;

use uflink_protocol::time::Moment;

use super::budget::LEAST_USEFUL_BYTES;
use super::limit::Limit;

const DAY: Duration = Duration::from_secs(86_400);
const HOUR: Duration = Duration::from_secs(3600);
/// What the messages about one file take, beside its frame.
const BYTES_A_FILE: u64 = 600;
/// For the headers of packets, and for weather that gets worse.
const MARGIN: f64 = 1.5;
const HEARTBEAT_BYTES_A_DAY: f64 = 300_000.0;
/// A frame that the budget has stopped goes on when it can get this part of the budget further.
const STEPS_A_DAY: u64 = 100;

/// What one shore has been sent over the last day, apart from bulk files.
pub(crate) struct Usage {
    since: Moment,
    /// Bytes, by the start of each hour that had any.
    hours: VecDeque<(Moment, u64)>,
}

/// What the files that are not bulk will take, for one shore.
#[derive(Clone, Copy, Default)]
pub(crate) struct ExpectedNeed {
    waiting_bytes: u64,
    bytes_a_day: f64,
    /// Whether a whole day has been seen.
    is_sure: bool,
}

impl Usage {
    pub(crate) fn new(now: Moment) -> Self {
        Self {
            since: now,
            hours: VecDeque::new(),
        }
    }

    pub(crate) fn add(&mut self, frame_bytes: u64, now: Moment) {
        self.hours.retain(|&(start, _)| now.since(start) < DAY);
        let bytes = frame_bytes + BYTES_A_FILE;
        match self.hours.back_mut() {
            Some((start, sum)) if now.since(*start) < HOUR => *sum += bytes,
            _ => self.hours.push_back((now, bytes)),
        }
    }

    /// What has come within less than one `interval` between volumes is taken to come once in each.
    pub(crate) fn expected(
        &self,
        waiting_bytes: u64,
        interval: Duration,
        now: Moment,
    ) -> ExpectedNeed {
        let recent = self
            .hours
            .iter()
            .filter(|&&(start, _)| now.since(start) < DAY);
        let bytes: u64 = recent.map(|(_, bytes)| bytes).sum();
        let seen = now.since(self.since).max(interval).min(DAY);
        ExpectedNeed {
            waiting_bytes,
            bytes_a_day: MARGIN * bytes as f64 * DAY.div_duration_f64(seen) + HEARTBEAT_BYTES_A_DAY,
            is_sure: seen == DAY,
        }
    }
}

/// In bytes.
#[derive(Clone, Copy)]
pub(crate) struct BulkRoom {
    left: u64,
    step: u64,
}

impl BulkRoom {
    /// `None` without a budget. `sharers` is how many shores spend from it.
    pub(super) fn of(
        limit: &Limit,
        need: ExpectedNeed,
        sharers: usize,
        is_spread: bool,
    ) -> Option<Self> {
        let size = limit.allowance?.0;
        let mut bytes_a_day = need.bytes_a_day * sharers as f64;
        // The others may need their whole share of the rest of the day. If the budget is spread,
        // they cannot go at all once spending is ahead of that line.
        if is_spread || !need.is_sure {
            bytes_a_day = bytes_a_day.max(size as f64);
        }
        let to_come = bytes_a_day * limit.budget.time_left().div_duration_f64(DAY);
        let waiting = need.waiting_bytes.saturating_mul(sharers as u64);
        let kept = (to_come as u64)
            .saturating_add(waiting)
            .saturating_add(2 * LEAST_USEFUL_BYTES);
        Some(Self {
            left: limit.left().saturating_sub(kept),
            step: size / STEPS_A_DAY,
        })
    }

    /// The room that is within both budgets.
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            step: self.step.min(other.step),
        }
    }

    pub(crate) fn is_used_up(self) -> bool {
        self.left == 0
    }

    /// Whether it is worth starting or resuming a frame of this length.
    pub(crate) fn allows(self, cost: u64) -> bool {
        self.left > cost.min(self.step)
    }
}

#[cfg(test)]
mod tests {
    use uflink_protocol::time::Time;

    use super::*;
    use crate::service::settings::units::Size;
    use crate::ship::limits::budget::Budget;

    const MEGABYTE: u64 = 1_000_000;

    /// Of a budget of 100 MB at noon, after the others have been sent this much each hour.
    fn megabytes_left(hourly: u64, hours: u32) -> u64 {
        let mut usage = Usage::new(Moment::BOOT);
        for hour in 1..=hours {
            usage.add(hourly, Moment::BOOT + hour * HOUR);
        }
        let now = Time {
            moment: Moment::BOOT + hours * HOUR,
            wall: 12 * 3600,
        };
        let mut limit = Limit::new(Budget::new(None, String::new(), now));
        limit.allowance = Some(Size(100 * MEGABYTE));
        let need = usage.expected(0, HOUR / 12, now.moment);
        BulkRoom::of(&limit, need, 1, false).unwrap().left / MEGABYTE
    }

    #[test]
    fn the_others_keep_their_share_of_the_day_until_a_day_has_shown_that_they_need_less() {
        assert_eq!(megabytes_left(MEGABYTE, 2), 49);
        assert_eq!(megabytes_left(MEGABYTE, 30), 81);
    }

    #[test]
    fn nothing_is_left_if_the_others_will_need_it_all() {
        assert_eq!(megabytes_left(6 * MEGABYTE, 2), 0);
    }
}
