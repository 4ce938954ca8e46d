//! The complete files that wait to be taken, and the dropped ones that wait for room.

use std::collections::{BTreeMap, BTreeSet};

use uflink_protocol::FileName;
use uflink_protocol::messages::Sequence;

use super::complete_file::CompleteFile;
use super::completeness::content_check::ContentCheck;
use super::completeness::settling::{Arrival, QueuedFile};
use super::completeness::waiting_time::Readiness;
use super::history::file_history::History;
use super::history::file_record::FileRecord;
use super::listing::FileStat;
use super::take_order::{ContentInfo, TakeError, TakeOrder, Taken};
use super::take_outcome::{Attempt, Parts, on_success, on_take_error};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::service::status::fault::Fault;
use crate::ship::context::Context;
use crate::ship::settings::ship_settings::Order;

/// A file that did not fit on the disk.
pub(crate) struct Shortage {
    attempt: Attempt,
    pub needed: u64,
    pub free: u64,
    error: String,
}

impl Shortage {
    pub(crate) fn sequence(&self) -> Sequence {
        self.attempt.seen.sequence
    }

    /// Undelivered files that are older than this may make way. None does for a second try.
    pub(crate) fn displaces_before(&self) -> Sequence {
        if self.attempt.settled.is_some() {
            self.attempt.seen.sequence
        } else {
            Sequence::default()
        }
    }
}

/// One name may stand for several files in the queue, all but one of which have left the folder.
type Key = (Sequence, FileName);

#[derive(Default)]
pub(crate) struct TakeQueue {
    queue: BTreeMap<Key, QueuedFile>,
    /// Of those that are still in the folder.
    places: BTreeMap<FileName, Sequence>,
    /// Those that are held open.
    held: BTreeSet<Key>,
    attempt: Option<Attempt>,
    /// The ship is to make room, and then call [`Self::retry`] or [`Self::turn_away`].
    pub shortage: Option<Shortage>,
    /// Why the last file was dropped.
    pub drop_fault: Option<Fault>,
}

impl TakeQueue {
    pub(crate) fn enqueue(&mut self, mut file: QueuedFile, history: &mut History) {
        let stamp = file.sighting.stamp;
        let early = history
            .early_glance_of(&file.name)
            .map(|early_glance| early_glance.sequence);
        let known = early
            .or(file.sighting.sequence)
            .or(history.sequence_of(&file.name, stamp));
        let sequence = known.unwrap_or_else(|| history.next_sequence());
        // What is known of an earlier version stays until this one has been read.
        let has_history = history
            .get(&file.name)
            .is_some_and(|seen| seen.is_dealt_with());
        if known.is_none() && !has_history {
            history.record(file.name.clone(), FileRecord::untaken(stamp, sequence));
        }
        file.sighting.sequence = Some(sequence);
        self.insert(sequence, file);
    }

    fn insert(&mut self, sequence: Sequence, file: QueuedFile) {
        let key = (sequence, file.name.clone());
        self.remove(&key);
        if !file.has_left {
            self.places.insert(file.name.clone(), sequence);
        }
        if file.handle.is_some() {
            self.held.insert(key.clone());
        }
        self.queue.insert(key, file);
    }

    fn remove(&mut self, key: &Key) -> Option<QueuedFile> {
        let file = self.queue.remove(key)?;
        self.held.remove(key);
        if !file.has_left {
            self.places.remove(&file.name);
        }
        Some(file)
    }

    /// Those that are held open, and the one that is being taken.
    pub(crate) fn files_in_hand(&self) -> Vec<CompleteFile> {
        let held = self
            .held
            .iter()
            .filter_map(|key| Some(complete_file(key.0, self.queue.get(key)?)));
        let attempt = self
            .attempt
            .iter()
            .filter(|attempt| attempt.settled.is_some());
        held.chain(attempt.map(Attempt::file)).collect()
    }

    pub(crate) fn is_taking_one_that_has_left(&self) -> bool {
        self.attempt.as_ref().is_some_and(Attempt::has_left)
    }

    pub(crate) fn held_count(&self) -> usize {
        self.held.len()
    }

    pub(crate) fn has_queue(&self) -> bool {
        !self.queue.is_empty()
    }

    pub(crate) fn is_queued(&self, name: &FileName) -> bool {
        self.places.contains_key(name)
    }

    pub(crate) fn dequeue(&mut self, name: &FileName) -> Option<QueuedFile> {
        let sequence = *self.places.get(name)?;
        self.remove(&(sequence, name.clone()))
    }

