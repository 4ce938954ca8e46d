//! Reading a frame and its bases from the disk, and decoding it within the shore's memory.
//!
//! It changes nothing that the ship's other jobs use, so it can run beside them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use tracing::warn;
use uflink_protocol::messages::{Offer, Refusal};
use uflink_protocol::{ContentHash, Layer};
use uflink_radar::codec::{self, Bases, Options};
use uflink_radar::products::layers::{self, MEMORY_MULTIPLE, MetadataOutcome};

use super::decode::{decode, rebuild};
use super::log_copies::LogCopies;
use super::reference_store;
use crate::service::runtime::memory_pool::{Attempt, Demand, MemoryPool, Reservation};
use crate::service::runtime::tasks::catch_panic;
use crate::service::runtime::watchdog::Watchdog;
use crate::service::storage::crash_counts::{CrashCounts, threads_after};
use crate::service::storage::disk_error::in_words;
use crate::shore::connection::io::partial_files::PartialFrames;
use crate::shore::publish::job::Rebuilt;
use crate::shore::publish::scan_info::ScanInfo;
use crate::shore::settings::ShoreSettings;

/// A frame is refused once the process has died this many times while decoding it.
const MOST_CRASHES: u32 = 3;

pub(crate) struct Rebuilder {
    pub ship_folder: PathBuf,
    /// Where the ship's exact files are published.
    pub exact_folder: PathBuf,
    pub settings: Arc<ShoreSettings>,
    pub memory: MemoryPool,
    pub watchdog: Watchdog,
}

/// A rebuilt file, whose memory counts as used until nothing holds the file.
struct Reserved {
    bytes: Bytes,
    _reservation: Reservation,
}

impl AsRef<[u8]> for Reserved {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

pub(super) fn decoding_crashes(ship_folder: &Path) -> CrashCounts {
    CrashCounts(ship_folder.join("decoding"))
}

impl Rebuilder {
    pub(crate) fn rebuild(&self, offer: &Offer) -> Result<Rebuilt, Refusal> {
        let file_bytes = offer.file.piece_length();
        // A base is about as long as the file.
        let base_bytes = file_bytes.saturating_mul(offer.bases().count() as u64);
        let demand = Demand {
            lane: offer.file.lane(),
            file_bytes,
            other_bytes: base_bytes.saturating_add(offer.frame_length),
            max_file_size: self.settings.max_file_size.0,
            max_memory: self.settings.max_memory.0,
        };
        let outcome = self.memory.run(demand, |memory| {
            let _watch = self.watchdog.watch("rebuilding a file", file_bytes);
            let crashes = decoding_crashes(&self.ship_folder);
            crashes.around(offer.frame, |crashes| self.attempt(offer, memory, crashes))
        });
        let no_memory = |needed| Refusal::NoMemory(self.settings.why_no_memory(needed));
        let (rebuilt, mut reservation) = outcome.map_err(no_memory)?;
        let mut rebuilt = rebuilt?;
        if let Some(place) = offer.file.log_place() {
            let _watch = self.watchdog.watch("extending a log", offer.file.length);
            let published = self.exact_folder.join(offer.file.name.as_path());
            let copies = LogCopies::new(&self.ship_folder);
            let is_extended = copies.extend(&offer.file, place, &rebuilt.bytes, &published);
            return match in_words(is_extended).map_err(Refusal::Storage)? {
                true => Ok(Rebuilt::default()),
                false => Err(Refusal::NoReference),
            };
        }

        let scan = offer.file.strategy.map(|_| {
            let _watch = self
                .watchdog
                .watch("reading a volume's headers", file_bytes);
            ScanInfo::of(&rebuilt.bytes, self.settings.max_file_size.0)
        });
        rebuilt.scan = Some(scan.unwrap_or_default());

        // A layer has yet to be laid out or converted.
        let is_layer = offer.file.layer() != Layer::Exact;
        reservation.shrink_to(file_bytes.saturating_mul(if is_layer {
            MEMORY_MULTIPLE
        } else {
            1
        }));
        rebuilt.bytes = Bytes::from_owner(Reserved {
            bytes: rebuilt.bytes,
            _reservation: reservation,
        });
        if offer.file.strategy.is_some() {
            let _watch = self.watchdog.watch("keeping a reference", file_bytes);
            // Without a copy the file is no reference, and the ship is told so.
            let content = offer.file.content;
            rebuilt.seal = reference_store::prepare(&self.ship_folder, content, &rebuilt).ok();
        }
        Ok(rebuilt)
    }

