//! What the shore keeps for one ship, whether or not it is connected.

use std::collections::BTreeMap;

use uflink_protocol::messages::{FileInfo, Offer, Refusal};
use uflink_protocol::time::Moment;
use uflink_protocol::{ConnectionId, FileId, FileName, FrameId, Layer, PeerName, References};
use uflink_radar::formats::wrapper;

use super::action::{Action, ReceiveJob, StoreJob};
use super::context::Context;
use super::log_entry::{LogEntry, ShipLogEntry};
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::status::fault::Fault;
use crate::service::status::peer_record::PeerRecord;
use crate::shore::connection::partial_frames::PartialFrameList;
use crate::shore::publish::disk_check::DiskCheck;
use crate::shore::publish::ledger::{Ledger, LedgerNumber, LedgerState};
use crate::shore::publish::publication::Slot;
use crate::shore::publish::store_error::StoreError;
use crate::shore::publish::versions::{Version, VersionKey, Versions};
use crate::shore::reports::exchange::{Exchange, SavedReport};
use crate::shore::reports::requests::{Outcome, Requests};

/// A copy that has failed to be read this often in a row is given up. The ship sends another.
const MOST_FAILED_READS: u32 = 3;

/// What the state folder holds for one ship.
#[derive(Default)]
pub(crate) struct StoredShip {
    pub ledger: BTreeMap<FileId, LedgerNumber>,
    pub versions: BTreeMap<VersionKey, Version>,
    pub staged: Vec<Slot>,
    /// Least recently written first.
    pub partial_frames: Vec<FrameId>,
    pub references: References,
    /// The modification time of the newest delivered file.
    pub newest_delivered: Option<i64>,
    /// The scan time and the best layer of the newest volume.
    pub newest_scan: Option<(i64, Layer)>,
    pub saved_report: SavedReport,
    pub requests: Requests,
}

pub(crate) struct ShipState {
    pub ship: PeerName,
    pub ledger: Ledger,
    pub versions: Versions,
    pub partials: PartialFrameList,
    pub references: References,
    pub record: PeerRecord,
    pub exchange: Exchange,
    pub newest_scan: Option<(i64, Layer)>,
    /// When the ship last connected, or was sending something that shows its radar to be working.
    pub last_activity: Moment,
    /// The connection on which a frame was last offered.
    pub active_connection: Option<ConnectionId>,
    pub disk_check: Option<DiskCheck>,
    /// Reads that have failed since a file was last published.
    failed_reads: u32,
    repeats: RepeatFilter,
}

impl ShipState {
    pub(crate) fn new(ship: PeerName, stored: StoredShip, now: Moment) -> Self {
        let mut record = PeerRecord::new(now);
        record.newest_delivered = stored.newest_delivered;
        Self {
            ship,
            ledger: Ledger::new(stored.ledger, stored.staged.iter().map(|slot| slot.id)),
            versions: Versions(stored.versions),
            partials: PartialFrameList::new(stored.partial_frames),
            references: stored.references,
            record,
            exchange: Exchange::new(stored.saved_report, stored.requests),
            newest_scan: stored.newest_scan,
            last_activity: now,
            active_connection: None,
            disk_check: None,
            failed_reads: 0,
            repeats: RepeatFilter::default(),
        }
    }

    pub(crate) fn store(&self, job: StoreJob, context: &mut Context) {
        context.act(Action::Store(self.ship.clone(), job));
    }

    pub(crate) fn log(&self, entry: ShipLogEntry, context: &mut Context) {
        context.log(LogEntry::Ship(self.ship.clone(), entry));
    }

    /// What the ledger knows an offered file as. That is its own id, unless it has been
    /// published and is asked for again.
    pub(super) fn ledger_id(&self, file: &FileInfo) -> FileId {
        let id = file.id();
        let is_published =
            file.layer() == Layer::Exact && self.ledger.state_of(id) == LedgerState::Published;
        match self.ledger.number(id) {
            Some(number) if is_published => {
                let requests = &self.exchange.requests;
                requests.second_id(&file.name, id, number).unwrap_or(id)
            }
            _ => id,
        }
    }

    /// Ends the requests for a file that is now ashore.
    pub(super) fn end_request(&mut self, file: &FileInfo, outcome: Outcome) {
        if file.layer() == Layer::Exact {
            let requests = &mut self.exchange.requests;
            requests.end(outcome, |request| request.is_open_for(&file.name));
        }
    }

    /// Once a ship has sent volumes, markers and logs say nothing about its radar. Nor does any
    /// other source's file, ever.
    pub(super) fn shows_radar_works(&self, offer: &Offer) -> bool {
        let file = &offer.file;
        let has_sent_volumes = self.references.iter().next().is_some();
        let is_wrapped = wrapper::plain_name(file.name.as_bytes()) != file.name.as_bytes();
        !offer.sourcing.has_source && (!has_sent_volumes || file.strategy.is_some() || is_wrapped)
    }

    pub(super) fn drop_frame(&mut self, frame: FrameId, context: &mut Context) {
        self.partials.remove(frame);
        context.act(Action::Receive(
            self.ship.clone(),
            ReceiveJob::DropFrame(frame),
        ));
    }

    /// Logs a fault unless that was done lately.
    pub(crate) fn log_error(&mut self, fault: &str, context: &mut Context) {
        let is_new = self.repeats.record(fault, context.now.moment);
        if is_new {
            self.log(ShipLogEntry::Error(fault.to_owned()), context);
        }
    }

    /// Counts a failed read, and returns whether the copy is worth another try.
    pub(super) fn retries_read(&mut self) -> bool {
        self.failed_reads = self.failed_reads.saturating_add(1);
        self.failed_reads <= MOST_FAILED_READS
    }

    pub(super) fn on_published(&mut self) {
        self.failed_reads = 0;
        self.end_storage_fault();
    }

    pub(super) fn end_storage_fault(&mut self) {
        self.record.storage_fault = None;
        self.disk_check = None;
    }

    /// Returns what the ship is to be told.
    pub(super) fn step_failed(&mut self, error: StoreError, context: &mut Context) -> Refusal {
        match error {
            StoreError::Disk(error) => self.storage_failed(error, context),
            StoreError::BadName(error) => {
                self.log_error(&error, context);
                Refusal::BadName(error)
            }
        }
    }

    /// Raises the alarm, and returns what the ship is to be told.
    pub(super) fn lacks_memory(
        &mut self,
        name: &FileName,
        why: String,
        context: &mut Context,
    ) -> Refusal {
        let message = format!("{name} has to come by a simpler method, if one fits: {why}");
        self.give_up(message, context);
        Refusal::NoMemory(why)
    }

    pub(super) fn give_up(&mut self, message: String, context: &mut Context) {
        self.log_error(&message, context);
        self.record.give_up(message, context.now);
    }

    /// Raises the alarm, and returns what the ship is to be told.
    pub(super) fn storage_failed(&mut self, error: String, context: &mut Context) -> Refusal {
        let fault = format!("cannot store a file: {error}");
        self.log_error(&fault, context);
        self.record.storage_fault = Some(Fault::new(fault, context.now));
        self.disk_check = Some(DiskCheck::after_failure(context.now.moment));
        Refusal::Storage(error)
    }
}
