//! The complete files that wait to be taken, and what comes of taking each.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::action::{Action, FolderJob};
use super::context::Context;
use super::habits::PastVolume;
use super::listing::Stamp;
use super::lookout::Lookout;
use super::note::Note;
use super::register::{Register, Seen};
use super::scrutiny::Scrutiny;
use super::settling::{Arrival, Settled, Settling};
use super::sighting::Readiness;
use super::taking::{Setback, Sight, TakeOrder, Taken};
use super::troubles::{Cause, Troubles};
use crate::link::FileName;
use crate::link::message::Sequence;
use crate::service::fault::Fault;
use crate::service::status::{AlarmKind, Status};
use crate::ship::settings::Order;

/// The rest of the intake, as the taker needs it.
pub(super) struct Parts<'a> {
    pub register: &'a mut Register,
    pub settling: &'a mut Settling,
    pub troubles: &'a mut Troubles,
    pub lookout: &'a mut Lookout,
}

impl Parts<'_> {
    /// The dropped file can no longer be taken again. If it ever returns, it is taken as any other.
    pub(super) fn give_up_if_dropped(&mut self, name: &FileName, context: &mut Context) {
        let Some(seen) = self.release_if_dropped(name) else {
            return;
        };
        let what =
            format!("lost {name}: it left the spool undelivered, and is no longer in the folder");
        context.lose(what, seen.is_counted());
    }

    fn release_if_dropped(&mut self, name: &FileName) -> Option<Seen> {
        let seen = self.register.get(name)?;
        seen.dropped_bytes()?;
        self.register
            .record(name.clone(), Seen::untaken(seen.stamp, seen.sequence));
        Some(seen)
    }
}

/// One try at taking a file.
struct Attempt {
    name: FileName,
    seen: Seen,
    /// `None` for a file that was dropped.
    settled: Option<Settled>,
}

/// A file that did not fit on the disk.
pub(super) struct Shortage {
    attempt: Attempt,
    pub needed: u64,
    pub free: u64,
    error: String,
}

impl Shortage {
    /// Undelivered files that are older than this may make way. None does for a second try.
    pub(super) fn displaces_before(&self) -> Sequence {
        if self.attempt.settled.is_some() {
            self.attempt.seen.sequence
        } else {
            Sequence::default()
        }
    }
}

#[derive(Default)]
pub(super) struct Taker {
    queue: BTreeMap<(Sequence, FileName), Settled>,
    places: BTreeMap<FileName, Sequence>,
    attempt: Option<Attempt>,
    /// The ship is to make room, and then call [`Self::retry`] or [`Self::turn_away`].
    pub shortage: Option<Shortage>,
    /// Why the last file was dropped.
    pub drop_fault: Option<Fault>,
}

impl Taker {
    pub(super) fn enqueue(&mut self, mut file: Settled, register: &mut Register) {
        let stamp = file.sighting.stamp;
        let known = file
            .sighting
            .sequence
            .or(register.sequence_of(&file.name, stamp));
        let sequence = known.unwrap_or_else(|| register.next_sequence());
        // What is known of an earlier version stays until this one has been read.
        let has_history = register
            .get(&file.name)
            .is_some_and(|seen| seen.is_dealt_with());
        if known.is_none() && !has_history {
            register.record(file.name.clone(), Seen::untaken(stamp, sequence));
        }
        file.sighting.sequence = Some(sequence);
        self.places.insert(file.name.clone(), sequence);
        self.queue.insert((sequence, file.name.clone()), file);
    }

    pub(super) fn dequeue(&mut self, name: &FileName) -> Option<Settled> {
        let sequence = self.places.remove(name)?;
        self.queue.remove(&(sequence, name.clone()))
    }

    /// Whether the file is queued. One that has changed since leaves the queue.
    pub(super) fn keeps_queued(&mut self, name: &FileName, stamp: Stamp) -> bool {
        let Some(&sequence) = self.places.get(name) else {
            return false;
        };
        let queued = self.queue.get(&(sequence, name.clone()));
        let is_unchanged = queued.is_some_and(|file| file.sighting.stamp == stamp);
        if !is_unchanged {
            self.dequeue(name);
        }
        is_unchanged
    }

