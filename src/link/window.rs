//! How many bytes may be unacknowledged.
//!
//! Whatever is in flight is lost in a cut and delays an urgent message, and satellite
//! proxies buffer a great deal. So the window is only a little more than fills the path.

use std::collections::VecDeque;

use super::Moment;
use super::message::CHUNK_BYTES;

const LARGEST: f64 = 4_000_000.0;

struct Flight {
    bytes: usize,
    sent: Moment,
    acknowledged_then: u64,
}

#[derive(Default)]
pub struct Window {
    flights: VecDeque<Flight>,
    in_flight: usize,
    acknowledged: u64,
    round_trip: Option<Moment>,
    /// Bytes a second: the best lately seen.
    rate: f64,
}

impl Window {
    pub fn has_room(&self, chunk: usize) -> bool {
        let path = 1.5 * self.rate * self.round_trip.unwrap_or_default().as_secs_f64();
        self.in_flight + chunk <= (path.min(LARGEST) as usize + CHUNK_BYTES).max(2 * CHUNK_BYTES)
    }

    pub fn sent(&mut self, bytes: usize, now: Moment) {
        self.in_flight += bytes;
        self.flights.push_back(Flight { bytes, sent: now, acknowledged_then: self.acknowledged });
    }

    /// False if nothing was in flight.
    pub fn acknowledge(&mut self, now: Moment) -> bool {
        let Some(flight) = self.flights.pop_front() else { return false };
        self.in_flight -= flight.bytes;
        self.acknowledged += flight.bytes as u64;
        let took = now.saturating_sub(flight.sent);
        self.observe_round_trip(took);
        self.rate =
            (0.9 * self.rate).max((self.acknowledged - flight.acknowledged_then) as f64 / took.as_secs_f64().max(1e-4));
        true
    }

    pub fn observe_round_trip(&mut self, took: Moment) {
        self.round_trip = Some(self.round_trip.map_or(took, |least| least.min(took)));
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }
}
