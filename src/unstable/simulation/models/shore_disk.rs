//! A shore's disk: all that it keeps for its one ship, and that outlasts a process.

use std::collections::BTreeMap;

use uflink_protocol::messages::{Offer, Refusal, Sequence};
use uflink_protocol::{ContentHash, FileId, FrameId, References};
use uflink_radar::codec::Bases;

use super::xor_codec;
use crate::shore::action::{FrameJob, InboxJob, ReceiveJob, StoreJob};
use crate::shore::core::Stored;
use crate::shore::event::{Event, FrameReply, InboxReply, ShipEvent};
use crate::shore::inbox::call_id::CallId;
use crate::shore::inbox::hook_call::HookCall;
use crate::shore::publish::io::decode::rebuild;
use crate::shore::publish::job::Rebuilt;
use crate::shore::publish::ledger::LedgerNumber;
use crate::shore::publish::publication::{Conflict, LogCopy, Publication, RenameOrder, Slot};
use crate::shore::publish::store_error::StoreError;
use crate::shore::publish::versions::{Version, VersionKey};
use crate::shore::reports::exchange::SavedReport;
use crate::shore::reports::requests::Requests;
use crate::shore::ship_state::StoredShip;
use crate::unstable::simulation::fault::{Reads, damage};
use crate::unstable::simulation::invariants::Invariants;
use crate::unstable::simulation::scenario::ship_name;

pub(super) const NO_SPACE: &str = "no space";

#[derive(Default)]
pub(crate) struct ShoreDisk {
    pub shore: usize,
    pub frames: BTreeMap<FrameId, Vec<u8>>,
    pub references: BTreeMap<ContentHash, Vec<u8>>,
    pub calls: BTreeMap<CallId, HookCall>,
    pub saved_report: SavedReport,
    pub requests: Requests,
    pub is_full: bool,
    pub reads: Reads,
    pub next_decoding_errs: bool,
    pub logs: BTreeMap<Sequence, Vec<u8>>,
    index: References,
    versions: BTreeMap<VersionKey, Version>,
    ledger: BTreeMap<FileId, LedgerNumber>,
    staged: BTreeMap<Slot, Publication>,
}

impl ShoreDisk {
    pub(crate) fn load(&self, invariants: &mut Invariants) -> Stored {
        if !self.staged.is_empty() {
            invariants.tally.add("restart with a staged file");
        }
        let stored = StoredShip {
            ledger: self.ledger.clone(),
            versions: self.versions.clone(),
            staged: self.staged.keys().copied().collect(),
            partial_frames: self.frames.keys().copied().collect(),
            references: self.index.clone(),
            saved_report: self.saved_report.clone(),
            requests: self.requests.clone(),
            ..StoredShip::default()
        };
        Stored {
            ships: [(ship_name(), stored)].into(),
            calls: self.calls.clone(),
        }
    }

    pub(super) fn has_staged_files(&self) -> bool {
        !self.staged.is_empty()
    }

    /// Returns what the core is to be told.
    pub(crate) fn perform(&mut self, job: StoreJob, invariants: &mut Invariants) -> Vec<Event> {
        let mut events = Vec::new();
        match job {
            StoreJob::Inbox(slot, job) => {
                let reply = self.work_on_inbox(slot, job, &mut events, invariants);
                events.push(Event::RemoteShip(
                    ship_name(),
                    ShipEvent::Inbox(slot, reply),
                ));
            }
            StoreJob::Discard(slot) => drop(self.staged.remove(&slot)),
            StoreJob::CheckDisk if self.is_full => {}
            StoreJob::CheckDisk => {
                events.push(Event::RemoteShip(ship_name(), ShipEvent::DiskWorks))
            }
            StoreJob::ForgetBefore(oldest) => self.ledger.retain(|_, number| *number >= oldest),
        }
        events
    }

    pub(crate) fn receive(&mut self, job: ReceiveJob) -> Option<Event> {
        match job {
            ReceiveJob::Frame(connection, job) => {
                let reply = ShipEvent::Frame(connection, self.work_on_frame(job));
                Some(Event::RemoteShip(ship_name(), reply))
            }
            ReceiveJob::DropFrame(frame) => {
                self.frames.remove(&frame);
                None
            }
        }
    }

    fn room(&self) -> Result<(), String> {
        if self.is_full {
            return Err(NO_SPACE.to_owned());
        }
        Ok(())
    }