    /// Whether what a look has found is the file that is queued, or is being taken.
    pub(crate) fn recognises(&mut self, name: &FileName, found: FileStat) -> bool {
        if let Some(attempt) = self.attempt_in_folder(name) {
            let has_changed = attempt.seen.stamp != found.stamp;
            let is_another = attempt
                .file()
                .inode
                .is_some_and(|inode| inode != found.inode);
            attempt.needs_look |= has_changed;
            return !(has_changed && is_another);
        }
        let place = self.places.get(name);
        let Some(file) = place.and_then(|&place| self.queue.get_mut(&(place, name.clone()))) else {
            return false;
        };
        let sighting = &mut file.sighting;
        if sighting.inode == found.inode && sighting.stamp.has_same_data(found.stamp) {
            sighting.stamp = found.stamp;
        }
        sighting.stamp == found.stamp
    }

    fn attempt_in_folder(&mut self, name: &FileName) -> Option<&mut Attempt> {
        let attempt = self.attempt.as_mut();
        attempt.filter(|attempt| attempt.name == *name && !attempt.has_left())
    }

    /// The name no longer stands for the file that was judged complete, but for what is `found`.
    /// A file that is held open stays in the queue.
    pub(crate) fn release(
        &mut self,
        name: &FileName,
        found: Option<FileStat>,
        history: &mut History,
    ) -> Released {
        if let Some(attempt) = self.attempt_in_folder(name)
            && let Some(settled) = &mut attempt.settled
        {
            settled.has_left = true;
            attempt.needs_look = true;
            history.forget_early_glance(name);
            return Released::StillGoes;
        }
        let Some(&sequence) = self.places.get(name) else {
            return Released::Nothing;
        };
        let Some(mut file) = self.dequeue(name) else {
            return Released::Nothing;
        };
        if file.handle.is_none() {
            return Released::Unheld(complete_file(sequence, &file));
        }
        file.has_left = true;
        file.early_glance = history.early_glance_of(name);
        // A file that has only grown keeps its glance.
        if found.is_none_or(|found| found.inode != file.sighting.inode) {
            history.forget_early_glance(name);
        }
        self.insert(sequence, file);
        Released::StillGoes
    }

    pub(crate) fn is_taking(&self, name: &FileName) -> bool {
        let attempt = self.attempt.as_ref();
        attempt.is_some_and(|attempt| attempt.name == *name)
    }

    /// For while the watched folder cannot be read.
    pub(crate) fn next_held_order(
        &mut self,
        history: &History,
        context: &Context,
    ) -> Option<TakeOrder> {
        let key = self.held.last()?.clone();
        let attempt = self.attempt_at(key)?;
        Some(self.begin(attempt, history, context))
    }

    /// While a file is `requested`, the room is kept for it.
    pub(crate) fn next_order(
        &mut self,
        history: &History,
        requested: Option<&FileName>,
        room: Option<u64>,
        context: &Context,
    ) -> Option<TakeOrder> {
        let attempt = match self.next_queued(context.settings.order) {
            Some(attempt) => attempt,
            None => {
                let name = requested.or(history.dropped().next_back().map(|(name, _)| name))?;
                second_try(name, history, room?)?
            }
        };
        Some(self.begin(attempt, history, context))
    }

    fn begin(&mut self, attempt: Attempt, history: &History, context: &Context) -> TakeOrder {
        let mut order = TakeOrder {
            name: attempt.name.clone(),
            seen: attempt.seen,
            handle: None,
            is_recorded: attempt.is_recorded,
            earlier_content: None,
            content_check: None,
            is_second_try: attempt.settled.is_none(),
            is_on_request: false,
            early_glance: history.early_glance_of(&attempt.name),
            dropped_content: None,
            folders: context.folders.clone(),
            settings: context.settings.clone(),
        };
        let known_content = history.get(&attempt.name).and_then(|seen| seen.content);
        if let Some(settled) = &attempt.settled {
            order.handle = settled.handle.clone();
            order.earlier_content = known_content;
            if settled.has_left {
                order.early_glance = settled.early_glance;
            }
            if let Readiness::CheckContent {
                needs_known_pattern,
                may_be_renamed_in,
            } = settled.readiness
            {
                order.content_check = Some(ContentCheck {
                    recent_volumes: context.recent_volumes.clone(),
                    needs_known_pattern,
                    may_be_renamed_in,
                });
            }
        } else {
            order.dropped_content = known_content;
        }
        self.attempt = Some(attempt);
        order
    }

    fn next_queued(&mut self, order: Order) -> Option<Attempt> {
        let (key, _) = match order {
            Order::NewestFirst => self.queue.last_key_value()?,
            Order::OldestFirst => self.queue.first_key_value()?,
        };
        self.attempt_at(key.clone())
    }

