//! Time as the daemons' cores are handed it. They never read a clock themselves.

use std::ops::Add;
use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_gettime};

/// A reading of the clock that starts at boot and never jumps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(Duration);

impl Moment {
    pub const BOOT: Self = Self(Duration::ZERO);

    /// Zero if `earlier` is in fact later.
    pub fn since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }

    pub fn earlier_by(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(duration))
    }
}

impl Add<Duration> for Moment {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration))
    }
}

/// Both clocks at one instant.
#[derive(Clone, Copy, Debug)]
pub struct Time {
    pub moment: Moment,
    /// Seconds since 1970. Someone may set this clock, so it orders nothing and times no wait.
    /// It gives files their age, dates what is shown, and places the budget's day.
    pub wall: i64,
}

impl Time {
    pub fn now() -> Self {
        let since_boot = clock_gettime(ClockId::Monotonic).try_into();
        let wall = jiff::Timestamp::try_from(SystemTime::now());
        Self {
            moment: Moment(since_boot.unwrap_or_default()),
            wall: wall.map_or(0, jiff::Timestamp::as_second),
        }
    }
}

/// The soonest of some deadlines, each of which may be absent.
pub fn earliest(deadlines: impl IntoIterator<Item = Option<Moment>>) -> Option<Moment> {
    deadlines.into_iter().flatten().min()
}

/// `first`, doubled once for each earlier failure, up to `longest`.
pub fn doubling(first: Duration, failures: u32, longest: Duration) -> Duration {
    first
        .saturating_mul(2u32.saturating_pow(failures))
        .min(longest)
}

/// A wall time, like `2026-12-31T23:59:00Z`. One that is out of range shows as 1970.
pub fn wall_text(seconds: i64) -> String {
    let time = jiff::Timestamp::from_second(seconds).unwrap_or_default();
    time.to_string()
}

/// Between two wall times. Zero if `then` lies ahead, as by another host's clock.
pub fn seconds_since(then: i64, now: i64) -> u64 {
    now.saturating_sub(then).max(0) as u64
}
