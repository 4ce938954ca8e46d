//! How many bytes may be unacknowledged.
//!
//! Whatever is in flight is lost in a cut and delays an urgent message, and satellite
//! proxies buffer a great deal. So the window is only a little more than fills the path.

use std::collections::VecDeque;

use super::Moment;
use super::message::CHUNK_BYTES;

const LARGEST: f64 = 4_000_000.0;
/// With a round trip this short, two chunks already carry several Mbit/s.
const NEARBY: Moment = Moment::from_millis(20);
/// A rate is remembered for between this many round trips and twice as many.
const REMEMBERED_ROUNDS: u64 = 4;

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
    round_trip: Option<Moment>,
    /// The best rates, in bytes a second, of this period and the last.
    rates: [f64; 2],
    rounds: u64,
    round_started_at: u64,
}

impl Window {
    pub(super) fn has_room(&self) -> bool {
        let path = self
            .round_trip
            .filter(|&least| least > NEARBY)
            .map_or(0.0, |least| self.rate() * least.as_secs_f64());
        self.in_flight <= (1.25 * path).min(LARGEST) as usize + CHUNK_BYTES
    }

    pub(super) fn sent(&mut self, bytes: usize, now: Moment) {
        self.in_flight += bytes;
        self.flights.push_back(Flight {
            bytes,
            sent: now,
            acknowledged_then: self.acknowledged,
        });
    }

    /// False if nothing was in flight.
    pub(super) fn acknowledge(&mut self, now: Moment) -> bool {
        let Some(flight) = self.flights.pop_front() else {
            return false;
        };
        self.in_flight -= flight.bytes;
        self.acknowledged += flight.bytes as u64;
        let took = now.saturating_sub(flight.sent);
        self.observe_round_trip(took, false);
        if flight.acknowledged_then >= self.round_started_at {
            (self.rounds, self.round_started_at) = (self.rounds + 1, self.acknowledged);
            if self.rounds.is_multiple_of(REMEMBERED_ROUNDS) {
                self.rates = [0.0, self.rates[0]];
            }
        }
        let sample =
            (self.acknowledged - flight.acknowledged_then) as f64 / took.as_secs_f64().max(1e-4);
        self.rates[0] = self.rates[0].max(sample);
        true
    }

    /// The least round trip is the path's own. A much longer one over an idle link means that the path has changed.
    pub(super) fn observe_round_trip(&mut self, took: Moment, was_idle: bool) {
        let least = self
            .round_trip
            .filter(|&least| !was_idle || took < 2 * least);
        self.round_trip = Some(least.map_or(took, |least| least.min(took)));
    }

    pub(super) fn in_flight(&self) -> usize {
        self.in_flight
    }

    pub(super) fn rate(&self) -> f64 {
        self.rates[0].max(self.rates[1])
    }
}
