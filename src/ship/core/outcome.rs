//! What comes of one try at taking a file.

use std::sync::Arc;

use super::action::{Action, FolderJob};
use super::context::Context;
use super::habits::PastVolume;
use super::listing::Stamp;
use super::lookout::Lookout;
use super::note::Note;
use super::register::Register;
use super::seen::Seen;
use super::settling::{Settled, Settling};
use super::taking::{Setback, Sight};
use super::troubles::{Cause, Troubles};
use crate::link::FileName;
use crate::service::fault::Fault;

/// The rest of the intake, as an outcome concerns it.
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
        self.register.note_lost_file(name, &seen);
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
pub(super) struct Attempt {
    pub name: FileName,
    pub seen: Seen,
    /// `None` for a file that was dropped.
    pub settled: Option<Settled>,
}

pub(super) fn on_success(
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
            parts.register.note_lost_file(&name, &replaced);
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
                ends_in_zeros: sight.ends_in_zeros,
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
    if !parts.lookout.has_noticed(name) && !parts.settling.has(name) {
        parts.settling.forget_writer(name);
    }
}

pub(super) fn on_setback(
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
            parts.register.forget_glimpse(&name);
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
            format!("cannot take {name}: cannot write to the spool: {error}"),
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
        context.health.drops.count += 1;
    }
}
