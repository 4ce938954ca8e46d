//! One ship's part of the disk. It does the jobs that the core gives it, and decides nothing.

use std::io;
use std::path::Path;

use bytes::Bytes;

use super::core::{
    BerthEvent, Event, FrameJob, FrameReply, InboxJob, InboxReply, StoreJob, StoredBerth,
};
use super::hook::CallRecords;
use super::inbox::Inbox;
use super::partial::PartialFrames;
use super::rebuild::{decode, rebuild};
use super::settings::ShoreSettings;
use super::shelf::{self, Shelf};
use crate::link::PeerName;
use crate::link::message::{Offer, Refusal};
use crate::service::durable;
use crate::service::watchdog::Watchdog;

/// Checking a reference is allowed as long as work on a file of this size.
const REFERENCE_BYTES: u64 = 20_000_000;

pub(super) struct Store {
    ship: PeerName,
    inbox: Inbox,
    shelf: Shelf,
    partial: PartialFrames,
}

impl Store {
    pub(super) fn open(ship: PeerName, settings: &ShoreSettings) -> (Self, StoredBerth) {
        let folder = settings.berth_folder(&ship);
        durable::sweep(&folder);
        let (shelf, references) = Shelf::open(&folder);
        let calls = CallRecords::new(&settings.state);
        let inbox = Inbox::open(settings.inbox.clone(), &folder, ship.clone(), calls);
        let partial = PartialFrames::new(&folder);
        let stored = StoredBerth {
            ledger: inbox.ledger().clone(),
            staged: inbox.sweep_stages(),
            partial_frames: partial.sweep(),
            references,
            newest_delivered: None,
        };
        (
            Self {
                ship,
                inbox,
                shelf,
                partial,
            },
            stored,
        )
    }

    /// Returns what the core is to be told.
    pub(super) fn perform(&mut self, job: StoreJob, watchdog: &Watchdog) -> Vec<Event> {
        let (doing, bytes) = describe(&job);
        let _watch = watchdog.watch(doing, bytes);
        let mut events = Vec::new();
        match job {
            StoreJob::Frame(connection, job) => {
                let reply = self.work_on_frame(job);
                events.push(Event::Berth(
                    self.ship.clone(),
                    BerthEvent::Frame(connection, reply),
                ));
            }
            StoreJob::Inbox(job) => {
                let reply = self.work_on_inbox(job, &mut events);
                events.push(Event::Berth(self.ship.clone(), BerthEvent::Inbox(reply)));
            }
            StoreJob::DropFrame(frame) => self.partial.remove(frame),
            StoreJob::Discard(slot) => self.inbox.discard(slot),
            StoreJob::ForgetBefore(oldest) => self.inbox.forget_before(oldest),
        }
        events
    }

    fn work_on_frame(&mut self, job: FrameJob) -> FrameReply {
        match job {
            FrameJob::CheckReference {
                content,
                max_file_size,
            } => FrameReply::HasReference(self.shelf.has(content, max_file_size)),
            FrameJob::Open(frame) => FrameReply::Opened(in_words(self.partial.start(frame))),
            FrameJob::Write {
                frame,
                offset,
                bytes,
            } => FrameReply::Written(in_words(self.partial.write(frame, offset, &bytes))),
        }
    }

    fn work_on_inbox(&mut self, job: InboxJob, events: &mut Vec<Event>) -> InboxReply {
        match job {
            InboxJob::KeepReference {
                content,
                bytes,
                index,
            } => InboxReply::KeptReference(self.shelf.add(content, &bytes, &index).is_ok()),
            InboxJob::Stage(publication) => {
                InboxReply::Staged(in_words(self.inbox.stage(&publication)))
            }
            InboxJob::Enter(id, number) => {
                InboxReply::Entered(in_words(self.inbox.enter(id, number)))
            }
            InboxJob::Reveal {
                slot,
                number,
                is_called,
            } => {
                let mut owed = Vec::new();
                let outcome = self.inbox.reveal(slot, number, is_called, &mut owed);
                for (id, call) in owed {
                    events.push(Event::Owed(id, call));
                }
                InboxReply::Revealed(in_words(outcome))
            }
        }
    }
}

/// What a job is called if it gets stuck, and how many bytes it handles.
fn describe(job: &StoreJob) -> (&'static str, u64) {
    match job {
        StoreJob::Frame(_, FrameJob::CheckReference { .. }) => {
            ("reading a reference", REFERENCE_BYTES)
        }
        StoreJob::Frame(_, FrameJob::Open(_)) => ("opening a frame", 0),
        StoreJob::Frame(_, FrameJob::Write { .. }) => ("writing a chunk", 0),
        StoreJob::Inbox(InboxJob::KeepReference { bytes, .. }) => {
            ("keeping a reference", bytes.len() as u64)
        }
        StoreJob::Inbox(InboxJob::Stage(publication)) => {
            ("staging a file", publication.bytes.len() as u64)
        }
        StoreJob::Inbox(InboxJob::Enter(..) | InboxJob::Reveal { .. }) => ("publishing a file", 0),
        StoreJob::DropFrame(_) | StoreJob::Discard(_) | StoreJob::ForgetBefore(_) => {
            ("tidying its state", 0)
        }
    }
}

fn in_words<T>(outcome: io::Result<T>) -> Result<T, String> {
    outcome.map_err(|error| error.to_string())
}

/// Only reads the berth's folder, so it can run beside the ship's other jobs.
pub(super) fn rebuild_from(
    berth: &Path,
    offer: &Offer,
    max_file_size: u64,
) -> Result<Bytes, Refusal> {
    let frame = PartialFrames::new(berth).read(offer.frame);
    let frame = in_words(frame).map_err(Refusal::Storage)?;
    let reference = offer
        .reference
        .and_then(|content| shelf::read(berth, content, max_file_size));
    rebuild(offer, &frame, reference.as_deref(), decode)
}
