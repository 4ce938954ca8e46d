//! One thing that waits to be published.

use bytes::Bytes;
use uflink_protocol::messages::{FileInfo, Offer, OfferId};
use uflink_protocol::time::Moment;
use uflink_protocol::{ConnectionId, ContentHash, FileId, FileName, Lane, Layer};
use uflink_radar::formats::LayerKind;
use uflink_radar::products::alert::{self, Alert};
use uflink_radar::products::layers::DescribedLayer;

use super::publication::{Conversion, Kind, LogCopy, Publication, Slot};
use super::scan_info::ScanInfo;
use crate::service::settings::layer_format::LayerFormat;
use crate::shore::settings::ShoreSettings;

pub(crate) struct PublishJob {
    pub slot: Slot,
    pub subject: Subject,
    /// Who waits for the outcome.
    pub reply_to: Option<ReplyTo>,
    pub queued: Moment,
    pub step: Step,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    Waiting,
    /// It is being rebuilt, staged or renamed.
    Working,
    /// It has been staged, and waits for the ledger, which numbers one file at a time.
    Staged,
    Entering,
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
    pub rebuilt: Rebuilt,
    pub is_reference: bool,
}

/// What a frame held.
#[derive(Clone, Default)]
pub(crate) struct Rebuilt {
    pub bytes: Bytes,
    /// Only a layer has any, and only if this shore has asked a ship that can send it.
    pub metadata: Bytes,
    /// The hash of the copy that has been written in case it becomes a reference, if one has.
    pub seal: Option<ContentHash>,
    /// It is `None` until the file has been looked at.
    pub scan: Option<ScanInfo>,
}

#[derive(Clone, Copy)]
pub(crate) struct ReplyTo {
    pub connection: ConnectionId,
    pub offer_id: OfferId,
}

impl Rebuilt {
    pub(crate) fn described(&self) -> DescribedLayer<'_> {
        DescribedLayer {
            uf: &self.bytes,
            metadata: &self.metadata,
        }
    }
}

impl Arrival {
    fn conversion(&self, settings: &ShoreSettings) -> Option<Conversion> {
        if settings.layer_format == LayerFormat::Uf {
            return None;
        }
        let layer = match self.offer.file.layer() {
            Layer::Glance => LayerKind::Glance,
            Layer::Sketch => LayerKind::Sketch,
            Layer::Reduced => LayerKind::Reduced,
            Layer::Exact => return None,
        };
        Some(Conversion {
            name: self.offer.file.name.as_netcdf(),
            layer,
            metadata: self.rebuilt.metadata.clone(),
            max_file_size: settings.max_file_size.0,
        })
    }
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
            rebuilt: Rebuilt::default(),
            is_reference: false,
        };
        Self {
            slot,
            subject: Subject::File(Box::new(arrival)),
            reply_to: Some(reply_to),
            queued: now,
            step: Step::Waiting,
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
            step: Step::Waiting,
        })
    }

    pub(crate) fn leftover(slot: Slot, now: Moment) -> Self {
        Self {
            slot,
            subject: Subject::Leftover,
            reply_to: None,
            queued: now,
            step: Step::Waiting,
        }
    }

    pub(crate) fn offer(&self) -> Option<&Offer> {
        match &self.subject {
            Subject::File(arrival) => Some(&arrival.offer),
            Subject::Alerts { .. } | Subject::Leftover => None,
        }
    }

    pub(crate) fn file_info(&self) -> Option<&FileInfo> {
        Some(&self.offer()?.file)
    }

    /// `None` for a file that was staged earlier, and so has not been looked at.
    pub(crate) fn scan(&self) -> Option<ScanInfo> {
        match &self.subject {
            Subject::File(arrival) => arrival.rebuilt.scan,
            Subject::Alerts { alerts, .. } => Some(ScanInfo {
                time: alerts.first()?.time.map(jiff::Timestamp::as_second),
                position: None,
            }),
            Subject::Leftover => None,
        }
    }

    /// `None` unless it is for a piece of a log.
    pub(crate) fn log(&self) -> Option<&FileInfo> {
        self.file_info().filter(|file| file.log_place().is_some())
    }

    /// `None` for alerts and leftovers. They need no decoding, and so wait for no file.
    pub(crate) fn lane(&self) -> Option<Lane> {
        Some(self.offer()?.file.lane())
    }

    /// Whether it may not start until a job that came before it has ended.
    pub(crate) fn follows(&self, earlier: &Self) -> bool {
        let Some((own, theirs)) = self.offer().zip(earlier.offer()) else {
            // A leftover may be an earlier version of any file.
            return matches!(earlier.subject, Subject::Leftover)
                || self.slot.id == earlier.slot.id
                || self.lane() == earlier.lane();
        };
        // A file's versions and a volume's layers keep their order.
        self.lane() == earlier.lane()
            || own.file.name == theirs.file.name
            || own.file.content == theirs.file.content
            || own
                .file
                .log_place()
                .is_some_and(|it| it.log == theirs.file.sequence)
            || own.bases().any(|base| base == theirs.file.content)
    }

    /// `None` for a leftover, which has been staged already.
    pub(crate) fn publication(&self, settings: &ShoreSettings) -> Option<Publication> {
        match &self.subject {
            Subject::File(arrival) => Some(Publication {
                // Whatever an offer says, an exact file is never changed.
                is_laid_out: arrival.offer.layering.is_laid_out && self.slot.kind != Kind::EXACT,
                slot: self.slot,
                name: arrival.offer.name_ashore(),
                conversion: arrival.conversion(settings),
                bytes: arrival.rebuilt.bytes.clone(),
                modified: Some(arrival.offer.file.modified),
                log: self.log().map(|file| LogCopy {
                    log: file.sequence,
                    length: file.length,
                }),
            }),
            Subject::Alerts { name, alerts } => Some(Publication {
                slot: self.slot,
                name: name.clone(),
                bytes: format!("{}\n", alert::feature_collection(alerts)).into(),
                modified: None,
                is_laid_out: false,
                conversion: None,
                log: None,
            }),
            Subject::Leftover => None,
        }
    }
}
