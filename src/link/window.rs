//! How many bytes may be unacknowledged.
//!
//! Whatever is in flight is lost in a cut and delays an urgent message, and satellite
//! proxies buffer a great deal. So the window is only a little more than fills the path, and
//! never so much that more than a round trip of data waits in a queue.

use std::collections::VecDeque;
use std::time::Duration;

use super::error::LinkError;
use super::gauge::{Gauge, Sample};
use super::message::CHUNK_BYTES;
use crate::time::Moment;

/// The window over what fills the path. The excess is how a faster link is found.
const HEADROOM: f64 = 1.25;
/// This doubles the speed in each round trip, and covers the one that a lost packet holds up.
const WIDE_HEADROOM: f64 = 2.0;
/// After a hold-up, the window stays wide for this many chunks.
const WARY_CHUNKS: u32 = 500;
const LARGEST: f64 = 4_000_000.0;
/// As much as TCP sends at first. No guess opens the window further.
const LARGEST_BY_GUESS: f64 = 12_000.0;
/// With a round trip this short, two chunks already carry several Mbit/s.
const NEARBY: Duration = Duration::from_millis(20);

/// An answer is never overdue sooner than this.
pub(crate) const LEAST_PATIENCE: Duration = Duration::from_secs(8);
/// A chunk at 2.4 kbit/s, the slowest link that is allowed for before it has been measured.
const SLOWEST_CROSSING: Duration = Duration::from_secs(15);

/// How far the acknowledgements had got at some moment.
#[derive(Clone, Copy, Default)]
struct Progress {
    bytes: u64,
    at: Moment,
    /// When the last of those bytes had left.
    sent: Moment,
}

/// One unacknowledged chunk.
struct Flight {
    bytes: usize,
    sent: Moment,
    progress_then: Progress,
    filled_window: bool,
}

#[derive(Default)]
pub(super) struct Window {
    pub gauge: Gauge,
    flights: VecDeque<Flight>,
    in_flight: usize,
    progress: Progress,
    /// A round ends when a chunk that was sent after this many acknowledged bytes arrives.
    round_started_at: u64,
    wary_chunks: u32,
    /// How long the last acknowledgement was waited for, up to the slowest crossing.
    last_wait: Duration,
}

impl Window {
    pub(super) fn has_room(&self) -> bool {
        self.in_flight <= self.path_bytes() as usize + CHUNK_BYTES
    }

    fn path_bytes(&self) -> f64 {
        let seconds = match self.gauge.round_trip() {
            Some(round_trip) if round_trip > NEARBY => round_trip.as_secs_f64(),
            _ => return 0.0,
        };
        let is_wide = self.gauge.is_growing() || self.wary_chunks > 0;
        let headroom = if is_wide { WIDE_HEADROOM } else { HEADROOM };
        let measured = headroom * self.gauge.measured() * seconds;
        let guessed = self.gauge.guess.unwrap_or(0.0) * seconds;
        measured.min(LARGEST).max(guessed.min(LARGEST_BY_GUESS))
    }

    pub(super) fn sent(&mut self, bytes: usize, now: Moment) {
        if self.flights.is_empty() {
            // Time with nothing to send is not the path's.
            self.progress.at = now;
            self.progress.sent = now;
        }
        self.in_flight += bytes;
        self.flights.push_back(Flight {
            bytes,
            sent: now,
            progress_then: self.progress,
            filled_window: !self.has_room(),
        });
    }

    pub(super) fn acknowledge(&mut self, now: Moment) -> Result<(), LinkError> {
        let flight = self.flights.pop_front().ok_or(LinkError::OUT_OF_TURN)?;
        self.in_flight -= flight.bytes;
        if self.was_held_up(&flight, now) {
            self.wary_chunks = WARY_CHUNKS;
        } else {
            self.wary_chunks = self.wary_chunks.saturating_sub(1);
        }

        self.last_wait = now.since(self.progress.at).min(SLOWEST_CROSSING);

        let then = flight.progress_then;
        self.progress = Progress {
            bytes: self.progress.bytes + flight.bytes as u64,
            at: now,
            sent: flight.sent,
        };
        let starts_round = then.bytes >= self.round_started_at;
        if starts_round {
            self.round_started_at = self.progress.bytes;
        }
        let sample = Sample {
            bytes: self.progress.bytes - then.bytes,
            // Acknowledgements that were held up come in a burst, which is not the path's speed.
            interval: now.since(then.at).max(flight.sent.since(then.sent)),
            took: now.since(flight.sent),
            was_window_full: flight.filled_window,
            starts_round,
        };
        self.gauge.observe(&sample, now);
        Ok(())
    }

    /// Whether it came much later than was due, as when TCP has to send a packet again.
    fn was_held_up(&self, flight: &Flight, now: Moment) -> bool {
        let (Some(round_trip), Some(crossing)) = (self.gauge.round_trip(), self.crossing(flight))
        else {
            return false;
        };
        let due = self.progress.at.max(flight.sent + round_trip) + crossing;
        now > due + crossing.max(round_trip / 2)
    }

    fn crossing(&self, flight: &Flight) -> Option<Duration> {
        Duration::try_from_secs_f64(flight.bytes as f64 / self.gauge.speed()?).ok()
    }

    /// The shore has said that it is hearing the ship, and cannot answer yet.
    pub(super) fn expect_delay(&mut self) {
        if !self.flights.is_empty() {
            self.last_wait = SLOWEST_CROSSING;
        }
    }

    /// Twice as long as the next answer should take.
    pub(super) fn patience(&self) -> Duration {
        let mut expected = self.gauge.round_trip().unwrap_or_default();
        if let Some(flight) = self.flights.front() {
            let crossing = self.crossing(flight).unwrap_or(SLOWEST_CROSSING);
            expected = expected.saturating_add(crossing.max(self.last_wait));
        }
        expected.saturating_mul(2).max(LEAST_PATIENCE)
    }

    pub(super) fn in_flight(&self) -> usize {
        self.in_flight
    }
}
