//! Chooses the next files to take into the spool, and words the order for each.
//!
//! A large file takes seconds, so one other file may be taken beside it.

use std::cmp::Reverse;

use uflink_protocol::time::Time;
use uflink_protocol::{FileName, Lane};

use super::completeness::content_check::ContentCheck;
use super::completeness::waiting_time::Readiness;
use super::file_state::{GlanceTry, Stage};
use super::file_table::QueuedFile;
use super::history::file_record::FileRecord;
use super::logs::OpenPiece;
use super::state::{Attempt, Intake};
use super::take_order::{Purpose, TakeOrder};
use crate::ship::action::{Action, TakeJob};
use crate::ship::output::Output;
use crate::ship::settings::source::Source;
use crate::ship::settings::source_settings::Priority;

impl Intake {
    /// `room` gives how many bytes a dropped or `requested` file may take up, if one may be tried now.
    pub(crate) fn take_next(
        &mut self,
        requested: Option<&FileName>,
        room: &dyn Fn(Priority) -> Option<u64>,
        open_piece: OpenPiece,
        now: Time,
        out: &mut Output,
    ) {
        self.queue_last_readings(now.moment);
        for lane in [Lane::Large, Lane::Usual] {
            let is_busy = self.attempts.iter().any(|attempt| attempt.lane() == lane);
            if !is_busy && let Some(attempt) = self.next_attempt(lane, requested, room, now) {
                let order = Box::new(self.order_for(&attempt, open_piece));
                out.act(Action::Take(TakeJob::Take(order)));
                self.attempts.push(attempt);
            }
        }
    }

    fn next_attempt(
        &mut self,
        lane: Lane,
        requested: Option<&FileName>,
        room: &dyn Fn(Priority) -> Option<u64>,
        now: Time,
    ) -> Option<Attempt> {
        let busy = Vec::from_iter(self.attempts.iter().map(|it| it.name.clone()));
        if lane == Lane::Usual
            && let Some(attempt) = self
                .next_early_glance(now)
                .or_else(|| self.next_queued_glance())
        {
            return Some(attempt);
        }
        // Only a file that is held open can be read while its folder is away.
        let may_go = |file: &QueuedFile| {
            let is_readable = file.handle.is_some() || self.sources.of(&file.name).fault.is_none();
            is_readable && !busy.contains(&file.name)
        };
        if let Some(mut file) = self.files.dequeue_next(self.settings.order, lane, may_go) {
            if file.is_log
                && let Some(record) = self.history.get(&file.name)
            {
                // The log whose place it was given may have ended while it waited. Two logs in one
                // place would be taken for one, and the shorter would never be sent.
                file.sequence = file.sequence.max(record.sequence);
            }
            return Some(attempt_for(file));
        }
        // Whether there is room for a file is known only while no other is being taken.
        if !self.attempts.is_empty() {
            return None;
        }
        self.next_retake(requested, room, now)
            .filter(|it| it.lane() == lane)
    }

    /// The glance of the newest large file, if that has to wait while an older one is taken.
    fn next_queued_glance(&self) -> Option<Attempt> {
        let newest = |priority| self.files.in_lane(Lane::Large, priority).next_back();
        let file = newest(Priority::Urgent).or(newest(Priority::Normal))?;
        let stamp = file.settled.stamp;
        let mut attempts = self.attempts.iter();
        let is_due = self.can_have_early_glance(&file.name)
            && !file.has_left
            && !file.is_log
            && attempts.all(|it| it.record.sequence < file.sequence && it.name != file.name)
            && !matches!(self.files.get(&file.name).glance_try, Some(GlanceTry::Over))
            && self.history.lacks_glance(&file.name, stamp);
        if !is_due {
            return None;
        }
        let record = FileRecord::untaken(stamp, file.sequence);
        let mut attempt = Attempt::new(Purpose::EarlyGlance, file.name.clone(), record);
        attempt.is_for_queued_file = true;
        Some(attempt)
    }

    fn can_have_early_glance(&self, name: &FileName) -> bool {
        self.settings.source_of(name).is_progressive() && self.sources.of(name).fault.is_none()
    }

    fn next_early_glance(&mut self, now: Time) -> Option<Attempt> {
        if self.files.counts().with_glance_tries > 0 {
            self.files.update_all(|_, state| {
                if matches!(state.stage, Stage::Idle) {
                    state.glance_try = None;
                }
            });
        }
        if !self.settings.is_progressive() || self.files.counts().settling == 0 {
            return None;
        }
        let due = self
            .files
            .iter()
            .filter(|(name, state)| state.settling().is_some_and(|it| !self.is_log(name, it)))
            .filter_map(|(name, state)| Some((name, state.due_for_early_glance(now)?)));
        let (name, stamp) = due
            .filter(|(name, stamp)| self.history.lacks_glance(name, *stamp))
            .filter(|(name, _)| self.purpose_of(name).is_none() && self.can_have_early_glance(name))
            .min_by_key(|(_, stamp)| stamp.modified)?;
        let record = FileRecord::untaken(stamp, self.history.next_sequence());
        Some(Attempt::new(Purpose::EarlyGlance, name.clone(), record))
    }

