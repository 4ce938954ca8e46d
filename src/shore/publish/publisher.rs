//! The steps from a whole frame to a file in the inbox, for one file at a time.
//!
//! They are: rebuild, keep as a reference, stage, enter in the ledger, and reveal.
//! The ship hears that a file has arrived only when it has been revealed.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use bytes::Bytes;
use uflink_protocol::messages::{MOST_UNDER_WAY, OfferId, Refusal, ShoreMessage};
use uflink_protocol::time::{Moment, doubling};
use uflink_protocol::{ConnectionId, ContentHash, FileId, FrameId};

use super::job::{Arrival, Asker, Errand, Subject};
use super::ledger::Standing;
use super::publication::Slot;
use super::store_error::StoreError;
use crate::service::status::fault::Fault;
use crate::shore::action::{Action, Exhibit, InboxJob, StoreJob};
use crate::shore::event::InboxReply;
use crate::shore::log_entry::ShipLogEntry;
use crate::shore::output::Context;
use crate::shore::reports::requests::Outcome;
use crate::shore::ship_state::Holdings;

/// No message is read from a ship that has this many errands unfinished.
const MOST_ERRANDS: usize = 2 * MOST_UNDER_WAY;
const REVEAL_RETRY: Duration = Duration::from_secs(10);
/// A share may refuse the names of thousands of files, so those are tried ever more rarely.
const LONGEST_NAME_RETRY: Duration = Duration::from_secs(3600);

/// A staged file whose name the inbox refuses.
struct BadName {
    fault: Fault,
    failures: u32,
}

#[derive(Default)]
pub(crate) struct Publisher {
    current: Option<Errand>,
    waiting: VecDeque<Errand>,
    /// Files that could not be revealed, and when to try again.
    still_staged: BTreeMap<Slot, Moment>,
    bad_names: BTreeMap<Slot, BadName>,
    /// Outcomes that the ship has yet to be sent.
    pub answers: Vec<(ConnectionId, ShoreMessage)>,
}

impl Publisher {
    /// Files keep their order, since one may be the next one's reference. Alerts pass them.
    pub(crate) fn push(&mut self, errand: Errand) {
        let mut place = self.waiting.len();
        if matches!(errand.subject, Subject::Alerts { .. }) {
            place = self
                .waiting
                .iter()
                .take_while(|other| other.offer().is_none())
                .count();
        }
        self.waiting.insert(place, errand);
    }

    fn errands(&self) -> impl Iterator<Item = &Errand> {
        self.current.iter().chain(&self.waiting)
    }

    pub(crate) fn is_full(&self) -> bool {
        self.errands().count() >= MOST_ERRANDS
    }

    pub(crate) fn is_recovering(&self) -> bool {
        self.errands()
            .any(|errand| matches!(errand.subject, Subject::Leftover))
    }

    pub(crate) fn has_in_hand(&self, id: FileId) -> bool {
        self.errands().any(|errand| errand.slot.id == id)
    }

    /// Whether a file with this content is ahead of any that is added now.
    pub(crate) fn will_have(&self, content: ContentHash) -> bool {
        self.errands()
            .filter_map(Errand::offer)
            .any(|offer| offer.file.content == content)
    }

    pub(crate) fn uses(&self, frame: FrameId) -> bool {
        self.errands()
            .filter_map(Errand::offer)
            .any(|offer| offer.frame == frame)
    }

    pub(crate) fn owes_answer(&self, connection: ConnectionId) -> bool {
        self.errands()
            .filter_map(|errand| errand.asker)
            .any(|asker| asker.connection == connection)
    }

    /// Whether it may have a rebuilt file in memory.
    pub(crate) fn has_turn(&self) -> bool {
        self.current.as_ref().and_then(Errand::offer).is_some()
    }

