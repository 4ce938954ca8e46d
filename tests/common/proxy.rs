//! A TCP proxy on loopback that behaves like a satellite link: slow, late, cut and stalled.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, mpsc};
use std::time::{Duration, Instant};

use super::wait_until;

/// Ship to shore.
pub const UP: usize = 0;
pub const DOWN: usize = 1;

const PACKET_BYTES: usize = 1400;

#[derive(Default)]
pub struct Conditions {
    /// Without one, connections are closed at once.
    upstream: Option<SocketAddr>,
    bytes_a_second: Option<f64>,
    one_way: Duration,
    /// Bytes that may still pass in each direction. Beyond that they are accepted and held.
    pub allowance: [Option<u64>; 2],
    /// Bytes accepted from each side, whether or not they got through.
    pub accepted: [u64; 2],
    pub connections: u64,
    streams: Vec<TcpStream>,
    cuts: u64,
}

#[derive(Default)]
struct Shared {
    conditions: Mutex<Conditions>,
    changed: Condvar,
}

pub struct Proxy {
    pub address: SocketAddr,
    shared: Arc<Shared>,
}

impl Proxy {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self {
            address: listener.local_addr().unwrap(),
            shared: Arc::default(),
        };
        let shared = proxy.shared.clone();
        std::thread::spawn(move || {
            for ship in listener.incoming().flatten() {
                join(ship, &shared);
            }
        });
        proxy
    }

    pub fn get(&self) -> MutexGuard<'_, Conditions> {
        self.shared.conditions.lock().unwrap()
    }

    pub fn set(&self, change: impl FnOnce(&mut Conditions)) {
        change(&mut self.get());
        self.shared.changed.notify_all();
    }

    pub fn lead_to(&self, shore: SocketAddr) {
        self.get().upstream = Some(shore);
    }

    pub fn shape(&self, bytes_a_second: f64, round_trip: Duration) {
        let mut conditions = self.get();
        conditions.bytes_a_second = Some(bytes_a_second);
        conditions.one_way = round_trip / 2;
    }

    /// Drops every connection, with whatever was on its way, and ends any stall.
    pub fn cut(&self) {
        self.cut_and_allow(None);
    }

    /// As [`Self::cut`], and then lets this many bytes through towards the shore.
    pub fn cut_and_allow(&self, bytes: Option<u64>) {
        self.set(|conditions| {
            conditions.cuts += 1;
            conditions.allowance[UP] = bytes;
            conditions.allowance[DOWN] = None;
            for stream in conditions.streams.drain(..) {
                let _ = stream.shutdown(Shutdown::Both);
            }
        });
    }

    /// With whatever a stall holds. That is a whole window, which is wide on a busy machine.
    pub fn bytes(&self) -> u64 {
        self.get().accepted.iter().sum()
    }

    /// Lets this many more bytes through towards the shore.
    pub fn allow(&self, bytes: Option<u64>) {
        self.set(|conditions| conditions.allowance[UP] = bytes);
    }

    pub fn await_stall(&self) {
        wait_until("the link to stall", || self.get().allowance[UP] == Some(0));
    }
}

fn join(ship: TcpStream, shared: &Arc<Shared>) {
    let mut conditions = shared.conditions.lock().unwrap();
    conditions.connections += 1;
    let Some(Ok(shore)) = conditions.upstream.map(TcpStream::connect) else {
        return;
    };
    for (direction, from, to) in [(UP, &ship, &shore), (DOWN, &shore, &ship)] {
        to.set_nodelay(true).unwrap();
        let leg = Leg {
            direction,
            cuts: conditions.cuts,
            shared: shared.clone(),
        };
        leg.forward(from.try_clone().unwrap(), to.try_clone().unwrap());
    }
    conditions
        .streams
        .retain(|stream| stream.peer_addr().is_ok());
    conditions.streams.extend([ship, shore]);
}

struct Packet {
    due: Instant,
    bytes: Vec<u8>,
}

/// One direction of one connection.
#[derive(Clone)]
struct Leg {
    direction: usize,
    /// The count of cuts when it was made. A later cut ends it.
    cuts: u64,
    shared: Arc<Shared>,
}

impl Leg {
    /// Reads eagerly, as a satellite proxy does, and writes when the link would have delivered.
    fn forward(self, from: TcpStream, mut to: TcpStream) {
        let (queue, packets) = mpsc::channel();
        let reader = self.clone();
        std::thread::spawn(move || reader.read(from, &queue));
        std::thread::spawn(move || {
            self.write(&packets, &mut to);
            // What the other side has already said still gets through.
            let _ = to.shutdown(Shutdown::Write);
        });
    }

    fn read(&self, mut from: TcpStream, queue: &mpsc::Sender<Packet>) {
        let mut buffer = [0; PACKET_BYTES];
        let mut free_at = Instant::now();
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let mut conditions = self.shared.conditions.lock().unwrap();
            conditions.accepted[self.direction] += length as u64;
            free_at = free_at.max(Instant::now());
            if let Some(rate) = conditions.bytes_a_second {
                free_at += Duration::from_secs_f64(length as f64 / rate);
            }
            let _ = queue.send(Packet {
                due: free_at + conditions.one_way,
                bytes: buffer[..length].to_vec(),
            });
        }
    }

    fn write(&self, packets: &mpsc::Receiver<Packet>, to: &mut TcpStream) {
        for packet in packets {
            std::thread::sleep(packet.due.saturating_duration_since(Instant::now()));
            let mut rest = &packet.bytes[..];
            while !rest.is_empty() {
                let Some(length) = self.await_allowance(rest.len()) else {
                    return;
                };
                if to.write_all(&rest[..length]).is_err() {
                    return;
                }
                rest = &rest[length..];
            }
        }
    }

    /// How many of the wanted bytes may pass, or `None` once the connection is cut.
    fn await_allowance(&self, wanted: usize) -> Option<usize> {
        let mut conditions = self.shared.conditions.lock().unwrap();
        while conditions.cuts == self.cuts {
            match &mut conditions.allowance[self.direction] {
                None => return Some(wanted),
                Some(0) => conditions = self.shared.changed.wait(conditions).unwrap(),
                Some(left) => {
                    let length = wanted.min(*left as usize);
                    *left -= length as u64;
                    return Some(length);
                }
            }
        }
        None
    }
}
