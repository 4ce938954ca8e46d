//! One thing that waits to be published.

use bytes::Bytes;
use uflink_protocol::messages::{Offer, OfferId};
use uflink_protocol::time::Moment;
use uflink_protocol::{ConnectionId, FileId, FileName};
use uflink_radar::products::alert::{self, Alert};

use super::publication::{Kind, Publication, Slot};

pub(crate) struct PublishJob {
    pub slot: Slot,
    pub subject: Subject,
    /// Who waits for the outcome.
    pub reply_to: Option<ReplyTo>,
    pub queued: Moment,
}

pub(crate) enum Subject {
    File(Box<Arrival>),
    Alerts {
        name: FileName,
        alerts: Vec<Alert>,
    },
    /// A file that was staged and entered in the ledger earlier, and has yet to be renamed into the
    /// inbox.
    Leftover,
}

pub(crate) struct Arrival {
    pub offer: Offer,
    pub offered: Moment,
    /// Empty until the file has been rebuilt.
    pub bytes: Bytes,
    pub is_reference: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct ReplyTo {
    pub connection: ConnectionId,
    pub offer_id: OfferId,
}

impl PublishJob {
    /// `id` is what the ledger is to know it as.
    pub(crate) fn file(
        id: FileId,
        offer: Offer,
        reply_to: ReplyTo,
        offered: Moment,
        now: Moment,
    ) -> Self {
        let slot = Slot {
            id,
            kind: Kind::File(offer.file.layer()),
        };
        let arrival = Arrival {
            offer,
            offered,
            bytes: Bytes::new(),
            is_reference: false,
        };
        Self {
            slot,
            subject: Subject::File(Box::new(arrival)),
            reply_to: Some(reply_to),
            queued: now,
        }
    }

    /// `None` if no line is an alert.
    pub(crate) fn alerts(volume: FileId, lines: &[String], now: Moment) -> Option<Self> {
        let alerts: Vec<Alert> = lines.iter().filter_map(|line| line.parse().ok()).collect();
        let stem = match alerts.first()?.time {
            Some(time) => time.strftime("%Y%m%dT%H%M%SZ").to_string(),
            None => "undated".to_owned(),
        };
        let name = FileName::try_from(format!("{stem}.geojson").into_bytes()).ok()?;
        let id = FileId::of(&[b"alerts", &volume.0[..]].concat());
        Some(Self {
            slot: Slot {
                id,
                kind: Kind::Alerts,
            },
            subject: Subject::Alerts { name, alerts },
            reply_to: None,
            queued: now,
        })
    }

    pub(crate) fn leftover(slot: Slot, now: Moment) -> Self {
        Self {
            slot,
            subject: Subject::Leftover,
            reply_to: None,
            queued: now,
        }
    }

    pub(crate) fn offer(&self) -> Option<&Offer> {
        match &self.subject {
            Subject::File(arrival) => Some(&arrival.offer),
            Subject::Alerts { .. } | Subject::Leftover => None,
        }
    }

    /// `None` for a leftover, which has been staged already.
    pub(crate) fn publication(&self) -> Option<Publication> {
        match &self.subject {
            Subject::File(arrival) => Some(Publication {
                // Whatever an offer says, an exact file is never changed.
                is_laid_out: arrival.offer.layering.is_laid_out && self.slot.kind != Kind::EXACT,
                slot: self.slot,
                name: arrival.offer.name_ashore(),
                bytes: arrival.bytes.clone(),
                modified: Some(arrival.offer.file.modified),
            }),
            Subject::Alerts { name, alerts } => Some(Publication {
                slot: self.slot,
                name: name.clone(),
                bytes: format!("{}\n", alert::feature_collection(alerts)).into(),
                modified: None,
                is_laid_out: false,
            }),
            Subject::Leftover => None,
        }
    }
}