    pub(super) fn next_order(
        &mut self,
        register: &Register,
        room: Option<u64>,
        context: &Context,
    ) -> Option<TakeOrder> {
        let attempt = match self.next_queued(context.settings.order) {
            Some(attempt) => attempt,
            None => second_try(register, room?)?,
        };
        let mut order = TakeOrder {
            name: attempt.name.clone(),
            seen: attempt.seen,
            earlier_content: None,
            scrutiny: None,
            is_second_try: attempt.settled.is_none(),
            settings: context.settings.clone(),
        };
        if let Some(settled) = &attempt.settled {
            order.earlier_content = register.get(&attempt.name).and_then(|seen| seen.content);
            if let Readiness::Scrutinise { is_wary } = settled.readiness {
                order.scrutiny = Some(Scrutiny {
                    habits: context.habits.clone(),
                    is_wary,
                });
            }
        }
        self.attempt = Some(attempt);
        Some(order)
    }

    fn next_queued(&mut self, order: Order) -> Option<Attempt> {
        let ((sequence, name), settled) = match order {
            Order::NewestFirst => self.queue.pop_last()?,
            Order::OldestFirst => self.queue.pop_first()?,
        };
        self.places.remove(&name);
        Some(Attempt {
            name,
            seen: Seen::untaken(settled.sighting.stamp, sequence),
            settled: Some(settled),
        })
    }

    pub(super) fn on_taken(&mut self, taken: Taken, parts: &mut Parts, context: &mut Context) {
        let Some(attempt) = self.attempt.take() else {
            return;
        };
        let Taken {
            sight,
            items,
            outcome,
        } = taken;
        for item in items {
            context.spool.add(item);
        }
        let is_new_content = matches!(outcome, Ok(_) | Err(Setback::Doubted(_)));
        if is_new_content && attempt.settled.is_some() {
            parts.settling.note_arrival(Arrival {
                name: attempt.name.clone(),
                modified: attempt.seen.stamp.modified,
                radar: sight.outline.as_ref().map(|outline| outline.radar.clone()),
            });
        }
        match outcome {
            Ok(seen) => on_success(attempt, seen, sight, parts, context),
            Err(Setback::DiskFull {
                needed,
                free,
                error,
            }) => {
                self.shortage = Some(Shortage {
                    attempt,
                    needed,
                    free,
                    error,
                })
            }
            Err(setback) => on_setback(attempt, setback, sight, parts, context),
        }
    }

    /// Room has been made.
    pub(super) fn retry(&mut self, shortage: Shortage, register: &mut Register) {
        if let Some(settled) = shortage.attempt.settled {
            self.enqueue(settled, register);
        }
    }

    /// No room can be made. If the spool will give some up later, the file waits as a dropped one.
    pub(super) fn turn_away(
        &mut self,
        shortage: Shortage,
        will_have_room: bool,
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
        if !will_have_room {
            return on_setback(
                attempt,
                Setback::CannotStore(error),
                Sight::default(),
                parts,
                context,
            );
        }
        let Attempt { name, seen, .. } = attempt;
        parts.give_up_if_dropped(&name, context);
        parts.troubles.remove(&name);
        self.count_drop(&name, "the disk is full; free some space", context);
        parts.register.drop_file(name, seen, needed, true);
    }

    pub(super) fn count_drop(&mut self, name: &FileName, why: &str, context: &mut Context) {
        let complaint = format!("dropped {name}, the oldest undelivered file: {why}");
        context.health.drops += 1;
        self.drop_fault = Some(Fault::new(complaint.clone(), context.now));
        // Never hushed, since each is a file that someone may miss.
        context.log(Note::Complaint(complaint));
    }

