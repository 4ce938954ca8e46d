//! A relay on loopback that is as slow and as late as a satellite link.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::process::in_background;
use crate::service::settings::units::Rate;

/// By way of a geostationary satellite.
pub(super) const ROUND_TRIP: Duration = Duration::from_millis(700);
const PACKET_BYTES: usize = 1400;

/// Returns the address to connect to. It relays until the process ends.
pub(super) fn start(listen: &str, shore: SocketAddr, speed: Rate) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind(listen)?;
    let address = listener.local_addr()?;
    in_background(move || {
        for ship in listener.incoming().flatten() {
            // The ship connects again.
            let _ = join(ship, shore, speed);
        }
    });
    Ok(address)
}

fn join(ship: TcpStream, shore: SocketAddr, speed: Rate) -> io::Result<()> {
    let shore = TcpStream::connect(shore)?;
    relay(ship.try_clone()?, shore.try_clone()?, speed)?;
    relay(shore, ship, speed)
}

fn relay(mut from: TcpStream, mut to: TcpStream, speed: Rate) -> io::Result<()> {
    to.set_nodelay(true)?;
    let (sky, packets) = mpsc::channel();
    in_background(move || {
        let mut packet = [0; PACKET_BYTES];
        let mut free_at = Instant::now();
        while let Ok(length @ 1..) = from.read(&mut packet) {
            free_at =
                free_at.max(Instant::now()) + Duration::from_secs_f64(length as f64 / speed.0);
            if sky
                .send((free_at + ROUND_TRIP / 2, packet[..length].to_vec()))
                .is_err()
            {
                break;
            }
        }
    });
    in_background(move || {
        for (arrival, packet) in packets {
            thread::sleep(arrival.saturating_duration_since(Instant::now()));
            if to.write_all(&packet).is_err() {
                break;
            }
        }
        // It may have been closed already.
        let _ = to.shutdown(Shutdown::Both);
    });
    Ok(())
}
