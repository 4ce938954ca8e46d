//! The state of one name in the watched folder, from its first sign until its file is in the spool.

use std::time::Duration;

use uflink_protocol::messages::Sequence;
use uflink_protocol::time::{Moment, Time};

use super::complete_file::CompleteFile;
use super::completeness::waiting_time::{SettlingFile, Writer};
use super::faults::{FaultCause, FileFault};
use super::listing::{FileStat, Hint, Stamp};

/// inotify reports a removal well within this time.
const LONGEST_HINT_DELAY: Duration = Duration::from_secs(5);
/// Each try for an early glance reads all that has been written, so the wait grows with the file.
const LEAST_GLANCE_WAIT: Duration = Duration::from_secs(1);
const BYTES_A_SECOND_OF_GLANCE_WAIT: f64 = 5e6;

#[derive(Default)]
pub(super) struct FileState {
    pub stage: Stage,
    /// What inotify has shown of the file's writer.
    pub writer: Writer,
    /// When the file was renamed in, until it is opened. Such a file is complete, and if it is
    /// removed or replaced before it is opened, only inotify tells of its loss.
    renamed_in: Option<Moment>,
    /// How many files of this name have been lost in that way, and are not yet reported.
    pub vanished: u32,
    pub glance_try: Option<GlanceTry>,
    /// Why the file could not be taken. It stays until the file is taken or has gone.
    pub fault: Option<FileFault>,
    /// Complete files of this name that may have left the folder. The next scan decides.
    pub unlocated: Vec<CompleteFile>,
}

#[derive(Default)]
pub(super) enum Stage {
    /// No file of this name waits. One may be being taken.
    #[default]
    Idle,
    /// The file has been seen, and is not yet known to be complete.
    Settling(SettlingFile),
    /// The file is complete, and has this place in the queue for the spool.
    Queued(Sequence),
}

/// What came of the last try for an early glance.
#[derive(Clone, Copy)]
pub(super) enum GlanceTry {
    TooEarly { length: u64, retry_at: Moment },
    Over,
}

impl GlanceTry {
    pub(super) fn too_early(length: u64, now: Moment) -> Self {
        let wait = Duration::from_secs_f64(length as f64 / BYTES_A_SECOND_OF_GLANCE_WAIT);
        let retry_at = now + LEAST_GLANCE_WAIT.max(wait);
        Self::TooEarly { length, retry_at }
    }
}

impl FileState {
    /// Whether there is nothing to remember about the name.
    pub(super) fn is_empty(&self) -> bool {
        matches!(self.stage, Stage::Idle)
            && self.writer == Writer::Unknown
            && self.renamed_in.is_none()
            && self.vanished == 0
            && self.glance_try.is_none()
            && self.fault.is_none()
            && self.unlocated.is_empty()
    }

    pub(super) fn settling(&self) -> Option<&SettlingFile> {
        match &self.stage {
            Stage::Settling(file) => Some(file),
            _ => None,
        }
    }

    pub(super) fn fault_cause(&self) -> Option<FaultCause> {
        Some(self.fault.as_ref()?.cause)
    }

    pub(super) fn follow_renames(&mut self, hint: Hint, now: Moment) {
        let was_unopened = self.renamed_in.is_some();
        match hint {
            Hint::RenamedIn => self.renamed_in = Some(now),
            Hint::Removed | Hint::RenamedAway => self.renamed_in = None,
            _ => return,
        }
        // A file that is renamed away is found under its next name, if that is in the folder.
        if was_unopened && hint != Hint::RenamedAway {
            self.vanished += 1;
        }
    }

    /// The file that was opened may be one whose removal has been heard of since.
    pub(super) fn on_opened(&mut self) {
        if self.vanished > 0 {
            self.vanished -= 1;
        } else {
            self.renamed_in = None;
        }
    }

    /// Forgets something that was renamed in and will never be opened, such as a pipe.
    pub(super) fn expire_rename(&mut self, now: Moment) {
        if self.settling().is_none() {
            self.renamed_in
                .take_if(|at| now.since(*at) >= LONGEST_HINT_DELAY);
        }
    }

    /// The time in which the folder could not be listed does not count towards that.
    pub(super) fn renew_rename(&mut self, now: Moment) {
        self.renamed_in = self.renamed_in.and(Some(now));
    }

    /// After an overflow, the hint that the file was renamed away may be among those that are lost.
    pub(super) fn forget_rename(&mut self) {
        self.renamed_in = None;
    }

