//! A stand-in for one daemon, with its key, that sends whatever bytes a test gives it.

use std::net::{SocketAddr, TcpListener, TcpStream};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::runtime::Runtime;
use uflink::unstable::{Secured, secure};

use super::PATIENCE;
use super::rig::Rig;

/// Protocol versions 1 to 1, and a timeout of 60,000 ms.
pub const HELLO: &[u8] = &[0, 1, 1, 0xe0, 0xd4, 0x03];

pub struct Peer {
    stream: Box<dyn Secured>,
    runtime: Runtime,
}

impl Peer {
    pub fn ship(rig: &Rig, shore: SocketAddr) -> Self {
        Self::over(TcpStream::connect(shore).unwrap(), rig, true)
    }

    /// Takes the shore's place behind the proxy, and waits for the ship.
    pub fn shore(rig: &Rig) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        rig.proxy
            .set(|conditions| conditions.upstream = listener.local_addr().ok());
        Self::over(listener.accept().unwrap().0, rig, false)
    }

    fn over(stream: TcpStream, rig: &Rig, as_ship: bool) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        stream.set_nonblocking(true).unwrap();
        let stream = runtime.block_on(async {
            secure(
                tokio::net::TcpStream::from_std(stream).unwrap(),
                &rig.path(""),
                as_ship,
            )
            .await
        });
        Self {
            stream: stream.unwrap(),
            runtime,
        }
    }

    pub fn send_raw(&mut self, bytes: &[u8]) {
        self.runtime
            .block_on(async {
                self.stream
                    .write_all(bytes)
                    .await
                    .and(self.stream.flush().await)
            })
            .unwrap();
    }

    pub fn send(&mut self, message: &[u8]) {
        self.send_raw(&[&(message.len() as u16).to_be_bytes(), message].concat());
    }

    /// `None` if the other side has hung up.
    pub fn receive(&mut self) -> Option<Vec<u8>> {
        let message = async {
            let mut message = vec![0; self.stream.read_u16().await.ok()?.into()];
            self.stream
                .read_exact(&mut message)
                .await
                .ok()
                .map(|_| message)
        };
        self.runtime
            .block_on(async { tokio::time::timeout(PATIENCE, message).await })
            .expect("an answer or a hang-up")
    }
}
