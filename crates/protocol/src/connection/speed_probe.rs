//! Timing a link before any file has crossed it.
//!
//! An empty message and a padded one go together. The padding's time on the link is the speed.

use std::time::Duration;

use bytes::Bytes;

use super::path_estimator::PathEstimator;
use crate::messages::definitions::ShipMessage;
use crate::time::Moment;

/// At 200 kbit/s this much padding takes 40 ms, which is long enough to time.
static PADDING: [u8; 1000] = [0; 1000];

/// A busy host delays an answer by this much, so a link that is quicker cannot be timed.
const NOISE: Duration = Duration::from_millis(5);
/// A link that is too quick to time is taken to be as fast as TCP's slow start, which reaches this
/// many bytes a round trip within one volume.
const FLIGHT_WITHIN_A_VOLUME: f64 = 200_000.0;

pub(crate) enum Probing {
    Waits,
    /// The messages are to go again.
    Repeats,
    Done,
}

pub(crate) struct Probe {
    sent: Moment,
    has_first_echo: bool,
    is_repeat: bool,
}

impl Probe {
    pub(crate) fn new(now: Moment) -> Self {
        Self {
            sent: now,
            has_first_echo: false,
            is_repeat: false,
        }
    }

    pub(crate) fn messages() -> [ShipMessage; 2] {
        [Bytes::new(), Bytes::from_static(&PADDING)].map(ShipMessage::Probe)
    }

    pub(super) fn on_echo(&mut self, estimator: &mut PathEstimator, now: Moment) -> Probing {
        let took = now.since(self.sent);
        let round_trip = estimator.observe_round_trip(took);
        if !self.has_first_echo {
            self.has_first_echo = true;
            return Probing::Waits;
        }
        // A packet that had to be sent again makes any link look slow.
        if took > 2 * round_trip && !self.is_repeat {
            *self = Self {
                is_repeat: true,
                ..Self::new(now)
            };
            return Probing::Repeats;
        }
        estimator.set_guess(speed_from(took - round_trip, round_trip));
        Probing::Done
    }
}

fn speed_from(crossing: Duration, round_trip: Duration) -> f64 {
    let timed = PADDING.len() as f64 / crossing.max(NOISE).as_secs_f64();
    if crossing > NOISE {
        return timed;
    }
    timed.max(FLIGHT_WITHIN_A_VOLUME / round_trip.max(NOISE).as_secs_f64())
}
