//! Everything that the shore keeps for one ship, and the rebuilding of its files.

use std::io;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Instant;

use tokio_util::sync::CancellationToken;
use tracing::{error, info, warn};

use super::Shore;
use super::inbox::{Inbox, Kind};
use super::overview::Overview;
use super::shelf::{PartialFrames, ReferenceShelf};
use crate::products::alert::{self, Alert};

use crate::codec::{self, Options};
use crate::link::message::{Fidelity, Offer, Refusal};
use crate::link::{ContentHash, FileId, FileName, FrameId, PeerName, Store};
use crate::service::logging::Hush;
use crate::service::status::{PeerRecord, label};
use crate::service::{contain, durable, lock};

pub(super) struct Berth {
    pub name: PeerName,
    pub folder: PathBuf,
    pub record: Mutex<PeerRecord>,
    pub overview: Mutex<Overview>,
    /// When the ship last connected or had something to send.
    pub last_activity: Mutex<Instant>,
    /// Cancels the ship's present connection. A new one replaces it, since it may be dead without knowing.
    pub connection: Mutex<CancellationToken>,
    stores: Mutex<Stores>,
}

struct Stores {
    inbox: Inbox,
    references: ReferenceShelf,
    partial: PartialFrames,
    offered: Instant,
    hush: Hush,
}

impl Berth {
    pub(super) fn open(shore: &Shore, name: PeerName) -> Self {
        let settings = shore.settings();
        let folder = settings.state.join("ships").join(name.as_str());
        durable::sweep(&folder);
        let (overview, mut record) = (Overview::load(&folder), PeerRecord::default());
        record.newest_delivered = overview.newest.as_ref().map(|newest| newest.modified);
        let stores = Stores {
            inbox: Inbox::open(
                settings.inbox.clone(),
                &folder,
                name.clone(),
                shore.hooks.clone(),
            ),
            references: ReferenceShelf::open(folder.join("references")),
            partial: PartialFrames::open(folder.join("partial")),
            offered: Instant::now(),
            hush: Hush::default(),
        };
        let (last_activity, connection) = (Instant::now().into(), Mutex::default());
        Self {
            name,
            folder,
            record: record.into(),
            overview: overview.into(),
            last_activity,
            connection,
            stores: stores.into(),
        }
    }

    /// Runs `work` with the ship's stores to itself. It may block for as long as a rebuild takes.
    pub(super) fn with_store<T>(
        &self,
        shore: &Shore,
        work: impl FnOnce(&mut BerthStore) -> T,
    ) -> T {
        work(&mut BerthStore {
            shore,
            berth: self,
            stores: &mut lock(&self.stores),
        })
    }
}

pub(super) struct BerthStore<'a> {
    shore: &'a Shore,
    berth: &'a Berth,
    stores: &'a mut Stores,
}

impl BerthStore<'_> {
    fn stored<T>(&mut self, outcome: io::Result<T>) -> Result<T, Refusal> {
        outcome.map_err(|error| {
            let fault = format!(
                "cannot store a file: {error}; check the space and permissions of the inbox and the state folder"
            );
            if self.stores.hush.allows(&fault) {
                error!(ship = %self.berth.name, "{fault}");
            }
            let mut record = lock(&self.berth.record);
            (record.storage_fault, record.last_error) = (Some(fault.clone()), Some(fault));
            Refusal::Storage(error.to_string())
        })
    }

    fn reference(&self, content: ContentHash) -> Option<Vec<u8>> {
        self.stores
            .references
            .read(content, self.shore.settings().max_file_size.0)
    }

    fn rebuild(&mut self, offer: &Offer) -> Result<Vec<u8>, Refusal> {
        let frame = self.stores.partial.read(offer.frame);
        let frame = self.stored(frame)?;
        if FrameId::of(&frame) != offer.frame {
            return Err(Refusal::Garbled);
        }
        let reference = offer
            .reference
            .map(|content| self.reference(content).ok_or(Refusal::NoReference))
            .transpose()?;
        let decoded = contain(|| {
            anyhow::ensure!(
                codec::FrameSummary::of(&frame)?.hash.0 == offer.file.content.0,
                "the frame does not hold the file that was offered"
            );
            Ok(codec::decompress(
                &frame,
                reference.as_deref(),
                &Options {
                    max_file_size: offer.file.length,
                    ..Options::default()
                },
            )?)
        });
        decoded.map_err(|error| Refusal::Undecodable(error.to_string()))
    }

    fn report(&self, offer: &Offer, bytes: &[u8]) {
        let (file, ship, took) = (
            &offer.file,
            &self.berth.name,
            self.stores.offered.elapsed().as_secs_f64(),
        );
        let (frame, ratio, fidelity) = (offer.kind(), offer.ratio(), label(&file.fidelity));
        info!(%ship, file = %file.name, %frame, %fidelity, bytes = offer.frame_length, ratio, took = %format_args!("{took:.1}s"), "delivered");
        let mut overview = lock(&self.berth.overview).clone();
        // The page is a convenience: neither a strange volume nor a full disk may undo a delivery.
        let _ = contain(|| Ok(overview.add(offer, bytes, &self.berth.folder)?));
        *lock(&self.berth.overview) = overview;
        let mut record = lock(&self.berth.record);
        record.count_delivery(file.length, offer.frame_length);
        record.newest_delivered = offer
            .is_newest
            .then_some(file.modified.seconds)
            .or(record.newest_delivered);
    }
}

