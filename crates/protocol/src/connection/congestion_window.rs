//! How many bytes may be unacknowledged, and when the next chunk may follow them.
//!
//! Whatever is in flight is lost in a cut and delays an urgent message, and satellite
//! proxies buffer a great deal. So the window is only a little more than fills the path, and
//! never so much that more than a round trip of data waits in a queue.

use std::collections::VecDeque;
use std::time::Duration;

use super::error::LinkError;
use super::path_estimator::{PathEstimator, Sample};
use crate::messages::definitions::CHUNK_BYTES;
use crate::time::Moment;

/// The window is this multiple of what fills the path. The excess is how a faster link is found.
const HEADROOM: f64 = 1.25;
/// The multiple while the measured speed is still growing. With the chunk that any window adds, it
/// about doubles the speed each round.
const GROWING_HEADROOM: f64 = 1.8;
/// The multiple while TCP repairs a loss. A packet that has to be repaired twice holds up three
/// round trips.
const REPAIR_HEADROOM: f64 = 4.0;
/// After a delay that looks like a lost packet, the path counts as lossy for this many chunks.
const LOSSY_CHUNKS: u32 = 1000;
/// Chunks leave at up to this many times the path's speed, so a burst overflows no buffer.
const BURST_SPEED: f64 = 2.5;
/// Makes up for timers that fire late.
const BURST_SLACK: Duration = Duration::from_millis(10);
const LARGEST: f64 = 4_000_000.0;
/// TCP's initial window. A guessed speed may open the window only to this plus what has been
/// acknowledged.
const FIRST_FLIGHT: u64 = 12_000;
/// With a round trip this short, two chunks already carry several Mbit/s.
const NEARBY: Duration = Duration::from_millis(20);

/// When the queue is kept short for glances, a chunk takes this long on the link, unless it would
/// then be mostly headers.
const PROMPT_CHUNK_SECONDS: f64 = 1.0;
const SMALLEST_PROMPT_CHUNK: usize = 700;
/// A queue that takes longer than this to drain costs more than a new connection does.
const LONGEST_QUEUE: Duration = Duration::from_secs(60);

/// An answer is never overdue sooner than this.
pub const LEAST_TIMEOUT: Duration = Duration::from_secs(8);
/// How long a chunk takes at 2.4 kbit/s, which is the slowest link that is allowed for before it
/// has been measured.
const SLOWEST_CROSSING: Duration = Duration::from_secs(15);

/// How long a progressive ship's chunks are, at this many bytes a second.
pub fn prompt_chunk_bytes(speed: f64) -> usize {
    ((PROMPT_CHUNK_SECONDS * speed) as usize).clamp(SMALLEST_PROMPT_CHUNK, CHUNK_BYTES)
}

/// How far the acknowledgements had got at some moment.
#[derive(Clone, Copy, Default)]
struct Progress {
    bytes: u64,
    at: Moment,
    /// When the last of those bytes had left.
    sent: Moment,
}

/// One unacknowledged chunk.
struct SentChunk {
    bytes: usize,
    sent: Moment,
    progress_then: Progress,
    filled_window: bool,
}

#[derive(Default)]
pub(crate) struct CongestionWindow {
    pub estimator: PathEstimator,
    flights: VecDeque<SentChunk>,
    in_flight: usize,
    progress: Progress,
    /// A round ends when a chunk that was sent after this many acknowledged bytes arrives.
    round_started_at: u64,
    /// Whether anything has been acknowledged since the path was last idle.
    is_flowing: bool,
    burst_ends: Moment,
    lossy_chunks: u32,
    /// Until this time, late acknowledgements are blamed on the last lost packet.
    repairing_until: Moment,
    /// How long the last acknowledgement was waited for, up to the slowest crossing.
    last_wait: Duration,
    /// Whether to spend some bytes on keeping the queue short, for a glance's sake.
    pub is_prompt: bool,
    /// How many acknowledgements in a row have come too slowly for all that is in flight.
    congested_acknowledgements: u32,
}

impl CongestionWindow {
    pub(super) fn chunk_bytes(&self) -> usize {
        if !self.is_prompt {
            return CHUNK_BYTES;
        }
        prompt_chunk_bytes(self.estimator.speed().unwrap_or(0.0))
    }

    /// Whether the link has slowed so much that what was sent before is in a glance's way.
    /// One late acknowledgement may be only a gap.
    pub(super) fn is_congested(&self) -> bool {
        self.is_prompt && self.congested_acknowledgements >= 2
    }

    fn watch_for_congestion(&mut self, flight: &SentChunk, now: Moment) {
        let wait = now.since(self.progress.at.max(flight.sent));
        let wait = wait.saturating_sub(self.estimator.round_trip().unwrap_or(wait));
        let chunks_behind = self.in_flight as f64 / flight.bytes.max(self.chunk_bytes()) as f64;
        if wait.as_secs_f64() * chunks_behind > LONGEST_QUEUE.as_secs_f64() {
            self.congested_acknowledgements += 1;
        } else {
            self.congested_acknowledgements = 0;
        }
    }

    /// When the next chunk may go. `None` if only an acknowledgement can make room.
    pub(super) fn room_at(&self) -> Option<Moment> {
        if self.in_flight <= self.chunk_bytes() {
            return Some(Moment::BOOT);
        }
        let room_at = if self.is_full() {
            self.room_during_repair()?
        } else {
            Moment::BOOT
        };
        Some(room_at.max(self.burst_ends.earlier_by(BURST_SLACK)))
    }

