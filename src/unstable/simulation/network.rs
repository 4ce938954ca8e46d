//! The link: for each connection and direction, a queue of fixed rate with a delay.

use std::collections::BTreeMap;
use std::time::Duration;

use super::agenda::Agenda;
use crate::link::ConnectionId;
use crate::time::Moment;

/// What TLS and the framing add to each message.
const RECORD_OVERHEAD: u64 = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    ToShore,
    ToShip,
}

pub(super) enum Packet {
    /// The handshake.
    Open,
    Message(Vec<u8>),
    Close,
}

pub(super) struct Arrival {
    pub wire: ConnectionId,
    pub shore: usize,
    pub direction: Direction,
    pub packet: Packet,
}

#[derive(Default)]
struct Pipe {
    free_at: Moment,
    is_stalled: bool,
}

struct Wire {
    shore: usize,
    /// By `Direction`.
    pipes: [Pipe; 2],
    /// Whatever is still on its way is lost.
    is_reset: bool,
}

pub(super) struct Network {
    bytes_a_second: f64,
    /// One way.
    pub delay: Duration,
    pub is_down: bool,
    /// No message arrives but those that are injected.
    pub is_puppet: bool,
    /// If present, it gets each message as it arrives.
    pub recording: Option<Vec<(Direction, Vec<u8>)>>,
    wires: BTreeMap<ConnectionId, Wire>,
    last_wire: ConnectionId,
    arrivals: Agenda<Arrival>,
}

pub(super) fn length_on_wire(message: &[u8]) -> u64 {
    message.len() as u64 + RECORD_OVERHEAD
}

impl Network {
    pub(super) fn new(bytes_a_second: f64, delay: Duration) -> Self {
        Self {
            bytes_a_second,
            delay,
            is_down: false,
            is_puppet: false,
            recording: None,
            wires: BTreeMap::new(),
            last_wire: ConnectionId::default(),
            arrivals: Agenda::default(),
        }
    }

    pub(super) fn dial(&mut self, shore: usize, now: Moment) -> ConnectionId {
        let wire = self.last_wire.advance();
        self.wires.insert(
            wire,
            Wire {
                shore,
                pipes: Default::default(),
                is_reset: false,
            },
        );
        if self.is_down {
            self.reset(wire, Direction::ToShip, now);
        } else {
            self.send(wire, Direction::ToShore, Packet::Open, now);
        }
        wire
    }

    pub(super) fn send(
        &mut self,
        id: ConnectionId,
        direction: Direction,
        packet: Packet,
        now: Moment,
    ) {
        let Some(wire) = self.wires.get_mut(&id) else {
            return;
        };
        let length = match &packet {
            Packet::Message(_) if self.is_puppet => return,
            Packet::Message(message) => length_on_wire(message),
            Packet::Open | Packet::Close => 0,
        };
        let pipe = &mut wire.pipes[direction as usize];
        pipe.free_at =
            pipe.free_at.max(now) + Duration::from_secs_f64(length as f64 / self.bytes_a_second);
        let arrival = Arrival {
            wire: id,
            shore: wire.shore,
            direction,
            packet,
        };
        self.arrivals.add(pipe.free_at + self.delay, arrival);
    }

    /// Delivers a message on the newest connection, at once.
    pub(super) fn inject(&mut self, direction: Direction, message: Vec<u8>, now: Moment) {
        if let Some((&id, wire)) = self.wires.last_key_value() {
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
    pub(super) fn reset(&mut self, id: ConnectionId, direction: Direction, now: Moment) {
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
        self.arrivals.add(now + self.delay, arrival);
    }

    pub(super) fn fail(&mut self, now: Moment) {
        self.is_down = true;
        for wire in self.wires.keys().copied().collect::<Vec<_>>() {
            self.reset(wire, Direction::ToShip, now);
        }
        self.stall(Direction::ToShore);
    }

    /// New connections are not affected.
    pub(super) fn stall(&mut self, direction: Direction) {
        for wire in self.wires.values_mut() {
            wire.pipes[direction as usize].is_stalled = true;
        }
    }

    pub(super) fn next_arrival(&self) -> Option<Moment> {
        self.arrivals.next()
    }

    pub(super) fn pop_due(&mut self, now: Moment) -> Option<Arrival> {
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
        let is_stalled = wire.pipes[arrival.direction as usize].is_stalled;
        is_stalled || (wire.is_reset && !matches!(arrival.packet, Packet::Close))
    }
}
