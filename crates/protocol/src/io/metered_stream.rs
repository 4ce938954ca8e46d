//! A TCP stream that counts its bytes, underneath TLS.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use super::tcp;
use crate::connection::event::Traffic;

#[derive(Default)]
struct Counts {
    read: AtomicU64,
    written: AtomicU64,
    overhead: AtomicU64,
}

/// The counts outlive the stream, which a failed handshake consumes.
#[derive(Clone, Default)]
pub struct Meter(Arc<Counts>);

impl Meter {
    /// The bytes since the last call, if there were any.
    pub fn take(&self) -> Option<Traffic> {
        let traffic = Traffic {
            read: self.0.read.swap(0, Ordering::Relaxed),
            written: self.0.written.swap(0, Ordering::Relaxed),
            overhead: self.0.overhead.swap(0, Ordering::Relaxed),
        };
        if traffic == Traffic::default() {
            None
        } else {
            Some(traffic)
        }
    }

    pub fn add_overhead(&self, bytes: u64) {
        self.0.overhead.fetch_add(bytes, Ordering::Relaxed);
    }
}

pub struct Metered {
    stream: TcpStream,
    is_ipv6: bool,
    has_bbr: bool,
    meter: Meter,
    /// How much of the overhead has been added to the meter so far.
    overhead: u64,
}

impl Metered {
    pub fn new(stream: TcpStream, meter: Meter) -> Self {
        // Without this an acknowledgement can wait a round trip. The link works either way.
        let _ = stream.set_nodelay(true);
        let is_ipv6 = stream
            .peer_addr()
            .is_ok_and(|peer| peer.ip().to_canonical().is_ipv6());
        Self {
            stream,
            is_ipv6,
            has_bbr: false,
            meter,
            overhead: 0,
        }
    }

    /// For the side that sends the files. Without BBR in the kernel, the host's own choice stays.
    pub fn with_bbr(mut self) -> Self {
        self.has_bbr = tcp::use_bbr(&self.stream);
        self
    }

    fn count_overhead(&mut self) {
        if let Some(overhead) = tcp::overhead(&self.stream, self.is_ipv6)
            && overhead > self.overhead
        {
            self.meter.add_overhead(overhead - self.overhead);
            self.overhead = overhead;
        }
    }
}

impl Drop for Metered {
    fn drop(&mut self) {
        self.count_overhead();
    }
}

impl AsyncRead for Metered {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        let read = buffer.filled().len() - before;
        self.meter.0.read.fetch_add(read as u64, Ordering::Relaxed);
        self.count_overhead();
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Metered {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// A failing handshake gets one last write, and its alert may be the second record in it.
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        records: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        if self.has_bbr {
            tcp::restart_bbr_if_idle(&self.stream);
        }
        let written = ready!(Pin::new(&mut self.stream).poll_write_vectored(context, records))?;
        self.meter
            .0
            .written
            .fetch_add(written as u64, Ordering::Relaxed);
        Poll::Ready(Ok(written))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
