//! A stand-in for one daemon, with its key, that sends whatever bytes a test gives it.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::runtime::Runtime;
use tokio::time::error::Elapsed;
use uflink::unstable::{Secured, Side, secure};

use super::PATIENCE;
use super::rig::Rig;

/// Protocol versions 1 to 1, and a timeout of 60,000 ms.
pub const HELLO: &[u8] = &[from_ship::HELLO, 1, 1, 0xe0, 0xd4, 0x03];

/// Protocol versions 1 to 2, the same timeout, run 7 and the path `a`.
pub const HELLO_2: &[u8] = &[from_ship::HELLO, 1, 2, 0xe0, 0xd4, 0x03, 7, 1, b'a'];

/// The first byte of each message that a ship sends.
pub mod from_ship {
    pub const HELLO: u8 = 0;
    pub const OFFER: u8 = 2;
    pub const CHUNK: u8 = 3;
    pub const ALERTS: u8 = 4;
    pub const START: u8 = 5;
    pub const PIECE: u8 = 6;
}

/// The first byte of each message that a shore sends.
pub mod from_shore {
    pub const WELCOME: u8 = 0;
    pub const INCOMPATIBLE: u8 = 1;
    pub const RESUME: u8 = 3;
    pub const ACK: u8 = 4;
    pub const DELIVERED: u8 = 5;
    pub const REFUSED: u8 = 6;
    pub const RECEIVED: u8 = 7;
}

pub struct Peer {
    stream: Box<dyn Secured>,
    runtime: Runtime,
    unread: Vec<u8>,
}

impl Peer {
    pub fn ship(rig: &Rig, shore: SocketAddr) -> Self {
        Self::over(TcpStream::connect(shore).unwrap(), rig, Side::Ship)
    }

    /// Takes the shore's place behind the proxy, and waits for the ship.
    pub fn shore(rig: &Rig) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        rig.proxy.lead_to(listener.local_addr().unwrap());
        let (stream, _) = listener.accept().unwrap();
        Self::over(stream, rig, Side::Shore)
    }

    fn over(stream: TcpStream, rig: &Rig, side: Side) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        stream.set_nonblocking(true).unwrap();
        let stream = runtime.block_on(async {
            let stream = tokio::net::TcpStream::from_std(stream).unwrap();
            secure(stream, &rig.path(""), side).await.unwrap()
        });
        Self {
            stream,
            runtime,
            unread: Vec::new(),
        }
    }

    pub fn send_raw(&mut self, bytes: &[u8]) {
        self.runtime.block_on(async {
            self.stream.write_all(bytes).await.unwrap();
            self.stream.flush().await.unwrap();
        });
    }

    pub fn send(&mut self, message: &[u8]) {
        let length = u16::try_from(message.len()).unwrap();
        self.send_raw(&[&length.to_be_bytes(), message].concat());
    }

    /// `None` if the other side has hung up.
    pub fn receive(&mut self) -> Option<Vec<u8>> {
        self.receive_within(PATIENCE)
            .expect("an answer or a hang-up")
    }

    /// `None` too if no whole message has come yet.
    pub fn poll(&mut self) -> Option<Vec<u8>> {
        self.receive_within(Duration::from_millis(1)).ok()?
    }

    fn receive_within(&mut self, patience: Duration) -> Result<Option<Vec<u8>>, Elapsed> {
        let message = async {
            loop {
                if let Some((&length, rest)) = self.unread.split_first_chunk()
                    && let Some(message) = rest.get(..u16::from_be_bytes(length).into())
                {
                    let message = message.to_vec();
                    self.unread.drain(..length.len() + message.len());
                    return Some(message);
                }
                if self.stream.read_buf(&mut self.unread).await.ok()? == 0 {
                    return None;
                }
            }
        };
        self.runtime
            .block_on(async { tokio::time::timeout(patience, message).await })
    }
}
