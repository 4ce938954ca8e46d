//! A TCP proxy on loopback that behaves like a satellite link: slow, late, cut and stalled.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, mpsc};
use std::time::{Duration, Instant};

/// Ship to shore.
pub const UP: usize = 0;
pub const DOWN: usize = 1;

#[derive(Default)]
pub struct Conditions {
    /// Without one, connections are closed at once.
    pub upstream: Option<SocketAddr>,
    pub bytes_a_second: Option<f64>,
    pub one_way: Duration,
    /// Bytes that may still pass in each direction. Beyond that they are accepted and held.
    pub allowance: [Option<u64>; 2],
    /// Bytes accepted from each side, whether or not they got through.
    pub accepted: [u64; 2],
    pub connections: u64,
    streams: Vec<TcpStream>,
    cuts: u64,
}

pub struct Proxy {
    pub address: SocketAddr,
    shared: Arc<(Mutex<Conditions>, Condvar)>,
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
                let mut conditions = shared.0.lock().unwrap();
                conditions.connections += 1;
                let Some(shore) = conditions
                    .upstream
                    .and_then(|address| TcpStream::connect(address).ok())
                else {
                    continue;
                };
                for (direction, from, to) in [(UP, &ship, &shore), (DOWN, &shore, &ship)] {
                    to.set_nodelay(true).unwrap();
                    forward(
                        from.try_clone().unwrap(),
                        to.try_clone().unwrap(),
                        direction,
                        conditions.cuts,
                        &shared,
                    );
                }
                conditions
                    .streams
                    .retain(|stream| stream.peer_addr().is_ok());
                conditions.streams.extend([ship, shore]);
            }
        });
        proxy
    }

    pub fn get(&self) -> MutexGuard<'_, Conditions> {
        self.shared.0.lock().unwrap()
    }

    pub fn set(&self, change: impl FnOnce(&mut Conditions)) {
        change(&mut self.get());
        self.shared.1.notify_all();
    }

    /// Drops every connection, with whatever was on its way, and ends any stall.
    pub fn cut(&self) {
        self.set(|conditions| {
            conditions.cuts += 1;
            conditions.allowance = [None; 2];
            conditions
                .streams
                .drain(..)
                .for_each(|stream| _ = stream.shutdown(Shutdown::Both));
        });
    }

    pub fn bytes(&self) -> u64 {
        self.get().accepted.iter().sum()
    }

    /// Lets this many more bytes through towards the shore.
    pub fn allow(&self, bytes: Option<u64>) {
        self.set(|conditions| conditions.allowance[UP] = bytes);
    }

    pub fn await_stall(&self) {
        super::wait_until("the link to stall", || self.get().allowance[UP] == Some(0));
    }
}

/// Reads eagerly, as a satellite proxy does, and writes when the link would have delivered.
fn forward(
    mut from: TcpStream,
    mut to: TcpStream,
    direction: usize,
    cuts: u64,
    shared: &Arc<(Mutex<Conditions>, Condvar)>,
) {
    let ((queue, pieces), reader, writer) = (
        mpsc::channel::<(Instant, Vec<u8>)>(),
        shared.clone(),
        shared.clone(),
    );
    std::thread::spawn(move || {
        let (mut buffer, mut free_at) = ([0; 1400], Instant::now());
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let mut conditions = reader.0.lock().unwrap();
            conditions.accepted[direction] += length as u64;
            free_at = free_at.max(Instant::now())
                + Duration::from_secs_f64(
                    conditions
                        .bytes_a_second
                        .map_or(0.0, |rate| length as f64 / rate),
                );
            let _ = queue.send((free_at + conditions.one_way, buffer[..length].to_vec()));
        }
    });
    std::thread::spawn(move || {
        'pieces: for (due, piece) in pieces {
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            let mut rest = &piece[..];
            while !rest.is_empty() {
                let is_stalled = |conditions: &mut Conditions| {
                    conditions.cuts == cuts && conditions.allowance[direction] == Some(0)
                };
                let mut conditions = writer
                    .1
                    .wait_while(writer.0.lock().unwrap(), is_stalled)
                    .unwrap();
                if conditions.cuts != cuts {
                    break 'pieces;
                }
                let length = conditions.allowance[direction]
                    .map_or(rest.len(), |left| rest.len().min(left as usize));
                conditions.allowance[direction] =
                    conditions.allowance[direction].map(|left| left - length as u64);
                drop(conditions);
                if to.write_all(rest.split_off(..length).unwrap()).is_err() {
                    break 'pieces;
                }
            }
        }
        // What the other side has already said still gets through.
        let _ = to.shutdown(Shutdown::Write);
    });
}