    fn work_on_frame(&mut self, job: FrameJob) -> FrameReply {
        match job {
            FrameJob::CheckReferences { contents, .. } => {
                let is_sound = |content| {
                    let copy = self.references.get(&content);
                    copy.is_some_and(|copy| ContentHash::of(copy) == content)
                };
                FrameReply::HasReference(
                    self.reads
                        .next()
                        .map(|()| contents.into_iter().all(is_sound)),
                )
            }
            // The consumer takes each file away at once.
            FrameJob::FindInInbox(_) => FrameReply::IsInInbox(self.reads.next().map(|()| false)),
            FrameJob::Open(frame) => {
                FrameReply::Opened(Ok(self.frames.entry(frame).or_default().len() as u64))
            }
            FrameJob::Write {
                frame,
                offset,
                bytes,
            } => {
                if !self.is_full {
                    let held = self.frames.entry(frame).or_default();
                    let place = offset as usize..offset as usize + bytes.len();
                    held.resize(held.len().max(place.end), 0);
                    held[place].copy_from_slice(&bytes);
                }
                FrameReply::Written(self.room())
            }
        }
    }

    fn work_on_inbox(
        &mut self,
        slot: Slot,
        job: InboxJob,
        events: &mut Vec<Event>,
        invariants: &mut Invariants,
    ) -> InboxReply {
        let reply = match &job {
            InboxJob::Stage(Publication {
                log: Some(copy), ..
            }) if self.read_log(*copy).is_none() => {
                return InboxReply::Staged(Err(StoreError::Disk(
                    "the log's copy is gone".to_owned(),
                )));
            }
            InboxJob::RecordVersion(..) => {
                InboxReply::RecordedVersion(self.room().map_err(StoreError::Disk))
            }
            InboxJob::KeepReference { .. } => InboxReply::KeptReference(!self.is_full),
            InboxJob::Stage(_) => InboxReply::Staged(self.room().map_err(StoreError::Disk)),
            InboxJob::Enter(..) => InboxReply::Entered(self.room().map_err(StoreError::Disk)),
            InboxJob::Rename(_) => InboxReply::Renamed(self.room().map_err(StoreError::Disk)),
        };
        if self.is_full {
            return reply;
        }
        match job {
            InboxJob::KeepReference {
                content,
                rebuilt,
                index,
            } => {
                self.references.insert(content, rebuilt.bytes.to_vec());
                self.references
                    .retain(|&content, _| index.contains(content));
                self.index = index;
            }
            InboxJob::Stage(mut publication) => {
                if let Some(log) = publication.log.and_then(|copy| self.read_log(copy)) {
                    publication.bytes = log.to_vec().into();
                }
                self.staged.insert(publication.slot, publication);
            }
            InboxJob::RecordVersion(key, version) => drop(self.versions.insert(key, version)),
            InboxJob::Enter(number) => drop(self.ledger.insert(slot.id, number)),
            InboxJob::Rename(order) => events.extend(self.rename(slot, order, invariants)),
        }
        reply
    }

    fn rename(
        &mut self,
        slot: Slot,
        order: RenameOrder,
        invariants: &mut Invariants,
    ) -> Option<Event> {
        let file = self.staged.remove(&slot)?;
        invariants.published(self.shore, &file, order.conflict != Conflict::Number);
        let id = order.call?;
        let call = HookCall {
            ship: ship_name(),
            kind: slot.kind,
            name: file.name,
            source: None,
            scan: order.scan.unwrap_or_default(),
            place: None,
        };
        self.calls.insert(id.clone(), call.clone());
        Some(Event::PendingCall(id, call))
    }

    pub(crate) fn rebuild(&mut self, offer: &Offer) -> Result<Rebuilt, Refusal> {
        self.reads.next().map_err(Refusal::Storage)?;
        let Some(frame) = self.frames.get(&offer.frame) else {
            return Err(Refusal::Garbled);
        };
        let read = |content| self.references.get(&content).map(Vec::as_slice);
        let bases = Bases {
            reference: offer.reference.and_then(read),
            lower: offer.layering.lower.and_then(read),
        };
        let rebuilt = rebuild(offer, frame, bases, |_, frame, bases| {
            let mut file = xor_codec::decode(frame, bases);
            if self.next_decoding_errs {
                self.next_decoding_errs = false;
                damage(&mut file);
            }
            Ok(file)
        })?;
        let Some(place) = offer.file.log_place() else {
            return Ok(rebuilt);
        };
        let extended = |log| {
            let start = self.read_log(LogCopy {
                log,
                length: place.offset,
            })?;
            let whole = [start, &rebuilt.bytes].concat();
            (ContentHash::of(&whole) == offer.file.content).then_some(whole)
        };
        let whole = extended(offer.file.sequence).or_else(|| extended(place.log));
        let whole = whole.ok_or(Refusal::NoReference)?;
        self.room().map_err(Refusal::Storage)?;
        let copy = self.logs.entry(offer.file.sequence).or_default();
        if !copy.starts_with(&whole) {
            *copy = whole;
        }
        Ok(Rebuilt::default())
    }

    fn read_log(&self, copy: LogCopy) -> Option<&[u8]> {
        let bytes = self.logs.get(&copy.log).map_or(&[][..], Vec::as_slice);
        bytes.get(..copy.length as usize)
    }
}
