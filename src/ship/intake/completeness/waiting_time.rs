//! How long one file must stand still before it counts as complete.

use std::time::Duration;

use uflink_protocol::messages::Sequence;
use uflink_protocol::time::{Moment, Time};

use super::content_check::Doubt;
use crate::ship::intake::listing::{FileStat, Hint, Stamp};

/// A file that stays open for writing is taken after this long without a change.
const OPEN_FILE_TIMEOUT: Duration = Duration::from_secs(600);
/// A file that last changed longer ago than this was not being written when it was found.
const OLD: Duration = Duration::from_secs(60);

// The next four waits are multiples of the `settle` setting.
const WITHOUT_HINT: u32 = 2;
const IN_DOUBT: u32 = 5;
/// This is longer than most radars take for a sweep.
const FOR_A_SWEEP: u32 = 15;
const MOST_FOR_PAUSES: u32 = 30;
/// A file that has paused and then grown again must stand still for this many times its longest
/// pause.
const PAUSES: u32 = 3;

/// What inotify has shown of a file's writer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Writer {
    #[default]
    Unknown,
    /// The file was opened as soon as it was made. If it is a new link, a quick reader can cause
    /// that too.
    Opened,
    /// Opened in that way, and then written to.
    Writing,
    /// The file was written to. Setting its time raises the same event, and no close then follows.
    Wrote,
    Closed,
    RenamedIn,
    /// The file appeared before its new subfolder was watched, and its times allow either.
    ClosedOrRenamedIn,
    /// It was open when hints were lost.
    Overflowed,
    /// It was open when the sender last stopped.
    WasOpen,
}

impl Writer {
    pub(crate) fn after(self, hint: Hint) -> Self {
        match hint {
            Hint::Opened => Self::Opened,
            Hint::Wrote if matches!(self, Self::Opened | Self::Writing) => Self::Writing,
            Hint::Wrote => Self::Wrote,
            Hint::Closed => Self::Closed,
            Hint::RenamedIn => Self::RenamedIn,
            Hint::Changed | Hint::RenamedAway | Hint::Removed => self,
        }
    }

    /// If the file was open, the hint that it was closed may be among those that are lost.
    pub(crate) fn after_lost_hints(self) -> Self {
        match self {
            Self::Opened | Self::Writing | Self::Wrote => Self::Overflowed,
            _ => self,
        }
    }

    pub(crate) fn is_open(self, stamp: Stamp) -> bool {
        match self {
            Self::Opened => stamp.length == 0,
            Self::Writing => true,
            // A write sets both of a file's times, and setting its time by hand leaves them apart.
            Self::Wrote => stamp.modified == stamp.changed,
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    NotYet,
    /// It may be taken unless its content raises a doubt.
    CheckContent {
        needs_known_pattern: bool,
        may_be_renamed_in: bool,
    },
    /// The file was renamed in, or has stood still for long enough despite a doubt about its
    /// content.
    Certain,
}

pub(crate) struct SettlingFile {
    pub stamp: Stamp,
    pub inode: u64,
    /// Its place in the order, once it has been given one.
    pub sequence: Option<Sequence>,
    pub doubt: Option<Doubt>,
    /// Its radar's name, once it has been read.
    pub radar: Option<String>,
    /// How long it had stood still when the sender started.
    pub head_start: Duration,
    /// The longest that it has stood still, with no writer known, and then grown again.
    pub longest_pause: Duration,
    /// A process has the file open for writing. Searching for one is slow, so it is not repeated
    /// until then.
    pub held_until: Moment,
    pub has_grown: bool,
    /// It has been tried as a log, and its content shows it to be none.
    pub is_no_log: bool,
    pub first_seen: Moment,
    since: Moment,
    was_open: bool,
}

impl SettlingFile {
    pub(crate) fn new(found: FileStat, now: Moment) -> Self {
        Self {
            stamp: found.stamp,
            inode: found.inode,
            sequence: None,
            doubt: None,
            radar: None,
            head_start: Duration::ZERO,
            longest_pause: Duration::ZERO,
            held_until: Moment::BOOT,
            has_grown: false,
            is_no_log: false,
            first_seen: now,
            since: now,
            was_open: false,
        }
    }

    pub(crate) fn see(&mut self, found: FileStat, writer: Writer, now: Moment) {
        let stamp = found.stamp;
        if self.stamp != stamp {
            if stamp.length > self.stamp.length && !self.was_open {
                self.longest_pause = self.longest_pause.max(now.since(self.since));
            }
            *self = Self {
                longest_pause: self.longest_pause,
                has_grown: stamp.length > self.stamp.length,
                is_no_log: self.is_no_log,
                first_seen: self.first_seen,
                ..Self::new(found, now)
            };
        }
        self.was_open = writer.is_open(stamp) || writer == Writer::WasOpen;
    }

    /// From when it was first seen until its last change.
    pub(crate) fn time_changing(&self) -> Duration {
        self.since.since(self.first_seen)
    }

    pub(crate) fn is_old(&self, now: Time) -> bool {
        age(self.stamp, now) > OLD
    }

    /// Nothing is lost by waiting for an empty file, however long its writer takes to begin.
    pub(crate) fn is_abandoned(&self, now: Moment) -> bool {
        self.stamp.length > 0 && now.since(self.since) >= OPEN_FILE_TIMEOUT
    }

    /// `interval` is how long to wait for the rest of a volume. It is zero once a later one is
    /// there.
    pub(crate) fn readiness(
        &self,
        writer: Writer,
        settle: Duration,
        interval: Duration,
        now: Time,
    ) -> Readiness {
        let stillness = now.moment.since(self.since);
        if now.moment < self.held_until {
            return Readiness::NotYet;
        }
        if writer == Writer::RenamedIn {
            return Readiness::Certain;
        }
        if writer.is_open(self.stamp) && !self.is_abandoned(now.moment) {
            return Readiness::NotYet;
        }
        let is_over =
            matches!(writer, Writer::Closed | Writer::ClosedOrRenamedIn) || self.is_old(now);
        let least = if is_over {
            settle
        } else {
            WITHOUT_HINT * settle
        };
        if stillness < least {
            return Readiness::NotYet;
        }

        let for_writer = match writer {
            Writer::WasOpen => interval,
            Writer::Overflowed => IN_DOUBT * settle,
            _ => Duration::ZERO,
        };
        let for_pauses = (PAUSES * self.longest_pause).min(MOST_FOR_PAUSES * settle);
        let stillness = stillness + self.head_start;
        let needs_known_pattern = stillness < for_writer.max(for_pauses.min(interval));
        let for_doubt = match self.doubt {
            None => {
                return Readiness::CheckContent {
                    needs_known_pattern,
                    may_be_renamed_in: writer == Writer::ClosedOrRenamedIn,
                };
            }
            Some(Doubt::Start | Doubt::ZeroFilled) => interval,
            Some(Doubt::TooFewSweeps) => (FOR_A_SWEEP * settle).min(interval),
            Some(Doubt::CutShort) => IN_DOUBT * settle,
            Some(Doubt::Unproven) => Duration::ZERO,
        };
        if needs_known_pattern || stillness < for_doubt {
            Readiness::NotYet
        } else {
            Readiness::Certain
        }
    }
}

/// How long ago the file last changed. This is by the wall clock, which a file server's may differ
/// from.
pub(crate) fn age(stamp: Stamp, now: Time) -> Duration {
    let seconds = now.wall.saturating_sub(stamp.changed.seconds);
    // Whole seconds can overstate it by one.
    Duration::from_secs(seconds.saturating_sub(1).max(0) as u64)
}
