//! The steps from a whole frame to a file in the inbox, for one file of each lane at a time.
//!
//! They are: rebuild, keep as a reference, stage, enter in the ledger, and rename.
//! A log is extended where it lies if it can be, and has its version recorded in place of a ledger
//! entry, since its pieces would soon push every volume out of the ledger.
//! The ship hears that a file has arrived only when it has been renamed into the inbox.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::messages::{MOST_UNDER_WAY, OfferId, Placement, Refusal, ShoreMessage};
use uflink_protocol::time::{Moment, doubling};
use uflink_protocol::{ConnectionId, ContentHash, FileId, FrameId, Lane};
use uflink_radar::products::layers::MEMORY_MULTIPLE;

use super::job::{Arrival, PublishJob, Rebuilt, ReplyTo, Step, Subject};
use super::ledger::LedgerState;
use super::publication::{RenameOrder, Slot};
use super::store_error::StoreError;
use super::versions::{Version, VersionKey, key_of};
use crate::service::status::fault::Fault;
use crate::shore::action::{Action, InboxJob, PageUpdate, StoreJob};
use crate::shore::context::Context;
use crate::shore::event::InboxReply;
use crate::shore::inbox::call_id::CallId;
use crate::shore::log_entry::ShipLogEntry;
use crate::shore::reports::requests::Outcome;
use crate::shore::ship_state::ShipState;

/// No further message is read from a ship that has this many unfinished jobs.
const MOST_JOBS: usize = 2 * MOST_UNDER_WAY;
const RENAME_RETRY: Duration = Duration::from_secs(10);
/// A share may refuse the names of thousands of files, so those are tried ever more rarely.
const LONGEST_NAME_RETRY: Duration = Duration::from_secs(3600);

/// A staged file whose name the inbox refuses.
struct BadName {
    fault: Fault,
    failures: u32,
}

#[derive(Default)]
pub(crate) struct Publisher {
    /// In the order in which they came.
    jobs: Vec<PublishJob>,
    /// Files that could not be renamed into the inbox, and when to try again.
    still_staged: BTreeMap<Slot, Moment>,
    bad_names: BTreeMap<Slot, BadName>,
    /// Outcomes that the ship has yet to be sent.
    pub answers: Vec<(ConnectionId, ShoreMessage)>,
}

impl Publisher {
    pub(crate) fn push(&mut self, job: PublishJob) {
        self.jobs.push(job);
    }

    fn jobs(&self) -> impl Iterator<Item = &PublishJob> {
        self.jobs.iter()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.jobs().count() >= MOST_JOBS
    }

    pub(crate) fn is_recovering(&self) -> bool {
        self.jobs()
            .any(|job| matches!(job.subject, Subject::Leftover))
    }

    pub(crate) fn is_publishing(&self, id: FileId) -> bool {
        self.jobs().any(|job| job.slot.id == id)
    }

    /// Whether a file with this content is ahead of any that is added now.
    pub(crate) fn will_have(&self, content: ContentHash) -> bool {
        self.jobs()
            .filter_map(PublishJob::offer)
            .any(|offer| offer.file.content == content)
    }

    pub(crate) fn uses(&self, frame: FrameId) -> bool {
        self.jobs()
            .filter_map(PublishJob::offer)
            .any(|offer| offer.frame == frame)
    }

    pub(crate) fn owes_answer(&self, connection: ConnectionId) -> bool {
        self.jobs()
            .filter_map(|job| job.reply_to)
            .any(|reply_to| reply_to.connection == connection)
    }

    /// Whether it has one of the shore's turns to decode in this lane, and so may have a whole file
    /// in memory.
    pub(crate) fn has_turn(&self, lane: Lane) -> bool {
        self.jobs()
            .any(|job| job.step != Step::Waiting && job.lane() == Some(lane))
    }

    /// Since when a file of this lane has been waiting, if all that it waits for is a turn.
    pub(crate) fn waits_for_turn(&self, lane: Lane) -> Option<Moment> {
        Some(self.jobs[self.next_in(Some(lane))?].queued)
    }

    /// The place of the job in this lane that may start now.
    fn next_in(&self, lane: Option<Lane>) -> Option<usize> {
        let place = self.jobs().position(|job| job.lane() == lane)?;
        let job = &self.jobs[place];
        let is_free = !self.jobs[..place]
            .iter()
            .any(|earlier| job.follows(earlier));
        (job.step == Step::Waiting && is_free).then_some(place)
    }

