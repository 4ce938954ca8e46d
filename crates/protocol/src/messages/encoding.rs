//! Messages as bytes.
//!
//! A reader ignores bytes after the fields that it knows, so later versions may append some.

use serde::Serialize;

use super::definitions::{Layering, ShipMessage, ShoreMessage};
use super::names::FileName;

/// What one side says to the other.
pub trait Message: Sized {
    fn encode(&self) -> Vec<u8>;
    fn decode(bytes: &[u8]) -> Option<Self>;
}

impl Message for ShoreMessage {
    fn encode(&self) -> Vec<u8> {
        match self {
            Self::Welcome {
                ship: Some(ship), ..
            } => to_bytes(&(self, ship)),
            _ => to_bytes(self),
        }
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (mut message, later_fields) = postcard::take_from_bytes(bytes).ok()?;
        if let Self::Welcome { ship, .. } = &mut message {
            *ship = postcard::from_bytes(later_fields).ok();
        }
        Some(message)
    }
}

/// Fields that an earlier release does not know come after a message's other fields, where it does not
/// look.
impl Message for ShipMessage {
    fn encode(&self) -> Vec<u8> {
        match self {
            Self::Hello {
                origin: Some(origin),
                ..
            } => to_bytes(&(self, origin)),
            Self::Offer(offer_id, offer) if offer.layering.is_translated => {
                let mut renamed = offer.clone();
                renamed.file.name = offer.name_ashore();
                renamed.layering = Layering::default();
                Self::Offer(*offer_id, renamed).encode()
            }
            Self::Offer(offer_id, offer) if offer.file.name.is_in_subfolder() => {
                let mut flat = offer.clone();
                flat.file.name = offer.file.name.flattened();
                to_bytes(&(Self::Offer(*offer_id, flat), &offer.file.name))
            }
            Self::Start(_, offer)
                if (offer.sourcing, offer.file.placement) != Default::default() =>
            {
                to_bytes(&(self, offer.layering, offer.sourcing, offer.file.placement))
            }
            Self::Report(report) if report.sources.is_some() || report.months.is_some() => {
                to_bytes(&(self, &report.sources, report.months))
            }
            Self::Start(_, offer) if offer.layering != Layering::default() => {
                to_bytes(&(self, offer.layering))
            }
            _ => to_bytes(self),
        }
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (mut message, later_fields) = postcard::take_from_bytes(bytes).ok()?;
        match &mut message {
            Self::Hello { origin, .. } => *origin = postcard::from_bytes(later_fields).ok(),
            Self::Offer(_, offer) => {
                if offer.file.name.is_in_subfolder() {
                    return None;
                }
                if let Ok(path) = postcard::from_bytes::<FileName>(later_fields)
                    && path.flattened() == offer.file.name
                {
                    offer.file.name = path;
                }
            }
            Self::Start(_, offer) if !later_fields.is_empty() => {
                let (layering, later_fields) = postcard::take_from_bytes(later_fields).ok()?;
                offer.layering = layering;
                if !later_fields.is_empty() {
                    (offer.sourcing, offer.file.placement) =
                        postcard::from_bytes(later_fields).ok()?;
                }
            }
            Self::Report(report) if !later_fields.is_empty() => {
                (report.sources, report.months) = postcard::from_bytes(later_fields).ok()?;
            }
            _ => {}
        }
        Some(message)
    }
}

fn to_bytes(fields: &impl Serialize) -> Vec<u8> {
    // These types have no value that postcard cannot write.
    postcard::to_stdvec(fields).unwrap_or_default()
}

#[cfg(test)]
mod tests;