impl Store for BerthStore<'_> {
    fn is_delivered(&mut self, offer: &Offer) -> Result<bool, Refusal> {
        let _job = self.shore.watchdog.job("reading the ledger", 0);
        self.stores.offered = Instant::now();
        let is_published = self.stores.inbox.has_published(offer.file.id());
        if matches!(is_published, Ok(true)) {
            self.stores.partial.remove(offer.frame);
            lock(&self.berth.record).storage_fault = None;
        }
        self.stored(is_published)
    }

    fn has_reference(&mut self, content: ContentHash) -> bool {
        let _job = self.shore.watchdog.job("reading a reference", 20_000_000);
        self.stores
            .references
            .has(content, self.shore.settings().max_file_size.0)
    }

    fn held(&mut self, offer: &Offer) -> Result<u64, Refusal> {
        let _job = self.shore.watchdog.job("opening a frame", 0);
        let held = self.stores.partial.start(offer.frame);
        self.stored(held)
    }

    fn write(&mut self, offer: &Offer, offset: u64, chunk: &[u8]) -> Result<(), Refusal> {
        let _job = self.shore.watchdog.job("writing a chunk", 0);
        let written = self.stores.partial.write(offer.frame, offset, chunk);
        self.stored(written)
    }

    fn publish(&mut self, offer: &Offer) -> Result<bool, Refusal> {
        // A connection that was replaced may have published it in the meantime.
        if matches!(self.stores.inbox.has_published(offer.file.id()), Ok(true)) {
            return Ok(self.has_reference(offer.file.content));
        }
        let _turn = tokio::runtime::Handle::current().block_on(self.shore.rebuilds.acquire());
        let (_job, file) = (
            self.shore
                .watchdog
                .job("rebuilding a file", offer.file.length),
            &offer.file,
        );
        let bytes = self.rebuild(offer).inspect_err(|refusal| {
            self.stores.partial.remove(offer.frame);
            warn!(ship = %self.berth.name, file = %file.name, "not published: {refusal}; the ship will send it again");
        })?;
        let is_exact = file.fidelity == Fidelity::Exact;
        // The reference is kept first, so that a crash just after publishing costs no resync.
        let is_reference =
            file.strategy.is_some() && self.stores.references.add(file, &bytes).is_ok();
        let published = self.stores.inbox.publish(
            file.id(),
            if is_exact { Kind::Exact } else { Kind::Reduced },
            &file.name,
            &bytes,
            Some(file.modified),
        );
        self.stored(published)?;
        self.stores.partial.remove(offer.frame);
        self.report(offer, &bytes);
        Ok(is_reference)
    }

    fn publish_alerts(&mut self, volume: FileId, lines: &[String]) {
        let _job = self.shore.watchdog.job("writing alerts", 0);
        let alerts: Vec<Alert> = lines.iter().filter_map(|line| line.parse().ok()).collect();
        let id = FileId::of(&[b"alerts", &volume.0[..]].concat());
        let (Some(first), Ok(false)) = (alerts.first(), self.stores.inbox.has_published(id)) else {
            return;
        };
        let time = first.time.map_or_else(
            || "undated".to_owned(),
            |time| time.strftime("%Y%m%dT%H%M%SZ").to_string(),
        );
        let Ok(name) = FileName::try_from(format!("{time}.geojson").into_bytes()) else {
            return;
        };
        let published = self.stores.inbox.publish(
            id,
            Kind::Alerts,
            &name,
            format!("{}\n", alert::feature_collection(&alerts)).as_bytes(),
            None,
        );
        if self.stored(published).is_ok() {
            info!(ship = %self.berth.name, file = %name, storms = alerts.len(), peak_dbz = first.peak_dbz, "storm alerts");
            let mut overview = lock(&self.berth.overview).clone();
            let _ = overview.set_alerts(&alerts, &self.berth.folder);
            *lock(&self.berth.overview) = overview;
        }
    }
}