    fn attempt(
        &self,
        offer: &Offer,
        memory: u64,
        crashes: u32,
    ) -> Attempt<Result<Rebuilt, Refusal>> {
        if crashes >= MOST_CRASHES {
            return Attempt::Done(Err(Refusal::NoMemory(format!(
                "the receiver has died {crashes} times while decoding its frame; \
                 if it ran out of memory, lower max-memory"
            ))));
        }
        let mut options = Options::default();
        options.max_file_size = self.settings.max_file_size.0;
        options.max_memory = memory;
        options.threads = threads_after(crashes);
        let mut needed = None;
        let outcome = self.read_and_decode(offer, &options, &mut needed);
        needed.map_or(Attempt::Done(outcome), Attempt::Needs)
    }

    /// Sets `needed` if it fails for a lack of memory.
    fn read_and_decode(
        &self,
        offer: &Offer,
        options: &Options,
        needed: &mut Option<u64>,
    ) -> Result<Rebuilt, Refusal> {
        let frame = PartialFrames::new(&self.ship_folder).read(offer.frame);
        let frame = in_words(frame)
            .map_err(Refusal::Storage)?
            .ok_or(Refusal::Garbled)?;
        // A base that would not fit counts as missing, and the ship then sends an intra frame.
        let longest = options.max_file_size.min(self.settings.max_memory.0 / 2);
        let read = |base: Option<ContentHash>| match base {
            Some(content) => in_words(reference_store::read(&self.ship_folder, content, longest)),
            None => Ok(None),
        };
        let reference = read(offer.reference).map_err(Refusal::Storage)?;
        let lower = read(offer.layering.lower).map_err(Refusal::Storage)?;
        let bases = Bases {
            reference: reference.as_ref().map(|it| &it.bytes[..]),
            lower: lower.as_ref().map(|it| &it.bytes[..]),
        };
        let mut rebuilt = rebuild(offer, &frame, bases, |file, frame, bases| {
            decode(file, frame, bases, options).inspect_err(|error| {
                if let Some(&codec::Error::NeedsMemory { needed: bytes }) = error.downcast_ref() {
                    *needed = Some(bytes);
                }
            })
        })?;
        if self.settings.has_memory_for_layer(offer.file.length) {
            let bases = Vec::from_iter(lower.iter().chain(&reference));
            complete_metadata(&mut rebuilt, offer, &bases, options.max_file_size);
        }
        Ok(rebuilt)
    }
}

/// A reduced layer's metadata may have been coded against its sketch's.
fn complete_metadata(rebuilt: &mut Rebuilt, offer: &Offer, bases: &[&Rebuilt], limit: u64) {
    let bases = Vec::from_iter(bases.iter().map(|base| base.described()));
    match catch_panic(|| Ok(layers::on_its_own(rebuilt.described(), &bases, limit))) {
        Ok(MetadataOutcome::Whole(metadata)) => rebuilt.metadata = metadata.into(),
        Ok(MetadataOutcome::WithoutStatuses(metadata)) => {
            warn!(
                file = %offer.file.name,
                "its sketch came before layer-format was set, \
                 so its reduced layer calls every gap not measured"
            );
            rebuilt.metadata = metadata.into();
        }
        Ok(MetadataOutcome::Unchanged) | Err(_) => {}
    }
}
