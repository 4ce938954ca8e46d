//! The lines that the shore's core adds to the log.

use std::net::SocketAddr;
use std::time::Duration;

use tracing::{error, info, warn};
use uflink_protocol::messages::report::{CloseReason, ReportedAlarm};
use uflink_protocol::messages::{Offer, Refusal};
use uflink_protocol::{FileName, PeerName};
use uflink_radar::products::alert::Alert;

use crate::shore::reports::requests::StoredRequest;

#[derive(Debug)]
pub(crate) enum LogEntry {
    Stranger(String),
    Cleaned(usize),
    Error(String),
    Ship(PeerName, ShipLogEntry),
}

#[derive(Debug)]
pub(crate) enum ShipLogEntry {
    Connected(SocketAddr),
    LinkDown(String),
    /// One connection has ended, and the ship has another.
    ConnectionEnded(String),
    Left(CloseReason),
    Aboard(ReportedAlarm),
    RequestEnded(StoredRequest),
    SettingsChanged,
    Resync,
    TooLarge,
    NotPublished(FileName, Refusal),
    Delivered {
        offer: Box<Offer>,
        took: Duration,
    },
    Alerts {
        file: FileName,
        storms: usize,
        first: Alert,
    },
    Error(String),
    CallFailed(FileName, String),
    LeftBeforeCall(FileName),
}

impl LogEntry {
    pub(crate) fn log(&self) {
        match self {
            Self::Stranger(message) => warn!("{message}"),
            Self::Cleaned(removed) => info!(removed, "removed files older than inbox-max-age"),
            Self::Error(message) => error!("{message}"),
            Self::Ship(ship, entry) => entry.log(ship),
        }
    }
}

impl ShipLogEntry {
    fn log(&self, ship: &PeerName) {
        match self {
            Self::Connected(peer) => info!(%ship, %peer, "connected"),
            Self::LinkDown(error) => warn!(%ship, "the link is down: {error}"),
            Self::ConnectionEnded(error) => info!(%ship, "one of its connections ended: {error}"),
            Self::Left(close_reason) => {
                info!(%ship, why = %close_reason, "the ship hangs up")
            }
            Self::Aboard(ReportedAlarm { kind, message }) => {
                warn!(%ship, alarm = %kind, said = ?message.to_string(), "an alarm aboard")
            }
            Self::RequestEnded(request) => {
                if let Some(outcome) = request.outcome {
                    info!(%ship, request = %request.describe(), "a request has ended: {outcome}")
                }
            }
            Self::SettingsChanged => info!(
                %ship,
                "hanging up, so that the ship hears of the new max-file-size or layer-format \
                 as it connects again"
            ),
            Self::Resync => warn!(
                %ship,
                "resync: a reference is missing or damaged; the ship will send an intra frame"
            ),
            Self::TooLarge => warn!(%ship, "refused: {}", Refusal::TooLarge),
            Self::NotPublished(file, refusal) => {
                warn!(%ship, %file, "not published: {refusal}; the ship will send it again")
            }
            Self::Delivered { offer, took } => info!(
                %ship,
                file = %offer.file.name,
                frame = %offer.kind(),
                fidelity = %offer.file.fidelity,
                bytes = offer.frame_length,
                ratio = offer.ratio(),
                took = %format_args!("{:.1}s", took.as_secs_f64()),
                "delivered"
            ),
            Self::Alerts {
                file,
                storms,
                first,
            } => info!(%ship, %file, storms, peak_dbz = first.peak_dbz, "storm alerts"),
            Self::Error(fault) => error!(%ship, "{fault}"),
            Self::CallFailed(file, fault) => error!(%ship, %file, "{fault}; trying again"),
            Self::LeftBeforeCall(file) => warn!(
                %ship,
                %file,
                "the file left the inbox before the post-delivery command succeeded for it"
            ),
        }
    }
}
