//! What frames cost on a link, in IP bytes. `benches/tcp.py` checks it against the real daemons.

use std::time::Duration;

use uflink_protocol::messages::CHUNK_BYTES;
use uflink_protocol::{Layer, prompt_chunk_bytes};

use super::sample::Sample;
use crate::service::settings::units::DAY_SECONDS;
use crate::ship::Mode;

/// The headers of IPv4 and of TCP with timestamps, and what a packet of 1,500 bytes holds beside.
const PACKET_HEADERS: f64 = 52.0;
const PACKET_PAYLOAD: f64 = 1448.0;
/// What TLS and the framing add to a chunk.
const CHUNK_FRAMING: usize = 30;

/// The shore's receipt for a chunk, and the acknowledgements that TCP adds both ways.
const AROUND_A_CHUNK: Traffic = Traffic {
    up: 20.0,
    down: 145.0,
};
/// The offer and its answers.
const AROUND_A_FRAME: Traffic = Traffic {
    up: 300.0,
    down: 200.0,
};
/// The reports that tell the shore of a file, and their answers.
const AROUND_A_FILE: Traffic = Traffic {
    up: 170.0,
    down: 110.0,
};
/// A ping and its answer. An idle link has one in each third of `link-timeout`.
const HEARTBEAT: Traffic = Traffic {
    up: 129.0,
    down: 77.0,
};
const HEARTBEATS_A_TIMEOUT: f64 = 3.0;

/// IP bytes towards the shore, and back.
#[derive(Clone, Copy, Default)]
struct Traffic {
    up: f64,
    down: f64,
}

impl Traffic {
    fn add(&mut self, other: Self, times: f64) {
        self.up += times * other.up;
        self.down += times * other.down;
    }

    fn both_ways(self) -> f64 {
        self.up + self.down
    }
}

/// How much of each volume is sent.
#[derive(Clone, Copy)]
pub(super) struct Delivery {
    pub mode: Mode,
    /// The finest layer.
    pub up_to: Layer,
}

impl Delivery {
    pub(super) fn layers(self) -> Vec<Layer> {
        let all: &[Layer] = match self.mode {
            Mode::Lossless => &[Layer::Exact],
            Mode::Reduced => &[Layer::Reduced],
            Mode::PreviewThenLossless => &[Layer::Reduced, Layer::Exact],
            Mode::Progressive => &[Layer::Glance, Layer::Sketch, Layer::Reduced, Layer::Exact],
        };
        Vec::from_iter(all.iter().copied().filter(|&layer| layer <= self.up_to))
    }
}

pub(super) struct Airtime<'a> {
    pub sample: &'a Sample,
    pub interval: Duration,
    pub link_timeout: Duration,
}

impl Airtime<'_> {
    pub(super) fn volumes_a_day(&self) -> f64 {
        DAY_SECONDS as f64 / self.interval.as_secs_f64()
    }

    /// The length of one layer's frame, for each file that has that layer.
    fn frames(&self, mode: Mode, layer: Layer) -> impl Iterator<Item = usize> {
        let whole = Delivery {
            mode,
            up_to: Layer::Exact,
        };
        let is_first = whole.layers().first() == Some(&layer);
        let frames = self.sample.files.iter().flat_map(|file| &file.frames);
        let own = frames.filter(move |frame| frame.layer == layer);
        own.map(move |frame| {
            if is_first {
                frame.alone
            } else {
                frame.after_lower
            }
        })
    }

    /// One layer's frame, as a mean over the volumes.
    pub(super) fn frame_bytes(&self, mode: Mode, layer: Layer) -> f64 {
        self.frames(mode, layer).sum::<usize>() as f64 / self.sample.files.len() as f64
    }

    /// In both directions, as a budget counts them. `speed` is the link's in bytes a second, if
    /// that is known.
    pub(super) fn bytes_a_volume(&self, delivery: Delivery, speed: Option<f64>) -> f64 {
        self.traffic(delivery, speed).both_ways()
    }

    /// What a volume's time costs, even if nothing of the volume is sent.
    pub(super) fn idle_bytes_a_volume(&self) -> f64 {
        self.idle_traffic(self.interval.as_secs_f64()).both_ways()
    }

    /// The speed towards the shore, in bytes a second, at which a volume takes its whole interval.
    pub(super) fn slowest_link(&self, delivery: Delivery) -> f64 {
        // A slower link has shorter chunks, and so more headers. A few rounds settle that.
        let mut speed = f64::MAX;
        for _ in 0..8 {
            speed = self.traffic(delivery, Some(speed)).up / self.interval.as_secs_f64();
        }
        speed
    }

    fn traffic(&self, delivery: Delivery, speed: Option<f64>) -> Traffic {
        let chunk_bytes = match (delivery.mode, speed) {
            (Mode::Progressive, Some(speed)) => prompt_chunk_bytes(speed),
            _ => CHUNK_BYTES,
        };
        let mut traffic = Traffic::default();
        let share = 1.0 / self.sample.files.len() as f64;
        for layer in delivery.layers() {
            for length in self.frames(delivery.mode, layer) {
                traffic.add(AROUND_A_FRAME, share);
                traffic.add(chunk(chunk_bytes), share * (length / chunk_bytes) as f64);
                traffic.add(chunk(length % chunk_bytes), share);
            }
        }
        let busy_seconds = speed.map_or(0.0, |speed| traffic.up / speed);
        traffic.add(
            self.idle_traffic(self.interval.as_secs_f64() - busy_seconds),
            1.0,
        );
        traffic
    }

    fn idle_traffic(&self, seconds: f64) -> Traffic {
        let heartbeats = HEARTBEATS_A_TIMEOUT * seconds / self.link_timeout.as_secs_f64();
        let mut traffic = AROUND_A_FILE;
        // The volume itself puts off the next heartbeat.
        traffic.add(HEARTBEAT, (heartbeats - 0.5).max(0.0));
        traffic
    }
}

fn chunk(length: usize) -> Traffic {
    let on_stream = (length + CHUNK_FRAMING) as f64;
    let packets = (on_stream / PACKET_PAYLOAD).ceil();
    Traffic {
        up: AROUND_A_CHUNK.up + on_stream + packets * PACKET_HEADERS,
        ..AROUND_A_CHUNK
    }
}
