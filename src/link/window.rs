//! How many bytes may be unacknowledged.
//!
//! Whatever is in flight is lost in a cut and delays an urgent message, and satellite
//! proxies buffer a great deal. So the window is only a little more than fills the path.

use std::collections::VecDeque;
use std::time::Duration;

use super::error::LinkError;
use super::message::CHUNK_BYTES;
use crate::time::Moment;

/// The window over what fills the path. The excess is how a faster link is found.
const HEADROOM: f64 = 1.25;
const LARGEST: f64 = 4_000_000.0;
/// With a round trip this short, two chunks already carry several Mbit/s.
const NEARBY: Duration = Duration::from_millis(20);
/// Keeps a measured rate finite.
const SHORTEST_FLIGHT: Duration = Duration::from_micros(100);
/// A rate is remembered for between this many round trips and twice as many.
const REMEMBERED_ROUNDS: u64 = 4;

/// One unacknowledged chunk.
struct Flight {
    bytes: usize,
    sent: Moment,
    acknowledged_then: u64,
}

#[derive(Default)]
pub(super) struct Window {
    flights: VecDeque<Flight>,
    in_flight: usize,
    acknowledged: u64,
    /// The least seen, which is the path's own, with no queue.
    round_trip: Option<Duration>,
    /// The best rates of this period and the last, in bytes a second.
    best_rate: f64,
    earlier_best_rate: f64,
    rounds: u64,
    /// A round ends when a chunk that was sent after this many acknowledged bytes arrives.
    round_started_at: u64,
}

impl Window {
    pub(super) fn has_room(&self) -> bool {
        let path_bytes = match self.round_trip {
            Some(round_trip) if round_trip > NEARBY => self.rate() * round_trip.as_secs_f64(),
            _ => 0.0,
        };
        self.in_flight <= (HEADROOM * path_bytes).min(LARGEST) as usize + CHUNK_BYTES
    }

    pub(super) fn sent(&mut self, bytes: usize, now: Moment) {
        self.in_flight += bytes;
        self.flights.push_back(Flight {
            bytes,
            sent: now,
            acknowledged_then: self.acknowledged,
        });
    }

    pub(super) fn acknowledge(&mut self, now: Moment) -> Result<(), LinkError> {
        let flight = self.flights.pop_front().ok_or(LinkError::OUT_OF_TURN)?;
        self.in_flight -= flight.bytes;
        self.acknowledged += flight.bytes as u64;
        let took = now.since(flight.sent);
        self.observe_round_trip(took);
        if flight.acknowledged_then >= self.round_started_at {
            self.start_round();
        }
        let arrived = self.acknowledged - flight.acknowledged_then;
        let rate = arrived as f64 / took.max(SHORTEST_FLIGHT).as_secs_f64();
        self.best_rate = self.best_rate.max(rate);
        Ok(())
    }

    fn start_round(&mut self) {
        self.rounds += 1;
        self.round_started_at = self.acknowledged;
        if self.rounds.is_multiple_of(REMEMBERED_ROUNDS) {
            self.earlier_best_rate = self.best_rate;
            self.best_rate = 0.0;
        }
    }

    pub(super) fn observe_round_trip(&mut self, took: Duration) {
        self.round_trip = Some(self.round_trip.unwrap_or(took).min(took));
    }

    /// With no queue to explain it, a much longer round trip means that the path has changed.
    pub(super) fn observe_idle_round_trip(&mut self, took: Duration) {
        if self.round_trip.is_some_and(|least| took >= 2 * least) {
            self.round_trip = None;
        }
        self.observe_round_trip(took);
    }

    pub(super) fn in_flight(&self) -> usize {
        self.in_flight
    }

    pub(super) fn rate(&self) -> f64 {
        self.best_rate.max(self.earlier_best_rate)
    }
}