    fn attempt_at(&mut self, key: Key) -> Option<Attempt> {
        let settled = self.remove(&key)?;
        let (sequence, name) = key;
        Some(Attempt {
            name,
            seen: FileRecord::untaken(settled.sighting.stamp, sequence),
            is_recorded: !settled.has_left,
            needs_look: false,
            settled: Some(settled),
        })
    }

    pub(crate) fn on_taken(&mut self, taken: Taken, parts: &mut Parts, context: &mut Context) {
        let Some(mut attempt) = self.attempt.take() else {
            return;
        };
        let Taken {
            content_info,
            items,
            outcome,
        } = taken;
        for item in items {
            context.spool.add(item);
        }
        if attempt.needs_look {
            parts.scan_timer.notice(attempt.name.clone());
        }
        let is_new_content = matches!(outcome, Ok(_) | Err(TakeError::Doubted(_)));
        if is_new_content && attempt.settled.is_some() {
            parts.settling.note_arrival(Arrival {
                name: attempt.name.clone(),
                modified: attempt.seen.stamp.modified,
                radar: content_info
                    .outline
                    .as_ref()
                    .map(|outline| outline.radar.clone()),
            });
        }
        match outcome {
            Ok(seen) => on_success(attempt, seen, content_info, parts, context),
            Err(TakeError::DiskFull {
                needed,
                free,
                error,
            }) => {
                attempt.seen = content_info.seen.unwrap_or(attempt.seen);
                self.shortage = Some(Shortage {
                    attempt,
                    needed,
                    free,
                    error,
                })
            }
            Err(error) => on_take_error(attempt, error, content_info, parts, context),
        }
    }

    /// Room has been made.
    pub(crate) fn retry(&mut self, shortage: Shortage) {
        if let Some(settled) = shortage.attempt.settled {
            self.insert(shortage.attempt.seen.sequence, settled);
        }
    }

    /// No room can be made. If the spool holds newer files, this one is dropped in their favour.
    pub(crate) fn turn_away(
        &mut self,
        shortage: Shortage,
        is_oldest: bool,
        parts: &mut Parts,
        context: &mut Context,
    ) {
        let Shortage {
            attempt,
            needed,
            error,
            ..
        } = shortage;
        if attempt.settled.is_none() {
            return;
        }
        if !is_oldest || attempt.has_left() {
            return on_take_error(
                attempt,
                TakeError::CannotStore(error),
                ContentInfo::default(),
                parts,
                context,
            );
        }
        let Attempt { name, seen, .. } = attempt;
        parts.give_up_if_dropped(&name, context);
        parts.faults.remove(&name);
        self.count_drop(&oldest(&name), "the disk is full; free some space", context);
        parts.history.drop_file(name, seen, needed, true);
    }

    pub(crate) fn count_drop(&mut self, what: &str, why: &str, context: &mut Context) {
        let message = format!("dropped {what}: {why}");
        context.health.drops.count += 1;
        self.drop_fault = Some(Fault::new(message.clone(), context.now));
        context.log_loss(message);
    }

    pub(crate) fn report(&self, status: &mut Status, history: &History) {
        let waiting = history.dropped_count();
        if waiting == 0 {
            return;
        }
        let mut message =
            format!("{waiting} dropped from the spool, to be taken again when there is room");
        match &self.drop_fault {
            Some(fault) => {
                status.error.consider(fault);
                message += &format!("; {}", fault.message);
            }
            None => message += "; restore the link, raise spool-limit or free some space",
        }
        status.raise(AlarmKind::Dropped, None, message);
    }
}

/// What became of the file that a name stood for.
pub(crate) enum Released {
    Nothing,
    StillGoes,
    Unheld(CompleteFile),
}

fn complete_file(sequence: Sequence, file: &QueuedFile) -> CompleteFile {
    CompleteFile {
        name: file.name.clone(),
        sequence,
        stamp: file.sighting.stamp,
        inode: Some(file.sighting.inode),
    }
}

pub(crate) fn oldest(name: &FileName) -> String {
    format!("{name}, the oldest undelivered file")
}

/// `None` unless the file has been dropped, and there is room for it.
fn second_try(name: &FileName, history: &History, room: u64) -> Option<Attempt> {
    let seen = history.get(name)?;
    if seen.dropped_bytes()? > room {
        return None;
    }
    Some(Attempt {
        name: name.clone(),
        seen: FileRecord::untaken(seen.stamp, seen.sequence),
        settled: None,
        is_recorded: true,
        needs_look: false,
    })
}