    /// Since when a file has been waiting, if all that it waits for is a turn.
    pub(crate) fn waits_for_turn(&self) -> Option<Moment> {
        let next = self.waiting.front()?;
        if self.current.is_some() || next.offer().is_none() {
            return None;
        }
        Some(next.queued)
    }

    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        self.still_staged.values().min().copied()
    }

    /// Whether a file that the disk has failed on is still staged, and is to be tried again.
    pub(crate) fn has_file_to_retry(&self) -> bool {
        let mut slots = self.still_staged.keys();
        self.current.is_some() || slots.any(|slot| !self.bad_names.contains_key(slot))
    }

    pub(crate) fn name_fault(&self) -> Option<Fault> {
        let faults = self.bad_names.values().map(|bad_name| &bad_name.fault);
        let newest = faults.max_by_key(|fault| fault.wall)?;
        Some(newest.among(self.bad_names.len()))
    }

    /// Starts whatever needs no turn.
    pub(crate) fn advance(&mut self, holdings: &mut Holdings, context: &mut Context) {
        let now = context.now.moment;
        for (slot, _) in self.still_staged.extract_if(.., |_, due| *due <= now) {
            self.waiting.push_back(Errand::leftover(slot, now));
        }
        while self.current.is_none() && !self.waiting.is_empty() && self.waits_for_turn().is_none()
        {
            self.start_next(holdings, context);
        }
    }

    pub(crate) fn start_next(&mut self, holdings: &mut Holdings, context: &mut Context) {
        self.current = self.waiting.pop_front();
        let Some(errand) = &mut self.current else {
            return;
        };
        let standing = holdings.ledger.standing(errand.slot.id);
        let Subject::File(arrival) = &mut errand.subject else {
            return match standing {
                Standing::Unknown => self.stage(holdings, context),
                Standing::Entered(_) | Standing::Published => self.reveal(holdings, context),
            };
        };
        if standing == Standing::Unknown {
            return context.act(Action::Rebuild {
                ship: holdings.ship.clone(),
                offer: arrival.offer.clone(),
                max_file_size: context.settings.max_file_size.0,
            });
        }

        let is_reference = holdings.references.contains(arrival.offer.file.content);
        arrival.is_reference = is_reference;
        if standing == Standing::Published {
            // It came over two paths.
            holdings.partials.spend(arrival.offer.frame);
            holdings.desk.repeat_requests();
            self.finish(|ticket| ShoreMessage::Delivered {
                ticket,
                is_reference,
            });
        } else {
            self.reveal(holdings, context);
        }
    }

    pub(crate) fn on_rebuilt(
        &mut self,
        outcome: Result<Bytes, Refusal>,
        holdings: &mut Holdings,
        context: &mut Context,
    ) {
        let Some(arrival) = self.arrival() else {
            return;
        };
        let file = &arrival.offer.file;
        let bytes = match outcome {
            Ok(bytes) => bytes,
            Err(Refusal::Storage(error)) => {
                let mut refusal = holdings.storage_failed(error, context);
                if !holdings.retries_read() {
                    holdings.drop_frame(arrival.offer.frame, context);
                    if arrival.offer.bases().next().is_some() {
                        refusal = Refusal::NoReference;
                    }
                }
                return self.refuse(refusal);
            }
            Err(refusal) => {
                holdings.drop_frame(arrival.offer.frame, context);
                holdings.log(
                    ShipLogEntry::NotPublished(file.name.clone(), refusal.clone()),
                    context,
                );
                self.refuse(refusal);
                return;
            }
        };
        // The reference is kept first, so that a crash just after publishing costs no resync.
        if file.strategy.is_some() {
            holdings.references.add_ashore(file);
            let job = InboxJob::KeepReference {
                content: file.content,
                bytes: bytes.clone(),
                index: holdings.references.clone(),
            };
            holdings.store(StoreJob::Inbox(job), context);
        }
        arrival.bytes = bytes;
        self.stage(holdings, context);
    }

    pub(crate) fn on_reply(
        &mut self,
        reply: InboxReply,
        holdings: &mut Holdings,
        context: &mut Context,
    ) {
        let Some(slot) = self.current.as_ref().map(|errand| errand.slot) else {
            return;
        };
        match reply {
            InboxReply::KeptReference(is_kept) => {
                if let Some(arrival) = self.arrival() {
                    arrival.is_reference = is_kept;
                }
            }
            InboxReply::Staged(Ok(())) => {
                let job = InboxJob::Enter(slot.id, holdings.ledger.next_number());
                holdings.store(StoreJob::Inbox(job), context);
            }
            InboxReply::Entered(Ok(())) => {
                if let Some(oldest) = holdings.ledger.enter(slot.id) {
                    holdings.store(StoreJob::ForgetBefore(oldest), context);
                }
                self.reveal(holdings, context);
            }
            InboxReply::Revealed(Ok(())) => {
                holdings.ledger.reveal(slot.id);
                self.still_staged.remove(&slot);
                self.bad_names.remove(&slot);
                holdings.on_published();
                self.announce(holdings, context);
            }
            InboxReply::Staged(Err(error)) | InboxReply::Entered(Err(error)) => {
                // A full disk needs the room.
                holdings.store(StoreJob::Discard(slot), context);
                self.refuse(holdings.step_failed(error, context));
            }
            InboxReply::Revealed(Err(error)) => {
                self.on_still_staged(slot, error, holdings, context)
            }
        }
    }

    fn arrival(&mut self) -> Option<&mut Arrival> {
        match &mut self.current.as_mut()?.subject {
            Subject::File(arrival) => Some(arrival),
            Subject::Alerts { .. } | Subject::Leftover => None,
        }
    }

    fn stage(&mut self, holdings: &Holdings, context: &mut Context) {
        match self.current.as_ref().and_then(Errand::publication) {
            Some(publication) => {
                holdings.store(StoreJob::Inbox(InboxJob::Stage(publication)), context)
            }
            None => self.current = None,
        }
    }

    fn reveal(&mut self, holdings: &Holdings, context: &mut Context) {
        let Some(Errand { slot, .. }) = self.current else {
            return;
        };
        // Alerts come again on each connection, until their volume is confirmed.
        let Standing::Entered(number) = holdings.ledger.standing(slot.id) else {
            self.current = None;
            return;
        };
        let is_called = context.settings.post_delivery().is_some();
        holdings.store(
            StoreJob::Inbox(InboxJob::Reveal {
                slot,
                number,
                is_called,
            }),
            context,
        );
    }

    /// The staged file stays. Alerts are never offered again, so a new offer is not waited for.
    fn on_still_staged(
        &mut self,
        slot: Slot,
        error: StoreError,
        holdings: &mut Holdings,
        context: &mut Context,
    ) {
        let mut wait = REVEAL_RETRY;
        if let StoreError::BadName(error) = &error {
            let failures = self
                .bad_names
                .get(&slot)
                .map_or(0, |it| it.failures.saturating_add(1));
            let fault = Fault::new(error.clone(), context.now);
            self.bad_names.insert(slot, BadName { fault, failures });
            wait = doubling(REVEAL_RETRY, failures, LONGEST_NAME_RETRY);
        }
        self.refuse(holdings.step_failed(error, context));
        self.still_staged.insert(slot, context.now.moment + wait);
    }

    fn announce(&mut self, holdings: &mut Holdings, context: &mut Context) {
        let is_reference = self.arrival().is_some_and(|arrival| arrival.is_reference);
        match self.finish(|ticket| ShoreMessage::Delivered {
            ticket,
            is_reference,
        }) {
            Some(Subject::File(arrival)) => {
                count_delivery(&arrival, holdings, context);
                let exhibit = Exhibit::File {
                    offer: Box::new(arrival.offer),
                    bytes: arrival.bytes,
                    max_file_size: context.settings.max_file_size.0,
                };
                context.show(holdings.ship.clone(), exhibit);
            }
            Some(Subject::Alerts { name, alerts }) => {
                if let Some(first) = alerts.first() {
                    let note = ShipLogEntry::Alerts {
                        file: name,
                        storms: alerts.len(),
                        first: first.clone(),
                    };
                    holdings.log(note, context);
                }
                context.show(holdings.ship.clone(), Exhibit::Alerts(alerts));
            }
            Some(Subject::Leftover) | None => {}
        }
    }

    fn refuse(&mut self, refusal: Refusal) {
        self.finish(|ticket| ShoreMessage::Refused(ticket, refusal));
    }

    /// Ends the current errand, and answers whoever waits for it.
    fn finish(&mut self, answer: impl FnOnce(OfferId) -> ShoreMessage) -> Option<Subject> {
        let errand = self.current.take()?;
        if let Some(Asker { connection, ticket }) = errand.asker {
            self.answers.push((connection, answer(ticket)));
        }
        Some(errand.subject)
    }
}

fn count_delivery(arrival: &Arrival, holdings: &mut Holdings, context: &mut Context) {
    let offer = Box::new(arrival.offer.clone());
    holdings.partials.spend(offer.frame);
    holdings
        .record
        .count_delivery(offer.file.length, offer.frame_length);
    holdings.end_request(&offer.file, Outcome::Delivered);
    if offer.is_newest {
        holdings.record.newest_delivered = Some(offer.file.modified.seconds);
    }
    let took = context.now.moment.since(arrival.offered);
    holdings.log(ShipLogEntry::Delivered { offer, took }, context);
}
