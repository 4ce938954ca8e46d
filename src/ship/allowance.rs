//! What the ship may put on its satellite link: the rate limit and the daily budget, shared by all shores.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::link::message::{CHUNK_BYTES, CHUNK_OVERHEAD};
use crate::service::units::Rate;
use crate::service::{durable, wall_seconds};

const DAY: u64 = 86_400;

/// Gives out turns to send, in the order in which they are asked for.
#[derive(Default)]
pub(super) struct Pacer {
    free_at: Option<Instant>,
}

impl Pacer {
    /// Under a very low rate chunks shrink, so that each takes a few seconds at most.
    pub(super) fn chunk_bytes(rate: Option<Rate>) -> usize {
        rate.map_or(CHUNK_BYTES, |rate| {
            ((4.0 * rate.0) as usize).clamp(128, CHUNK_BYTES)
        })
    }

    pub(super) fn reserve(&mut self, bytes: usize, rate: Option<Rate>, now: Instant) -> Instant {
        // A little slack makes up for timers that fire late.
        let earliest = now.checked_sub(Duration::from_millis(20)).unwrap_or(now);
        let turn = self
            .free_at
            .map_or(earliest, |free_at| free_at.max(earliest));
        self.free_at = rate
            .map(|rate| turn + Duration::from_secs_f64((bytes + CHUNK_OVERHEAD) as f64 / rate.0));
        turn
    }
}

/// Both clocks at one instant.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Clocks {
    boot: String,
    since_boot: u64,
    wall: i64,
}

impl Clocks {
    pub(super) fn now() -> Self {
        static BOOT: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
            std::fs::read_to_string("/proc/sys/kernel/random/boot_id")
                .unwrap_or_default()
                .trim()
                .to_owned()
        });
        let since_boot = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic)
            .tv_sec
            .unsigned_abs();
        Self {
            boot: BOOT.clone(),
            since_boot,
            wall: wall_seconds(),
        }
    }

    /// The wall clock is believed only across a reboot, so setting it neither renews the budget nor delays it.
    fn seconds_since(&self, earlier: &Self) -> u64 {
        if self.boot == earlier.boot {
            self.since_boot.saturating_sub(earlier.since_boot)
        } else {
            self.wall.saturating_sub(earlier.wall).max(0) as u64
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Day {
    bytes: u64,
    /// Seconds of the day that had passed at `clocks`.
    elapsed: u64,
    clocks: Clocks,
}

/// Counts the day's bytes. The count on disk is always at or ahead of the true one.
pub(super) struct Meter {
    path: PathBuf,
    day: Day,
    saved_bytes: u64,
}

impl Meter {
    pub(super) fn open(path: PathBuf, now: Clocks) -> Self {
        let day = durable::load(&path).unwrap_or(Day {
            bytes: 0,
            elapsed: now.wall.rem_euclid(DAY as i64) as u64,
            clocks: now,
        });
        Self {
            path,
            saved_bytes: day.bytes,
            day,
        }
    }

    pub(super) fn today(&mut self, now: Clocks) -> u64 {
        self.day.elapsed = self
            .day
            .elapsed
            .saturating_add(now.seconds_since(&self.day.clocks));
        self.day.clocks = now;
        if self.day.elapsed >= DAY {
            (self.day.bytes, self.day.elapsed, self.saved_bytes) = (0, self.day.elapsed % DAY, 0);
        }
        self.day.bytes
    }

    pub(super) fn spend(&mut self, bytes: u64, budget: Option<u64>, now: Clocks) {
        self.day.bytes = self.today(now).saturating_add(bytes);
        if self.day.bytes > self.saved_bytes {
            // Saving ahead spares the disk; a crash then costs at most this much of the budget.
            self.save(budget.map_or(1 << 18, |budget| (budget / 200).clamp(4096, 1 << 20)));
        }
    }

    pub(super) fn save(&mut self, ahead: u64) {
        self.saved_bytes = self.day.bytes.saturating_add(ahead);
        // On a full disk the count lives on in memory, and sending is what frees the disk.
        let _ = durable::save(
            &self.path,
            &Day {
                bytes: self.saved_bytes,
                ..self.day.clone()
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clocks(boot: &str, since_boot: u64, wall: i64) -> Clocks {
        Clocks {
            boot: boot.to_owned(),
            since_boot,
            wall,
        }
    }

    #[test]
    fn the_count_survives_a_crash_ignores_clock_jumps_and_renews_at_midnight() {
        let folder = tempfile::tempdir().unwrap();
        let (path, noon) = (folder.path().join("budget.json"), 100 * DAY as i64 + 43_200);
        Meter::open(path.clone(), clocks("a", 0, noon)).spend(
            500_000,
            Some(1_000_000),
            clocks("a", 0, noon),
        );
        let mut meter = Meter::open(path, clocks("a", 10, noon + 10));
        assert_eq!(meter.today(clocks("a", 10, noon + 10)), 505_000);
        assert_eq!(meter.today(clocks("a", 20, noon + 9 * DAY as i64)), 505_000);
        assert_eq!(meter.today(clocks("a", 43_199, 0)), 505_000);
        assert_eq!(meter.today(clocks("a", 43_200, 0)), 0);
    }

    #[test]
    fn across_a_reboot_the_wall_clock_tells_how_long_it_took() {
        let folder = tempfile::tempdir().unwrap();
        let mut meter = Meter::open(folder.path().join("budget.json"), clocks("a", 500, 0));
        meter.spend(7, None, clocks("a", 500, 0));
        assert_eq!(meter.today(clocks("b", 5, 3600)), 7);
        assert_eq!(meter.today(clocks("c", 5, DAY as i64)), 0);
    }

    #[test]
    fn turns_are_spaced_by_the_rate() {
        let (mut pacer, now, bytes) = (Pacer::default(), Instant::now(), 1000 - CHUNK_OVERHEAD);
        let turns = [(); 3].map(|()| pacer.reserve(bytes, Some(Rate(500.0)), now));
        assert_eq!(turns.map(|turn| (turn - turns[0]).as_secs()), [0, 2, 4]);
    }
}
