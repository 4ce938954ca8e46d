//! The link: for each path and direction, a queue of fixed rate with a delay.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::ConnectionId;
use uflink_protocol::time::Moment;

use crate::unstable::simulation::event_queue::EventQueue;

/// What TLS and the framing add to each message.
const RECORD_OVERHEAD: u64 = 24;
/// For TCP and TLS together, each way.
const HANDSHAKE_BYTES: u64 = 500;
pub(crate) const MOST_PATHS: usize = 2;
/// What a terminal has taken from TCP. The rest of a queue is still in its socket.
const MODEM_BYTES: u64 = 15_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    ToShore,
    ToShip,
}

pub(crate) enum Packet {
    /// The handshake.
    Open,
    Message(Vec<u8>),
    Close,
}

impl Packet {
    fn length(&self) -> u64 {
        match self {
            Self::Message(message) => length_on_wire(message),
            Self::Open => HANDSHAKE_BYTES,
            Self::Close => 0,
        }
    }
}

pub(crate) struct Arrival {
    pub wire: ConnectionId,
    pub shore: usize,
    pub direction: Direction,
    pub packet: Packet,
}

/// One satellite terminal.
#[derive(Default)]
pub(crate) struct Terminal {
    /// Nothing gets through, and nobody is told.
    pub is_dark: bool,
    /// Handshakes get through, and chunks do not.
    pub drops_large_packets: bool,
    /// What it has been given to send, in both directions.
    pub bytes: u64,
    /// By `Direction`.
    free_at: [Moment; 2],
}

struct Wire {
    shore: usize,
    path: usize,
    /// By `Direction`. Nothing more arrives that way.
    is_stalled: [bool; 2],
    /// How many messages the ship has sent, and when the last of them arrives.
    messages: u64,
    last_arrival: Moment,
    /// Whatever is still on its way is lost.
    is_reset: bool,
}

pub(crate) struct Network {
    pub bytes_a_second: f64,
    /// One way.
    pub delay: Duration,
    pub is_down: bool,
    pub terminals: [Terminal; MOST_PATHS],
    /// One in so many of the ship's messages comes a round trip late, and holds up those behind it.
    pub repairs_one_in: Option<u64>,
    /// No message arrives but those that are injected, and neither end sees the other hang up.
    pub is_puppet: bool,
    /// If present, it gets each message as it arrives.
    pub recording: Option<Vec<(Direction, Vec<u8>)>>,
    wires: BTreeMap<ConnectionId, Wire>,
    last_wire: ConnectionId,
    arrivals: EventQueue<Arrival>,
}

pub(super) fn length_on_wire(message: &[u8]) -> u64 {
    message.len() as u64 + RECORD_OVERHEAD
}

impl Network {
    pub(crate) fn new(bytes_a_second: f64, delay: Duration) -> Self {
        Self {
            bytes_a_second,
            delay,
            is_down: false,
            terminals: Default::default(),
            repairs_one_in: None,
            is_puppet: false,
            recording: None,
            wires: BTreeMap::new(),
            last_wire: ConnectionId::default(),
            arrivals: EventQueue::default(),
        }
    }

    /// `None` while the path is dark.
    pub(super) fn dial(&mut self, shore: usize, path: usize, now: Moment) -> Option<ConnectionId> {
        if self.terminals[path].is_dark {
            return None;
        }
        let wire = self.last_wire.advance();
        self.wires.insert(
            wire,
            Wire {
                shore,
                path,
                is_stalled: [false; 2],
                messages: 0,
                last_arrival: now,
                is_reset: false,
            },
        );
        if self.is_down {
            self.reset(wire, Direction::ToShip, now);
        } else {
            self.send(wire, Direction::ToShore, Packet::Open, now);
        }
        Some(wire)
    }

    pub(crate) fn send(
        &mut self,
        id: ConnectionId,
        direction: Direction,
        packet: Packet,
        now: Moment,
    ) {
        const LARGE_PACKET: u64 = 1400;

        let Some(wire) = self.wires.get_mut(&id) else {
            return;
        };
        if self.is_puppet && matches!(packet, Packet::Message(_)) {
            return;
        }
        let length = packet.length();
        let terminal = &mut self.terminals[wire.path];
        if terminal.drops_large_packets && length > LARGE_PACKET {
            wire.is_stalled[direction as usize] = true;
        }
        if wire.is_stalled[direction as usize] {
            return;
        }

        terminal.bytes += length;
        let free_at = &mut terminal.free_at[direction as usize];
        *free_at =
            (*free_at).max(now) + Duration::from_secs_f64(length as f64 / self.bytes_a_second);
        let arrival = Arrival {
            wire: id,
            shore: wire.shore,
            direction,
            packet,
        };
        let mut at = *free_at + self.delay;
        if let (Some(one_in), Direction::ToShore) = (self.repairs_one_in, direction) {
            wire.messages += 1;
            if wire.messages.is_multiple_of(one_in) {
                at = at + 2 * self.delay;
            }
            at = at.max(wire.last_arrival);
            wire.last_arrival = at;
        }
        self.arrivals.add(at, arrival);
    }