    /// While a file is requested, the room is kept for it. Otherwise the newest dropped file of the
    /// most pressing source gets it.
    fn next_retake(
        &self,
        requested: Option<&FileName>,
        room: &dyn Fn(Priority) -> Option<u64>,
        now: Time,
    ) -> Option<Attempt> {
        let has_just_failed = |name: &FileName| {
            let fault = self.files.get(name).fault.as_ref();
            fault.is_some_and(|fault| fault.waits_for_retry(now.moment))
        };
        let is_readable =
            |name: &&FileName| self.sources.of(name).fault.is_none() && !has_just_failed(name);
        let priority_of = |name: &FileName| self.settings.source_of(name).priority;
        let newest = |source: Source| {
            let mut dropped = self.history.dropped_in(source.name);
            dropped.find(|(_, name)| !has_just_failed(name))
        };
        let dropped = self.settings.sources().filter_map(newest);
        let dropped = dropped
            .filter(|(_, name)| is_readable(name))
            .min_by_key(|&(sequence, name)| (priority_of(name), Reverse(sequence)));
        let name = requested
            .filter(is_readable)
            .or(dropped.map(|(_, name)| name))?;
        if self.files.has_queue(priority_of(name)) {
            return None;
        }
        let room = room(priority_of(name))?;
        let record = self.history.get(name)?;

        if record.dropped_bytes().is_some_and(|bytes| bytes <= room) {
            let record = FileRecord::untaken(record.stamp, record.sequence);
            return Some(Attempt::new(Purpose::Dropped, name.clone(), record));
        }
        if record.is_taken && record.stamp.length <= room {
            return Some(Attempt::new(Purpose::Requested, name.clone(), record));
        }
        None
    }

    fn order_for(&self, attempt: &Attempt, open_piece: OpenPiece) -> TakeOrder {
        let earlier = self.history.get(&attempt.name);
        let source = self.sources.of(&attempt.name);
        let mut order = TakeOrder {
            purpose: attempt.purpose,
            name: attempt.name.clone(),
            record: attempt.record,
            handle: None,
            is_recorded: attempt.is_recorded,
            known_content: earlier.and_then(|record| record.content),
            content_check: None,
            early_glance: earlier.and_then(|record| record.early_glance),
            log: self.log_order(attempt, open_piece),
            recent_volumes: source.recent_volumes.clone(),
            sweep_series: source.sweep_series.clone(),
            folders: source.paths.clone(),
            settings: self.settings.clone(),
        };
        let Some(file) = &attempt.queued else {
            return order;
        };
        order.handle = file.handle.clone();
        if file.has_left {
            order.early_glance = file.early_glance;
        }
        if let Readiness::CheckContent {
            needs_known_pattern,
            may_be_renamed_in,
        } = file.readiness
        {
            order.content_check = Some(ContentCheck {
                recent_volumes: source.recent_volumes.clone(),
                needs_known_pattern,
                may_be_renamed_in,
            });
        }
        order
    }
}

fn attempt_for(file: QueuedFile) -> Attempt {
    let record = FileRecord::untaken(file.settled.stamp, file.sequence);
    let mut attempt = Attempt::new(Purpose::New, file.name.clone(), record);
    // The next file of a log's name waits for its last reading, so the record is still its own.
    attempt.is_recorded = !file.has_left || file.is_log;
    attempt.queued = Some(file);
    attempt
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use uflink_protocol::messages::{Modified, Sequence};
    use uflink_protocol::time::Moment;

    use super::*;
    use crate::ship::intake::completeness::waiting_time::SettlingFile;
    use crate::ship::intake::listing::{FileStat, Stamp};
    use crate::ship::intake::state::StoredIntake;
    use crate::ship::spool::items::Spool;

    const LARGE: u64 = 100 << 20;
    const NOW: Time = Time {
        moment: Moment::BOOT,
        wall: 0,
    };

    fn progressive_intake() -> Intake {
        let settings = "watch = 'w'\nstate = 's'\nkey = 'k'\nshores = []\nmode = 'progressive'";
        let settings = Arc::new(toml::from_str(settings).unwrap());
        Intake::new(
            settings,
            StoredIntake::default(),
            &Spool::default(),
            String::new(),
            NOW,
        )
    }

    /// Returns what is then ordered.
    fn complete(
        intake: &mut Intake,
        name: &str,
        sequence: u64,
        length: u64,
    ) -> Vec<(Purpose, String)> {
        let stamp = Stamp {
            modified: Modified::default(),
            changed: Modified::default(),
            length,
        };
        intake.files.enqueue(QueuedFile {
            name: name.as_bytes().to_vec().try_into().unwrap(),
            sequence: Sequence(sequence),
            priority: Priority::Normal,
            settled: SettlingFile::new(
                FileStat {
                    stamp,
                    inode: sequence,
                },
                NOW.moment,
            ),
            readiness: Readiness::Certain,
            handle: None,
            has_left: false,
            early_glance: None,
            is_log: false,
        });
        let mut out = Output::new(NOW);
        intake.take_next(None, &|_| None, &|_| None, NOW, &mut out);
        let order = |action| match action {
            Action::Take(TakeJob::Take(order)) => Some((order.purpose, order.name.to_string())),
            _ => None,
        };
        out.take_actions().into_iter().filter_map(order).collect()
    }

    #[test]
    fn a_small_file_is_taken_beside_a_large_one_and_no_third_beside_those() {
        let mut intake = progressive_intake();

        assert_eq!(
            complete(&mut intake, "large", 1, LARGE),
            [(Purpose::New, "large".into())]
        );
        assert_eq!(
            complete(&mut intake, "small", 2, 1),
            [(Purpose::New, "small".into())]
        );
        assert_eq!(complete(&mut intake, "third", 3, 1), []);
    }

    #[test]
    fn a_large_file_that_has_to_wait_gets_its_glance_if_it_is_the_newer() {
        let mut intake = progressive_intake();
        complete(&mut intake, "taken", 2, LARGE);

        assert_eq!(complete(&mut intake, "older", 1, LARGE), []);
        assert_eq!(
            complete(&mut intake, "newer", 3, LARGE),
            [(Purpose::EarlyGlance, "newer".into())]
        );
    }
}