    pub(super) fn report(&self, status: &mut Status, register: &Register) {
        let waiting = register.dropped().len();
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

/// The newest dropped file, if there is room for it.
fn second_try(register: &Register, room: u64) -> Option<Attempt> {
    let name = register.dropped().next_back()?;
    let seen = register.get(name)?;
    if seen.dropped_bytes()? > room {
        return None;
    }
    Some(Attempt {
        name: name.clone(),
        seen: Seen::untaken(seen.stamp, seen.sequence),
        settled: None,
    })
}

fn on_success(
    attempt: Attempt,
    seen: Seen,
    sight: Sight,
    parts: &mut Parts,
    context: &mut Context,
) {
    let name = attempt.name;
    for remark in sight.remarks {
        context.remark(remark);
    }
    let earlier = parts.register.get(&name);
    let is_old_news =
        earlier.is_some_and(|earlier| earlier.is_dealt_with() && earlier.sequence == seen.sequence);
    if !is_old_news {
        if let Some(replaced) = earlier
            && replaced.dropped_bytes().is_some()
        {
            let what =
                format!("lost {name}: it left the spool undelivered, and has been overwritten");
            context.lose(what, replaced.is_counted());
        }
        // Once a ship has sent volumes, markers and logs say nothing about its radar.
        if sight.is_measurement || context.habits.newest().is_none() {
            context.health.radar_heard = context.now.moment;
        }
        if let Some(outline) = sight.outline {
            let volume = PastVolume {
                name: name.clone(),
                sequence: seen.sequence,
                modified: seen.stamp.modified.seconds,
                outline,
            };
            Arc::make_mut(&mut context.habits).learn(volume);
            context.act(Action::Folder(FolderJob::RememberHabits(
                context.habits.clone(),
            )));
        }
    }
    parts.register.note(name.clone(), seen);
    finish_with(&name, parts);
    context.log(Note::Taken(name));
}

fn finish_with(name: &FileName, parts: &mut Parts) {
    parts.troubles.remove(name);
    if !parts.lookout.has_noticed(name) {
        parts.settling.forget_writer(name);
    }
}

fn on_setback(
    attempt: Attempt,
    setback: Setback,
    sight: Sight,
    parts: &mut Parts,
    context: &mut Context,
) {
    let Attempt {
        name,
        seen,
        settled,
    } = attempt;
    if matches!(setback, Setback::Gone) {
        parts.give_up_if_dropped(&name, context);
    } else if settled.is_none() {
        // From here it goes the way of any file that is not yet taken.
        parts.release_if_dropped(&name);
    }
    let (cause, complaint) = match setback {
        Setback::Changed | Setback::Gone | Setback::DiskFull { .. } => {
            if let Some(settled) = settled {
                parts.settling.put_back(name.clone(), settled.sighting);
            }
            return parts.lookout.notice(name);
        }
        Setback::Doubted(doubt) => {
            if let Some(Settled { mut sighting, .. }) = settled {
                sighting.doubt = Some(doubt);
                sighting.radar = sight.outline.map(|outline| outline.radar);
                parts.settling.put_back(name.clone(), sighting);
            }
            parts.troubles.remove(&name);
            return context.log(Note::Waits(name, doubt));
        }
        Setback::SameContent => {
            if let Some(mut earlier) = parts.register.get(&name) {
                earlier.stamp = seen.stamp;
                parts.register.record(name.clone(), earlier);
            }
            return finish_with(&name, parts);
        }
        Setback::Private => (
            Cause::Private,
            format!("{name} is never sent: it is a private key, or the sender's settings or state"),
        ),
        Setback::TooLarge => {
            let limit = context.settings.max_file_size;
            let complaint = format!(
                "{name} is not sent: it is larger than max-file-size, {limit}; \
                 raise that on both sides, or add the file to `exclude`"
            );
            (Cause::TooLarge(limit.0), complaint)
        }
        Setback::Unreadable(error) => (
            Cause::Unreadable,
            format!("cannot take {name}: {error}; let the sender read it, and it will go"),
        ),
        Setback::CannotStore(error) => (
            Cause::CannotStore,
            format!("cannot take {name}: cannot write to the spool: {error}; free some space"),
        ),
    };
    note_trouble(name, seen.stamp, cause, complaint, parts.troubles, context);
}

fn note_trouble(
    name: FileName,
    stamp: Stamp,
    cause: Cause,
    complaint: String,
    troubles: &mut Troubles,
    context: &mut Context,
) {
    let fault = if cause == Cause::Private {
        context.remark(complaint.clone());
        Fault::new(complaint, context.now)
    } else {
        context.complain(complaint)
    };
    let earlier = troubles.add(name, stamp, cause, fault, context.now.moment);
    // A file that goes on growing counts once.
    if matches!(cause, Cause::TooLarge(_)) && !matches!(earlier, Some(Cause::TooLarge(_))) {
        context.health.drops += 1;
    }
}