    /// The place of the job that is being done for this slot.
    fn working_on(&self, slot: Slot) -> Option<usize> {
        self.jobs()
            .position(|job| job.slot == slot && job.step != Step::Waiting)
    }

    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        self.still_staged.values().min().copied()
    }

    /// Whether a file that the disk has failed on is still staged, and is to be tried again.
    pub(crate) fn has_file_to_retry(&self) -> bool {
        let mut slots = self.still_staged.keys();
        !self.jobs.is_empty() || slots.any(|slot| !self.bad_names.contains_key(slot))
    }

    pub(crate) fn name_fault(&self) -> Option<Fault> {
        let faults = self.bad_names.values().map(|bad_name| &bad_name.fault);
        let newest = faults.max_by_key(|fault| fault.wall)?;
        Some(newest.among(self.bad_names.len()))
    }

    /// Starts whatever needs no turn.
    pub(crate) fn advance(&mut self, state: &mut ShipState, context: &mut Context) {
        let now = context.now.moment;
        for (slot, _) in self.still_staged.extract_if(.., |_, due| *due <= now) {
            self.jobs.push(PublishJob::leftover(slot, now));
        }
        while let Some(place) = self.next_in(None) {
            self.start(place, state, context);
        }
        let is_entering = self.jobs().any(|job| job.step == Step::Entering);
        let staged = self.jobs.iter_mut().find(|job| job.step == Step::Staged);
        if let Some(job) = staged.filter(|_| !is_entering) {
            job.step = Step::Entering;
            let enter = InboxJob::Enter(state.ledger.next_number());
            state.store(StoreJob::Inbox(job.slot, enter), context);
        }
    }

    pub(crate) fn take_turn(&mut self, lane: Lane, state: &mut ShipState, context: &mut Context) {
        if let Some(place) = self.next_in(Some(lane)) {
            self.start(place, state, context);
        }
    }

    fn start(&mut self, place: usize, state: &mut ShipState, context: &mut Context) {
        let job = &mut self.jobs[place];
        job.step = Step::Working;
        let state_of = state.ledger.state_of(job.slot.id);
        let Subject::File(arrival) = &mut job.subject else {
            return match state_of {
                LedgerState::Unknown => self.stage(place, state, context),
                LedgerState::Entered(_) | LedgerState::Published => {
                    self.rename(place, state, context)
                }
            };
        };
        let file = &arrival.offer.file;
        let is_reference = state.references.contains(file.content);
        let latest = state.versions.latest(file).map(|version| version.id);
        let is_repeated_piece = file.log_place().is_some()
            && latest == Some(job.slot.id)
            && !state.exchange.requests.open_names().contains(&file.name);
        let is_needless = is_repeated_piece || state.versions.is_superseded(file);
        let is_behind_staged_version =
            latest.is_some_and(|id| matches!(state.ledger.state_of(id), LedgerState::Entered(_)));
        match state_of {
            LedgerState::Entered(_) => {
                arrival.is_reference = is_reference;
                self.rename(place, state, context);
            }
            LedgerState::Unknown if !is_needless && is_behind_staged_version => {
                let why = "an earlier version has yet to be renamed into the inbox";
                self.refuse(place, Refusal::BadName(why.to_owned()));
            }
            LedgerState::Unknown if !is_needless => context.act(Action::Rebuild {
                ship: state.ship.clone(),
                slot: job.slot,
                offer: arrival.offer.clone(),
                settings: context.settings.clone(),
            }),
            // The file came twice, as over two paths, or a newer version has overtaken it.
            LedgerState::Unknown | LedgerState::Published => {
                state.partials.spend(arrival.offer.frame);
                state.exchange.repeat_requests();
                self.finish(place, |offer_id| ShoreMessage::Delivered {
                    offer_id,
                    is_reference,
                });
            }
        }
    }

    pub(crate) fn on_rebuilt(
        &mut self,
        slot: Slot,
        outcome: Result<Rebuilt, Refusal>,
        state: &mut ShipState,
        context: &mut Context,
    ) {
        let Some(place) = self.working_on(slot) else {
            return;
        };
        let Some(arrival) = self.arrival(place) else {
            return;
        };
        let file = &arrival.offer.file;
        let rebuilt = match outcome {
            Ok(rebuilt) => rebuilt,
            Err(Refusal::Storage(error)) => {
                let mut refusal = state.storage_failed(error, context);
                if !state.retries_read() {
                    state.drop_frame(arrival.offer.frame, context);
                    if arrival.offer.bases().next().is_some() || file.offset() > 0 {
                        refusal = Refusal::NoReference;
                    }
                }
                return self.refuse(place, refusal);
            }
            Err(Refusal::NoMemory(why)) => {
                state.drop_frame(arrival.offer.frame, context);
                let refusal = state.lacks_memory(&file.name, why, context);
                return self.refuse(place, refusal);
            }
            Err(refusal) => {
                state.drop_frame(arrival.offer.frame, context);
                state.log(
                    ShipLogEntry::NotPublished(file.name.clone(), refusal.clone()),
                    context,
                );
                self.refuse(place, refusal);
                return;
            }
        };
        // The reference is kept first, so that a crash just after publishing costs no resync.
        if file.strategy.is_some() {
            state.references.add_ashore(file);
            let job = InboxJob::KeepReference {
                content: file.content,
                rebuilt: rebuilt.clone(),
                index: state.references.clone(),
            };
            state.store(StoreJob::Inbox(slot, job), context);
        }
        arrival.rebuilt = rebuilt;
        self.stage(place, state, context);
    }

    pub(crate) fn on_reply(
        &mut self,
        slot: Slot,
        reply: InboxReply,
        state: &mut ShipState,
        context: &mut Context,
    ) {
        let Some(place) = self.working_on(slot) else {
            return;
        };
        let job = &self.jobs[place];
        let is_log = job.log().is_some();
        let is_replacing = job
            .file_info()
            .is_some_and(|it| it.placement == Placement::Replace);
        match reply {
            InboxReply::KeptReference(is_kept) => {
                if let Some(arrival) = self.arrival(place) {
                    arrival.is_reference = is_kept;
                }
            }
            InboxReply::Staged(Ok(())) if is_log => self.rename(place, state, context),
            InboxReply::Staged(Ok(())) if is_replacing => {
                self.record_version(place, state, context)
            }
            InboxReply::Renamed(Ok(())) if is_log => self.record_version(place, state, context),
            InboxReply::RecordedVersion(Ok(())) => {
                if let Some((key, version)) = version_of(job, state) {
                    state.versions.0.insert(key, version);
                }
                if is_log {
                    self.announce(place, state, context);
                } else {
                    self.jobs[place].step = Step::Staged;
                }
            }
            InboxReply::Staged(Ok(())) => self.jobs[place].step = Step::Staged,
            InboxReply::Entered(Ok(())) => {
                self.jobs[place].step = Step::Working;
                if let Some(oldest) = state.ledger.enter(slot.id) {
                    state
                        .versions
                        .0
                        .retain(|_, version| version.number >= oldest);
                    state.store(StoreJob::ForgetBefore(oldest), context);
                }
                self.rename(place, state, context);
            }
            InboxReply::Renamed(Ok(())) => {
                state.ledger.rename(slot.id);
                self.still_staged.remove(&slot);
                self.bad_names.remove(&slot);
                self.announce(place, state, context);
            }
            InboxReply::Renamed(Err(error)) if !is_log => {
                self.on_still_staged(place, error, state, context)
            }
            InboxReply::Staged(Err(error))
            | InboxReply::RecordedVersion(Err(error))
            | InboxReply::Entered(Err(error))
            | InboxReply::Renamed(Err(error)) => {
                // The staged copy is removed at once, since a full disk needs the room.
                state.store(StoreJob::Discard(slot), context);
                self.refuse(place, state.step_failed(error, context));
            }
        }
    }

    fn record_version(&mut self, place: usize, state: &mut ShipState, context: &mut Context) {
        let job = &self.jobs[place];
        match version_of(job, state) {
            Some((key, version)) => {
                let record = InboxJob::RecordVersion(key, version);
                state.store(StoreJob::Inbox(job.slot, record), context);
            }
            None => self.announce(place, state, context),
        }
    }

    fn arrival(&mut self, place: usize) -> Option<&mut Arrival> {
        match &mut self.jobs[place].subject {
            Subject::File(arrival) => Some(arrival),
            Subject::Alerts { .. } | Subject::Leftover => None,
        }
    }

    fn stage(&mut self, place: usize, state: &mut ShipState, context: &mut Context) {
        let Some(mut publication) = self.jobs[place].publication(&context.settings) else {
            self.jobs.remove(place);
            return;
        };
        let is_rewritten = publication.is_laid_out || publication.conversion.is_some();
        let length = publication.bytes.len() as u64;
        if is_rewritten && !context.settings.has_memory_for_layer(length) {
            publication.is_laid_out = false;
            publication.conversion = None;
            let why = context
                .settings
                .why_no_memory(length.saturating_mul(MEMORY_MULTIPLE));
            let name = &publication.name;
            state.give_up(
                format!("the layer {name} is published as the UF that came: {why}"),
                context,
            );
        }
        state.store(
            StoreJob::Inbox(publication.slot, InboxJob::Stage(publication)),
            context,
        );
    }

    fn rename(&mut self, place: usize, state: &ShipState, context: &mut Context) {
        let job = &self.jobs[place];
        let call = match (job.log(), state.ledger.state_of(job.slot.id)) {
            (Some(log), _) => CallId::of_log(state.ledger.next_number(), &state.ship, log),
            (None, LedgerState::Entered(number)) => CallId::new(number, &state.ship),
            // Alerts come again on each connection, until their volume is confirmed.
            (None, _) => return drop(self.jobs.remove(place)),
        };
        let (conflict, sources) = match job.offer() {
            Some(offer) => (
                state.versions.conflict_of(&offer.file),
                Vec::from_iter(offer.source()),
            ),
            None => {
                let reported = &state.exchange.saved_report.last_report.sources;
                let sources = reported.iter().map(|source| source.name.clone()).collect();
                (state.versions.conflict_of_staged(job.slot.id), sources)
            }
        };
        let order = RenameOrder {
            conflict,
            call: context.settings.post_delivery().and(Some(call)),
            sources,
            scan: job.scan(),
            log_name: job.log().map(|file| file.name.clone()),
        };
        state.store(StoreJob::Inbox(job.slot, InboxJob::Rename(order)), context);
    }

    /// The staged file stays. Alerts are never offered again, so a new offer is not waited for.
    fn on_still_staged(
        &mut self,
        place: usize,
        error: StoreError,
        state: &mut ShipState,
        context: &mut Context,
    ) {
        let slot = self.jobs[place].slot;
        let mut wait = RENAME_RETRY;
        if let StoreError::BadName(error) = &error {
            let failures = self
                .bad_names
                .get(&slot)
                .map_or(0, |it| it.failures.saturating_add(1));
            let fault = Fault::new(error.clone(), context.now);
            self.bad_names.insert(slot, BadName { fault, failures });
            wait = doubling(RENAME_RETRY, failures, LONGEST_NAME_RETRY);
        }
        self.refuse(place, state.step_failed(error, context));
        self.still_staged.insert(slot, context.now.moment + wait);
    }

    fn announce(&mut self, place: usize, state: &mut ShipState, context: &mut Context) {
        state.on_published();
        let is_reference = self
            .arrival(place)
            .is_some_and(|arrival| arrival.is_reference);
        match self.finish(place, |offer_id| ShoreMessage::Delivered {
            offer_id,
            is_reference,
        }) {
            Subject::File(arrival) => {
                count_delivery(&arrival, state, context);
                let update = PageUpdate::File {
                    offer: Box::new(arrival.offer),
                    scan: arrival.rebuilt.scan.unwrap_or_default(),
                    bytes: arrival.rebuilt.bytes,
                    max_file_size: context.settings.max_file_size.0,
                };
                context.show(state.ship.clone(), update);
            }
            Subject::Alerts { name, alerts } => {
                if let Some(first) = alerts.first() {
                    let entry = ShipLogEntry::Alerts {
                        file: name,
                        storms: alerts.len(),
                        first: first.clone(),
                    };
                    state.log(entry, context);
                }
                context.show(state.ship.clone(), PageUpdate::Alerts(alerts));
            }
            Subject::Leftover => {}
        }
    }

    fn refuse(&mut self, place: usize, refusal: Refusal) {
        self.finish(place, |offer_id| ShoreMessage::Refused(offer_id, refusal));
    }

    /// Ends a job, and answers whoever waits for it.
    fn finish(&mut self, place: usize, answer: impl FnOnce(OfferId) -> ShoreMessage) -> Subject {
        let job = self.jobs.remove(place);
        if let Some(ReplyTo {
            connection,
            offer_id,
        }) = job.reply_to
        {
            self.answers.push((connection, answer(offer_id)));
        }
        job.subject
    }
}

/// `None` for an earlier log of a name that a later one has, which goes under another name.
fn version_of(job: &PublishJob, state: &ShipState) -> Option<(VersionKey, Version)> {
    let file = job.file_info()?;
    if file.log_place().is_some() && state.versions.is_older(file) {
        return None;
    }
    let version = state
        .versions
        .version_of(file, job.slot.id, state.ledger.next_number());
    Some((key_of(file), version))
}

fn count_delivery(arrival: &Arrival, state: &mut ShipState, context: &mut Context) {
    let offer = Box::new(arrival.offer.clone());
    state.partials.spend(offer.frame);
    state.record.count_delivery(&offer);
    state.end_request(&offer.file, Outcome::Delivered);
    if offer.is_newest {
        state.record.newest_delivered = Some(offer.file.modified.seconds);
    }
    let took = context.now.moment.since(arrival.offered);
    state.log(ShipLogEntry::Delivered { offer, took }, context);
}
