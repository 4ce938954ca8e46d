//! What a shore's messages mean to the ship, beyond the connection that they came on.

use std::time::Duration;

use super::error::LinkError;
use crate::messages::catalogue::PageDigests;
use crate::messages::definitions::{
    Capabilities, Offer, PROTOCOLS, Refusal, ShoreMessage, Versions,
};
use crate::messages::hashes::FileId;
use crate::messages::request::Request;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Delivered { is_reference: bool },
    Refused(Refusal),
}

/// How an offer ended.
#[derive(Debug)]
pub struct OfferResult {
    pub id: FileId,
    pub offer: Offer,
    pub outcome: Outcome,
    /// False if the shore answered the offer without accepting any bytes.
    pub was_sent: bool,
    pub took: Duration,
}

#[derive(Debug)]
pub enum Answer {
    Welcome(Capabilities),
    /// A probe has shown the link's speed.
    Measured,
    OfferResult(Box<OfferResult>),
    Noted(Option<PageDigests>),
    Requests(Vec<Request>),
}

/// Reads the answer to a hello: the protocol version, and what the shore can take.
pub(super) fn read_welcome(message: &ShoreMessage) -> Result<(u16, Capabilities), LinkError> {
    match *message {
        ShoreMessage::Welcome {
            protocol,
            capabilities,
            ..
        } => {
            let chosen = Versions {
                oldest: protocol,
                newest: protocol,
            };
            Versions::agree(PROTOCOLS, chosen).map_err(LinkError::Incompatible)?;
            Ok((protocol, capabilities))
        }
        ShoreMessage::Incompatible(shore) => {
            Versions::agree(PROTOCOLS, shore).map_err(LinkError::Incompatible)?;
            Err(LinkError::Violation("a needless refusal"))
        }
        _ => Err(LinkError::OUT_OF_TURN),
    }
}