    /// A scan has found the file. Returns it if this is the first time.
    pub(super) fn see(&mut self, found: FileStat, now: Moment) -> Option<&mut SettlingFile> {
        let is_first = self.settling().is_none();
        if is_first {
            self.stage = Stage::Settling(SettlingFile::new(found, now));
        }
        let Stage::Settling(file) = &mut self.stage else {
            return None;
        };
        file.see(found, self.writer, now);
        if is_first { Some(file) } else { None }
    }

    pub(super) fn stop_settling(&mut self) -> Option<SettlingFile> {
        match std::mem::take(&mut self.stage) {
            Stage::Settling(file) => Some(file),
            other => {
                self.stage = other;
                None
            }
        }
    }

    /// The file was taken too soon. If a scan has found a newer version since, that one stays.
    pub(super) fn settle_again(&mut self, file: SettlingFile) {
        if matches!(self.stage, Stage::Idle) {
            self.stage = Stage::Settling(file);
        }
    }

    /// Whether a restart must treat the file as still open for writing.
    pub(super) fn is_open(&self) -> bool {
        let is_open =
            |file: &SettlingFile| self.writer.is_open(file.stamp) || self.writer == Writer::WasOpen;
        self.settling().is_some_and(is_open)
    }

    /// The file's stamp, if it is being written and it is time to try for its glance.
    pub(super) fn due_for_early_glance(&self, now: Time) -> Option<Stamp> {
        let file = self.settling()?;
        let is_unfinished = file.doubt.is_some() || self.writer.is_open(file.stamp);
        let is_being_written = file.has_grown || (is_unfinished && !file.is_old(now));
        let is_due = match self.glance_try {
            None => file.stamp.length > 0,
            Some(GlanceTry::TooEarly { length, retry_at }) => {
                file.stamp.length > 0 && file.stamp.length != length && retry_at <= now.moment
            }
            Some(GlanceTry::Over) => false,
        };
        if is_being_written && is_due {
            Some(file.stamp)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use uflink_protocol::messages::Modified;

    const NOW: Time = Time {
        moment: Moment::BOOT,
        wall: 0,
    };

    fn of_length(length: u64) -> FileStat {
        let stamp = Stamp {
            modified: Modified::default(),
            changed: Modified::default(),
            length,
        };
        FileStat { stamp, inode: 1 }
    }

    /// `None` stands for the opening of the file.
    fn vanished_after(steps: &[Option<Hint>]) -> u32 {
        let mut state = FileState::default();
        for step in steps {
            match *step {
                Some(hint) => state.follow_renames(hint, Moment::BOOT),
                None => state.on_opened(),
            }
        }
        state.vanished
    }

    #[test]
    fn a_file_is_lost_only_if_it_is_removed_or_replaced_and_never_opened() {
        let [renamed_in, removed, moved] =
            [Hint::RenamedIn, Hint::Removed, Hint::RenamedAway].map(Some);

        assert_eq!(vanished_after(&[renamed_in, removed]), 1);
        assert_eq!(vanished_after(&[renamed_in, renamed_in, renamed_in]), 2);
        assert_eq!(vanished_after(&[renamed_in, None, removed]), 0);
        assert_eq!(vanished_after(&[renamed_in, removed, None]), 0);
        assert_eq!(vanished_after(&[renamed_in, moved, removed]), 0);
    }

    #[test]
    fn a_rename_that_leads_to_no_file_is_forgotten() {
        let mut state = FileState::default();
        state.follow_renames(Hint::RenamedIn, Moment::BOOT);

        state.expire_rename(Moment::BOOT);
        assert!(!state.is_empty());

        state.expire_rename(Moment::BOOT + LONGEST_HINT_DELAY);
        assert!(state.is_empty());
    }

    #[test]
    fn a_file_that_was_taken_too_soon_does_not_displace_a_newer_version() {
        let mut state = FileState::default();
        state.see(of_length(10), NOW.moment);
        let taken = state.stop_settling().unwrap();
        state.see(of_length(20), NOW.moment);

        state.settle_again(taken);

        assert_eq!(state.settling().unwrap().stamp.length, 20);
    }

    #[test]
    fn an_early_glance_is_tried_again_only_when_the_file_has_grown_and_time_has_passed() {
        let later = Time {
            moment: NOW.moment + LEAST_GLANCE_WAIT,
            ..NOW
        };
        let mut state = FileState::default();
        state.see(of_length(10), NOW.moment);
        assert!(state.due_for_early_glance(NOW).is_none());

        state.see(of_length(20), NOW.moment);
        assert!(state.due_for_early_glance(NOW).is_some());

        state.glance_try = Some(GlanceTry::too_early(20, NOW.moment));
        assert!(state.due_for_early_glance(later).is_none());

        state.see(of_length(30), NOW.moment);
        assert!(state.due_for_early_glance(NOW).is_none());
        assert!(state.due_for_early_glance(later).is_some());
    }
}
