//! Messages over a byte stream, and a count of the bytes.

use std::collections::VecDeque;
use std::io;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio_util::codec::{Framed, LengthDelimitedCodec};

use super::Fingerprint;
use super::message::{self, LONGEST_MESSAGE};

/// More than a full window of chunks or of their acknowledgements.
const MOST_QUEUED: usize = 32_768;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LinkError {
    #[error("{0}")]
    Io(io::Error),
    #[error("the peer closed the connection")]
    Closed,
    #[error("nothing was heard for {}", humantime::format_duration(*.0))]
    Silent(Duration),
    #[error("the peer broke the protocol with {0}")]
    Violation(&'static str),
    #[error("{0}")]
    Incompatible(String),
    #[error(
        "the peer presented an unknown key, {0}; if that key is right, put this fingerprint in the settings on this side"
    )]
    UnknownKey(Fingerprint),
    #[error(
        "the peer refused this side's key as unknown; enrol the fingerprint that `uflink check` prints here in the peer's settings"
    )]
    KeyRefused,
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            _ if super::tls::is_key_refusal(&error) => Self::KeyRefused,
            io::ErrorKind::UnexpectedEof => Self::Closed,
            _ => Self::Io(error),
        }
    }
}

pub(crate) struct Connection<S, Incoming> {
    framed: Framed<S, LengthDelimitedCodec>,
    queue: VecDeque<Bytes>,
    incoming: PhantomData<fn() -> Incoming>,
}

impl<S: AsyncRead + AsyncWrite + Unpin, Incoming: DeserializeOwned> Connection<S, Incoming> {
    pub(crate) fn new(stream: S) -> Self {
        let codec = LengthDelimitedCodec::builder()
            .length_field_length(2)
            .max_frame_length(LONGEST_MESSAGE)
            .new_codec();
        Self {
            framed: Framed::new(stream, codec),
            queue: VecDeque::new(),
            incoming: PhantomData,
        }
    }

    /// The message is written while [`Self::receive`] or [`Self::flush`] is awaited.
    pub(crate) fn queue(&mut self, message: &impl Serialize) -> Result<(), LinkError> {
        self.queue.push_back(message::encode(message).into());
        if self.queue.len() > MOST_QUEUED {
            Err(LinkError::Violation("a refusal to read"))
        } else {
            Ok(())
        }
    }

    /// Each message gets a TLS record of its own, since the peer can read only whole records.
    fn poll_flush(&mut self, context: &mut Context) -> Poll<io::Result<()>> {
        loop {
            ready!(SinkExt::<Bytes>::poll_flush_unpin(
                &mut self.framed,
                context
            ))?;
            let Some(message) = self.queue.pop_front() else {
                return Poll::Ready(Ok(()));
            };
            self.framed.start_send_unpin(message)?;
        }
    }

    pub(crate) async fn flush(&mut self) -> Result<(), LinkError> {
        Ok(std::future::poll_fn(|context| self.poll_flush(context)).await?)
    }

    /// Waits for a message, writing queued ones meanwhile. Nothing is lost if it is cancelled.
    pub(crate) async fn receive(&mut self) -> Result<Incoming, LinkError> {
        std::future::poll_fn(|context| {
            let flushed = self.poll_flush(context);
            // What the peer said before it hung up explains more than the failed write does.
            match (self.framed.poll_next_unpin(context), flushed) {
                (Poll::Ready(Some(bytes)), _) => Poll::Ready(
                    message::decode(&bytes?).ok_or(LinkError::Violation("an unreadable message")),
                ),
                (Poll::Ready(None), _) => Poll::Ready(Err(LinkError::Closed)),
                (Poll::Pending, Poll::Ready(Err(error))) => Poll::Ready(Err(error.into())),
                (Poll::Pending, _) => Poll::Pending,
            }
        })
        .await
    }
}

/// Bytes on one TCP stream, TLS included.
#[derive(Default)]
pub(crate) struct Traffic {
    read: AtomicU64,
    written: AtomicU64,
}

impl Traffic {
    pub(crate) fn read(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }

    pub(crate) fn total(&self) -> u64 {
        self.read() + self.written.load(Ordering::Relaxed)
    }
}

/// A TCP stream that counts its bytes.
pub(crate) struct Metered {
    stream: TcpStream,
    traffic: Arc<Traffic>,
}

impl Metered {
    pub(crate) fn new(stream: TcpStream, traffic: Arc<Traffic>) -> Self {
        // Without this an acknowledgement can wait a round trip. The link works either way.
        let _ = stream.set_nodelay(true);
        Self { stream, traffic }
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
        self.traffic
            .read
            .fetch_add((buffer.filled().len() - before) as u64, Ordering::Relaxed);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Metered {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[io::IoSlice::new(bytes)])
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// A failing handshake gets one last write, and its alert may be the second record in it.
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        records: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(&mut self.stream).poll_write_vectored(context, records))?;
        self.traffic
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