    /// Delivers a message on the first connection, at once.
    pub(crate) fn inject(&mut self, direction: Direction, message: Vec<u8>, now: Moment) {
        if let Some((&id, wire)) = self.wires.first_key_value() {
            self.arrivals.add(
                now,
                Arrival {
                    wire: id,
                    shore: wire.shore,
                    direction,
                    packet: Packet::Message(message),
                },
            );
        }
    }

    /// Ends a connection abruptly, and tells the end that `direction` leads to.
    pub(crate) fn reset(&mut self, id: ConnectionId, direction: Direction, now: Moment) {
        if self.is_puppet {
            return;
        }
        let Some(wire) = self.wires.get_mut(&id) else {
            return;
        };
        wire.is_reset = true;
        let arrival = Arrival {
            wire: id,
            shore: wire.shore,
            direction,
            packet: Packet::Close,
        };
        let path = wire.path;
        if direction == Direction::ToShore {
            self.requeue(path, now);
        }
        self.arrivals.add(now + self.delay, arrival);
    }

    /// What is still queued crosses at the new speed too.
    pub(crate) fn change_speed(&mut self, bytes_a_second: f64, now: Moment) {
        self.bytes_a_second = bytes_a_second;
        for path in 0..MOST_PATHS {
            self.requeue(path, now);
        }
    }

    /// Times anew what has yet to leave the ship. A connection that has been reset keeps only
    /// what the modem holds.
    fn requeue(&mut self, path: usize, now: Moment) {
        let waiting = self.arrivals.extract(|at, arrival| {
            let is_on_path = self
                .wires
                .get(&arrival.wire)
                .is_some_and(|wire| wire.path == path);
            is_on_path && arrival.direction == Direction::ToShore && at > now + self.delay
        });
        let mut queued = 0;
        let mut free_at = now;
        for arrival in waiting {
            if self.wires[&arrival.wire].is_reset && queued > MODEM_BYTES {
                continue;
            }
            queued += arrival.packet.length();
            free_at = now + Duration::from_secs_f64(queued as f64 / self.bytes_a_second);
            self.arrivals.add(free_at + self.delay, arrival);
        }
        self.terminals[path].free_at[Direction::ToShore as usize] = free_at;
    }

    pub(crate) fn fail(&mut self, now: Moment) {
        self.is_down = true;
        for wire in self.wires.keys().copied().collect::<Vec<_>>() {
            self.reset(wire, Direction::ToShip, now);
        }
        self.stall(Direction::ToShore);
    }

    /// New connections are not affected.
    pub(crate) fn stall(&mut self, direction: Direction) {
        for wire in self.wires.values_mut() {
            wire.is_stalled[direction as usize] = true;
        }
    }

    /// Its connections never recover, as if TCP's timer had doubled for ever.
    pub(crate) fn black_out(&mut self, path: usize) {
        self.terminals[path].is_dark = true;
        for wire in self.wires.values_mut().filter(|wire| wire.path == path) {
            wire.is_stalled = [true; 2];
        }
    }

    /// The path holds what it is given for a while, and then serves it all.
    pub(crate) fn hold_until(&mut self, path: usize, end: Moment) {
        let terminal = &mut self.terminals[path];
        terminal.free_at = terminal.free_at.map(|free_at| free_at.max(end));
    }

    /// How long a message would now wait to leave the ship by the first path.
    #[cfg(test)]
    pub(crate) fn queue(&self, now: Moment) -> Duration {
        self.terminals[0].free_at[Direction::ToShore as usize].since(now)
    }

    pub(crate) fn next_arrival(&self) -> Option<Moment> {
        self.arrivals.next()
    }

    pub(crate) fn pop_due(&mut self, now: Moment) -> Option<Arrival> {
        loop {
            let arrival = self.arrivals.pop_due(now)?;
            if self.is_lost(&arrival) {
                continue;
            }
            match &arrival.packet {
                Packet::Close => drop(self.wires.remove(&arrival.wire)),
                Packet::Message(message) => {
                    if let Some(recording) = &mut self.recording {
                        recording.push((arrival.direction, message.clone()));
                    }
                }
                Packet::Open => {}
            }
            return Some(arrival);
        }
    }

    fn is_lost(&self, arrival: &Arrival) -> bool {
        let Some(wire) = self.wires.get(&arrival.wire) else {
            return true;
        };
        let is_stalled = wire.is_stalled[arrival.direction as usize];
        is_stalled || (wire.is_reset && !matches!(arrival.packet, Packet::Close))
    }
}
