//! What acknowledgements show of a path: its round trip, its speed, and whether it is full.

use std::time::Duration;

use crate::time::Moment;

/// Keeps a measured speed finite.
const SHORTEST_INTERVAL: Duration = Duration::from_micros(100);
/// A speed is remembered for one or two periods in which the path is kept busy.
const ROUND_TRIPS_A_PERIOD: u32 = 8;
const SHORTEST_PERIOD: Duration = Duration::from_secs(2);
/// The path counts as full when this many round trips have not raised the speed by the factor
/// below.
const FLAT_ROUNDS: u32 = 3;
const GROWTH: f64 = 1.25;
/// A chunk that takes this many round trips has waited in a long queue.
const LONG_FLIGHT: f64 = 1.5;

/// What one acknowledgement showed.
pub(crate) struct Sample {
    /// The bytes that arrived in `interval`.
    pub bytes: u64,
    pub interval: Duration,
    /// From the chunk's leaving to its acknowledgement.
    pub took: Duration,
    /// Whether the chunk filled the window.
    pub was_window_full: bool,
    pub starts_round: bool,
}

/// Speeds are in bytes a second.
#[derive(Default)]
pub(crate) struct PathEstimator {
    /// The shortest round trip seen, which is the path's own with no queue.
    round_trip: Option<Duration>,
    /// A speed from a probe or an earlier connection. It stands until a queue shows the true speed.
    guess: Option<f64>,
    /// The guess again, kept until the speed stops growing. A queue while TCP is starting must
    /// shrink the window, but says nothing of what the next file will get.
    forecast: Option<f64>,
    best: f64,
    earlier_best: f64,
    period_began: Moment,
    speed_at_last_growth: f64,
    flat_rounds: u32,
    /// Whether the last sample showed a long queue. More in flight would then only overflow a
    /// buffer.
    is_queue_long: bool,
}

impl PathEstimator {
    pub(super) fn round_trip(&self) -> Option<Duration> {
        self.round_trip
    }

    /// Zero until something has been acknowledged.
    pub(super) fn measured(&self) -> f64 {
        self.best.max(self.earlier_best)
    }

    pub(super) fn speed(&self) -> Option<f64> {
        let speed = self.measured().max(self.guess.unwrap_or(0.0));
        if speed > 0.0 { Some(speed) } else { None }
    }

    pub(super) fn is_growing(&self) -> bool {
        self.flat_rounds < FLAT_ROUNDS && !self.is_queue_long
    }

    pub(super) fn observe(&mut self, sample: &Sample, now: Moment) {
        let round_trip = self.observe_round_trip(sample.took);
        self.is_queue_long = sample.took > round_trip.mul_f64(LONG_FLIGHT);
        let has_queued = sample.took > 2 * round_trip;
        if has_queued {
            self.guess = None;
        }

        // With too little to send, a low speed says nothing of the path.
        let was_busy = has_queued || sample.was_window_full;
        let period = SHORTEST_PERIOD.max(ROUND_TRIPS_A_PERIOD * round_trip);
        if was_busy && now.since(self.period_began) >= period {
            self.period_began = now;
            self.earlier_best = self.best;
            self.best = 0.0;
        }
        let seconds = sample.interval.max(SHORTEST_INTERVAL).as_secs_f64();
        self.best = self.best.max(sample.bytes as f64 / seconds);

        if was_busy && sample.starts_round {
            self.follow_growth();
        }
    }

    fn follow_growth(&mut self) {
        let speed = self.measured();
        if speed >= GROWTH * self.speed_at_last_growth {
            self.speed_at_last_growth = speed;
            self.flat_rounds = 0;
        } else {
            // A path that has slowed down may speed up again.
            self.speed_at_last_growth = self.speed_at_last_growth.min(speed);
            self.flat_rounds = self.flat_rounds.saturating_add(1);
            if self.flat_rounds >= FLAT_ROUNDS {
                self.forecast = None;
            }
        }
    }

    pub(super) fn guess(&self) -> Option<f64> {
        self.guess
    }

    pub(super) fn set_guess(&mut self, speed: f64) {
        self.guess = Some(speed);
        self.forecast = Some(speed);
    }

    /// What a file that is encoded now can expect.
    pub(super) fn likely_speed(&self) -> Option<f64> {
        Some(self.speed()?.max(self.forecast.unwrap_or(0.0)))
    }

    /// Returns the shortest round trip so far.
    pub(super) fn observe_round_trip(&mut self, took: Duration) -> Duration {
        let least = self.round_trip.unwrap_or(took).min(took);
        self.round_trip = Some(least);
        least
    }

    /// With no queue to explain it, a much longer round trip means that the path has changed.
    pub(super) fn observe_idle_round_trip(&mut self, took: Duration) {
        if self.round_trip.is_some_and(|least| took >= 2 * least) {
            self.round_trip = None;
        }
        self.observe_round_trip(took);
    }
}
