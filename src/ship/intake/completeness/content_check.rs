//! Decides from a file's content whether it is unfinished. UF has no end mark to go by.

use std::sync::Arc;

use uflink_protocol::FileName;
use uflink_radar::formats::Ending;
use uflink_radar::scan::{Fit, ScanPattern};

use super::recent_volumes::RecentVolumes;

/// A file that ends in this many zeros may still be being filled. No radar format pads with as
/// many: the longest record is IRIS's, of 6,144 bytes.
const UNFILLED_BYTES: usize = 8192;
/// In a small file this many zeros are enough, if they are a quarter of it.
const UNFILLED_SMALL_BYTES: usize = 1024;
/// A file that is no volume needs more, since a `tar` archive ends in over 10 kB of zeros.
const UNFILLED_OTHER_BYTES: usize = 16_384;
/// This many are enough in a file that starts like a volume and cannot be read as one.
const UNFILLED_BROKEN_BYTES: usize = 64;

/// How many zeros a file ends in. A copier may give a file its full length before filling it.
#[derive(Clone, Copy)]
pub(crate) struct ZeroTail {
    zeros: usize,
    length: usize,
}

impl ZeroTail {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self {
            zeros: bytes.iter().rev().take_while(|&&byte| byte == 0).count(),
            length: bytes.len(),
        }
    }

    /// Whether so many zeros at the end of a volume suggest that it is still being filled.
    pub(crate) fn is_long(self) -> bool {
        let is_much = self.zeros >= UNFILLED_SMALL_BYTES && self.zeros >= self.length / 4;
        is_much || self.zeros >= UNFILLED_BYTES
    }
}

/// Why a file's content looks unfinished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// It is the start of a volume such as the radar has written before.
    Start,
    /// It has its length, and ends in zeros where a volume would go on.
    ZeroFilled,
    /// It could be the first sweeps of a new strategy, or nothing yet.
    TooFewSweeps,
    /// It stops inside a record, a sweep or a wrapper, or is short and of a new shape.
    CutShort,
    /// Nothing in it shows that it is whole, and its writer may be back.
    Unproven,
}

/// This travels with the order to take a file, so that one reading serves to check it and to store
/// it.
pub(crate) struct ContentCheck {
    pub(crate) recent_volumes: Arc<RecentVolumes>,
    /// Whether a volume may pass only if its sweeps match those of a recent volume.
    pub(crate) needs_known_pattern: bool,
    /// If the file may have been renamed in, having only one sweep is no reason to doubt it.
    pub(crate) may_be_renamed_in: bool,
}

impl ContentCheck {
    pub(crate) fn of_volumes_tail(&self, pattern: &ScanPattern, tail: ZeroTail) -> Option<Doubt> {
        if tail.is_long() && !self.recent_volumes.usually_end_in_zeros(&pattern.radar) {
            return Some(Doubt::ZeroFilled);
        }
        None
    }

    /// For a file that cannot be read as a volume.
    pub(crate) fn of_other_tail(
        &self,
        name: &FileName,
        tail: ZeroTail,
        starts_as_volume: bool,
    ) -> Option<Doubt> {
        let is_broken_volume = starts_as_volume && tail.zeros >= UNFILLED_BROKEN_BYTES;
        if is_broken_volume || (tail.is_long() && self.recent_volumes.is_named_like_a_volume(name))
        {
            Some(Doubt::ZeroFilled)
        } else if tail.zeros >= UNFILLED_OTHER_BYTES
            || (tail.is_long() && tail.zeros == tail.length)
        {
            Some(Doubt::TooFewSweeps)
        } else {
            None
        }
    }
    pub(crate) fn of_volume(&self, pattern: &ScanPattern, ending: Ending) -> Option<Doubt> {
        match ending {
            Ending::Open {
                stops_mid_record,
                stops_mid_sweep,
            } => self.of_open_volume(pattern, stops_mid_record, stops_mid_sweep),
            // A writer can close the file after each sweep.
            Ending::Closed if self.recent_volumes.has_gone_on_from(pattern) => Some(Doubt::Start),
            Ending::Closed if self.recent_volumes.fit(pattern) == Fit::Other => {
                self.if_pattern_is_needed()
            }
            Ending::Closed | Ending::Final => None,
        }
    }

    fn of_open_volume(
        &self,
        pattern: &ScanPattern,
        stops_mid_record: bool,
        stops_mid_sweep: bool,
    ) -> Option<Doubt> {
        let sweeps = pattern.sweeps.len();
        // Some radars change their tilts from one volume to the next, and keep their number.
        let has_too_few_sweeps = match self.recent_volumes.most_sweeps(Some(&pattern.radar)) {
            Some(usual) => sweeps < usual,
            None => sweeps == 1 && !self.may_be_renamed_in,
        };
        let is_short = Some(sweeps) < self.recent_volumes.most_sweeps(None);
        match self.recent_volumes.fit(pattern) {
            Fit::Start => Some(Doubt::Start),
            Fit::Other if has_too_few_sweeps => Some(Doubt::TooFewSweeps),
            _ if stops_mid_record => Some(Doubt::CutShort),
            Fit::Whole => None,
            Fit::Other if stops_mid_sweep || is_short => Some(Doubt::CutShort),
            Fit::Other => self.if_pattern_is_needed(),
        }
    }

    /// A wrapper has an end mark, but a writer can append one stream for each sweep.
    pub(crate) fn of_wrapped_volume(&self, pattern: &ScanPattern) -> Option<Doubt> {
        match self.recent_volumes.fit(pattern) {
            Fit::Start => Some(Doubt::Start),
            Fit::Whole => None,
            Fit::Other => self.if_pattern_is_needed(),
        }
    }

    /// A wrapper, or a format that gives its own length, shows that there is more to come.
    pub(crate) fn of_cut_file(&self, name: &FileName) -> Doubt {
        if self.expects_volume(name) {
            Doubt::Start
        } else {
            Doubt::CutShort
        }
    }

    pub(crate) fn of_other_file(&self, name: &FileName, bytes: &[u8]) -> Option<Doubt> {
        if !bytes.is_empty() {
            self.if_pattern_is_needed()
        } else if self.expects_volume(name) {
            Some(Doubt::Start)
        } else if self.recent_volumes.is_named_like_a_volume(name) {
            Some(Doubt::TooFewSweeps)
        } else {
            Some(Doubt::CutShort)
        }
    }

    fn expects_volume(&self, name: &FileName) -> bool {
        self.recent_volumes.newest().is_some() && self.recent_volumes.is_named_like_a_volume(name)
    }

    fn if_pattern_is_needed(&self) -> Option<Doubt> {
        if self.needs_known_pattern {
            Some(Doubt::Unproven)
        } else {
            None
        }
    }
}
