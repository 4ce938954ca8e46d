//! Messages over a byte stream.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, ready};

use bytes::{Bytes, BytesMut};
use futures_util::{SinkExt, StreamExt};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_util::codec::{Framed, LengthDelimitedCodec};

use super::metered_stream::Meter;
use crate::connection::error::LinkError;
use crate::connection::event::ConnectionEvent;
use crate::messages::definitions::LONGEST_MESSAGE;
use crate::messages::encoding::Message;

const LENGTH_BYTES: usize = 2;
/// More than a full window of chunks or of their acknowledgements.
const MOST_QUEUED: usize = 32_768;

pub struct MessageStream<S> {
    framed: Framed<S, LengthDelimitedCodec>,
    queue: VecDeque<Bytes>,
    /// A message that has been read, and not yet reported.
    arrived: Option<BytesMut>,
    meter: Meter,
}

impl<S: AsyncRead + AsyncWrite + Unpin> MessageStream<S> {
    pub fn new(stream: S, meter: Meter) -> Self {
        let codec = LengthDelimitedCodec::builder()
            .length_field_length(LENGTH_BYTES)
            .max_frame_length(LONGEST_MESSAGE)
            .new_codec();
        Self {
            framed: Framed::new(stream, codec),
            queue: VecDeque::new(),
            arrived: None,
            meter,
        }
    }

    /// The message is written while [`Self::event`] or [`Self::flush`] is awaited.
    pub fn queue(&mut self, message: &impl Message) -> Result<(), LinkError> {
        if self.queue.len() >= MOST_QUEUED {
            return Err(LinkError::Violation("a refusal to read"));
        }
        self.queue.push_back(message.encode().into());
        Ok(())
    }

    pub async fn flush(&mut self) -> Result<(), LinkError> {
        Ok(poll_fn(|context| self.poll_flush(context)).await?)
    }

    /// Writes queued messages until there is traffic to report, or a message if `is_listening`.
    /// Nothing is lost if it is cancelled.
    pub async fn event<M: Message>(
        &mut self,
        is_listening: bool,
    ) -> Result<ConnectionEvent<M>, LinkError> {
        poll_fn(|context| self.poll_event(context, is_listening)).await
    }

    fn poll_event<M: Message>(
        &mut self,
        context: &mut Context,
        is_listening: bool,
    ) -> Poll<Result<ConnectionEvent<M>, LinkError>> {
        let flushed = self.poll_flush(context);
        if is_listening
            && self.arrived.is_none()
            && let Poll::Ready(next) = self.framed.poll_next_unpin(context)
        {
            self.arrived = Some(next.ok_or(LinkError::Closed)??);
        }
        // A message's bytes are reported before it, so that they never seem to be unanswered.
        if let Some(traffic) = self.meter.take() {
            return Poll::Ready(Ok(ConnectionEvent::Traffic(traffic)));
        }
        if let Some(bytes) = self.arrived.take() {
            let message = M::decode(&bytes).ok_or(LinkError::Violation("an unreadable message"))?;
            return Poll::Ready(Ok(ConnectionEvent::Message(message)));
        }
        // Last, since what the peer said before it hung up explains more than a failed write.
        if let Poll::Ready(Err(error)) = flushed {
            return Poll::Ready(Err(error.into()));
        }
        Poll::Pending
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
}