    fn is_full(&self) -> bool {
        let is_growing = self.is_flowing && self.estimator.is_growing();
        self.in_flight
            > self.size(if is_growing {
                GROWING_HEADROOM
            } else {
                HEADROOM
            })
    }

    fn size(&self, headroom: f64) -> usize {
        let seconds = match self.estimator.round_trip() {
            Some(round_trip) if round_trip > NEARBY => round_trip.as_secs_f64(),
            _ => 0.0,
        };
        let measured = headroom * self.estimator.measured() * seconds;
        let guessed = HEADROOM * self.estimator.guess().unwrap_or(0.0) * seconds;
        let trusted = guessed.min((FIRST_FLIGHT + self.progress.bytes) as f64);
        // Half a short chunk still keeps a slow link full, and takes a second off a glance's wait.
        let slack = match self.chunk_bytes() {
            CHUNK_BYTES => CHUNK_BYTES,
            short => short / 2,
        };
        measured.max(trusted).min(LARGEST) as usize + slack
    }

    /// Chunks behind a lost packet have crossed the link, though nothing says so yet. They are in
    /// nobody's way, so each stops counting at the time when it would have been acknowledged.
    fn room_during_repair(&self) -> Option<Moment> {
        if self.lossy_chunks == 0 || self.in_flight > self.size(REPAIR_HEADROOM) {
            return None;
        }
        let size = self.size(HEADROOM);
        // With a full window leaving in this time, no queue grows.
        let usual_flight = self.crossing(size + self.chunk_bytes())?;
        let mut counted = self.in_flight;
        let mut room_at = Moment::BOOT;
        for flight in &self.flights {
            if counted <= size {
                break;
            }
            counted -= flight.bytes;
            room_at = flight.sent + usual_flight;
        }
        if room_at < self.repairing_until {
            return Some(room_at);
        }
        // Acknowledgements that keep coming, however late, mean a queue and not a loss.
        let front = self.flights.front()?;
        Some(room_at.max(self.due(front)? + self.crossing(front.bytes)?))
    }

    pub(super) fn sent(&mut self, bytes: usize, now: Moment) {
        if self.flights.is_empty() {
            // Time in which there was nothing to send does not count against the path's speed.
            self.progress.at = now;
            self.progress.sent = now;
            self.is_flowing = false;
        }
        let crossing = self.crossing(bytes).unwrap_or_default();
        self.burst_ends = self.burst_ends.max(now) + crossing.div_f64(BURST_SPEED);
        self.in_flight += bytes;
        self.flights.push_back(SentChunk {
            bytes,
            sent: now,
            progress_then: self.progress,
            filled_window: self.is_full(),
        });
    }

    pub(super) fn acknowledge(&mut self, now: Moment) -> Result<(), LinkError> {
        let flight = self.flights.pop_front().ok_or(LinkError::OUT_OF_TURN)?;
        self.in_flight -= flight.bytes;
        self.is_flowing = true;
        self.watch_for_loss(&flight, now);
        self.watch_for_congestion(&flight, now);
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
        self.estimator.observe(&sample, now);
        Ok(())
    }

    /// An acknowledgement comes about a round trip late when TCP has had to send a packet again.
    fn watch_for_loss(&mut self, flight: &SentChunk, now: Moment) {
        self.lossy_chunks = self.lossy_chunks.saturating_sub(1);
        if let Some(round_trip) = self.estimator.round_trip()
            && let Some(crossing) = self.crossing(flight.bytes)
            && let Some(due) = self.due(flight)
            && now > due + crossing.max(round_trip / 2)
        {
            self.lossy_chunks = LOSSY_CHUNKS;
            self.repairing_until = now + round_trip;
        }
    }

    /// When the oldest unacknowledged chunk should be acknowledged.
    fn due(&self, flight: &SentChunk) -> Option<Moment> {
        let earliest = self
            .progress
            .at
            .max(flight.sent + self.estimator.round_trip()?);
        Some(earliest + self.crossing(flight.bytes)?)
    }

    fn crossing(&self, bytes: usize) -> Option<Duration> {
        let crossing = Duration::try_from_secs_f64(bytes as f64 / self.estimator.speed()?).ok()?;
        Some(crossing.min(SLOWEST_CROSSING))
    }

    /// The shore has said that it is hearing the ship, and cannot answer yet.
    pub(super) fn expect_delay(&mut self) {
        if !self.flights.is_empty() {
            self.last_wait = SLOWEST_CROSSING;
        }
    }

    /// Twice as long as the next answer should take, if this many bytes for other shores may be
    /// ahead of it.
    pub(crate) fn timeout(&self, others: usize) -> Duration {
        let mut expected = self.estimator.round_trip().unwrap_or_default();
        let own = self.flights.front().map_or(0, |flight| flight.bytes);
        if own + others > 0 {
            expected += self
                .crossing(own + others)
                .unwrap_or(SLOWEST_CROSSING)
                .max(self.last_wait);
        }
        LEAST_TIMEOUT.max(2 * expected)
    }

    pub(super) fn in_flight(&self) -> usize {
        self.in_flight
    }
}
