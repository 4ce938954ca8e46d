//! The exchange by which a ship learns that a shore takes its key, without starting a session.
//!
//! A handshake alone cannot tell, since in TLS 1.3 the ship's side ends before its key is judged.
//! So the ship says a hello with no version that any shore speaks. Every release answers that
//! with its own versions. Only 1.0.0, which takes one connection from a ship, drops the other.

use tokio::io::{AsyncRead, AsyncWrite};

use super::message_stream::MessageStream;
use super::metered_stream::Meter;
use crate::connection::error::LinkError;
use crate::connection::event::ConnectionEvent;
use crate::messages::definitions::{PROTOCOLS, ShipMessage, ShoreMessage, Versions};
use crate::messages::encoding::Message;

/// The ship's side.
pub async fn ask(stream: impl AsyncRead + AsyncWrite + Unpin) -> Result<(), LinkError> {
    let mut connection = MessageStream::new(stream, Meter::default());
    connection.queue(&ShipMessage::Hello {
        protocols: Versions {
            oldest: 0,
            newest: 0,
        },
        timeout_ms: 0,
        origin: None,
    })?;
    let ShoreMessage::Incompatible(versions) = next_message(&mut connection).await? else {
        return Err(LinkError::OUT_OF_TURN);
    };
    Versions::agree(PROTOCOLS, versions).map_err(LinkError::Incompatible)?;
    Ok(())
}

/// The shore's side.
pub async fn answer(stream: impl AsyncRead + AsyncWrite + Unpin) -> Result<(), LinkError> {
    let mut connection = MessageStream::new(stream, Meter::default());
    let _hello: ShipMessage = next_message(&mut connection).await?;
    connection.queue(&ShoreMessage::Incompatible(PROTOCOLS))?;
    connection.flush().await
}

async fn next_message<M: Message>(
    connection: &mut MessageStream<impl AsyncRead + AsyncWrite + Unpin>,
) -> Result<M, LinkError> {
    loop {
        if let ConnectionEvent::Message(message) = connection.event(true).await? {
            return Ok(message);
        }
    }
}
