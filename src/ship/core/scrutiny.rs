//! Whether a file's content shows it to be unfinished. UF has no end mark to go by.

use std::sync::Arc;

use super::habits::Habits;
use crate::formats::Ending;
use crate::link::FileName;
use crate::radar::{Fit, Outline};

/// Why a file is to wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// It is the start of a volume such as the radar has written before.
    Start,
    /// It could be the first sweeps of a new strategy, or nothing yet.
    Scant,
    /// It stops inside a record, a sweep or a wrapper, or is short and of a new shape.
    Ragged,
    /// Nothing in it shows that it is whole, and its writer may be back.
    Unproven,
}

/// It travels with the order to take a file, so that the file is read only once.
pub(crate) struct Scrutiny {
    pub(super) habits: Arc<Habits>,
    /// Whether only a volume of a known shape may pass.
    pub(super) is_wary: bool,
}

impl Scrutiny {
    pub(crate) fn of_volume(&self, outline: &Outline, ending: Ending) -> Option<Doubt> {
        match ending {
            Ending::Open {
                stops_mid_record,
                stops_mid_sweep,
            } => self.of_open_volume(outline, stops_mid_record, stops_mid_sweep),
            // A writer can close the file after each sweep.
            Ending::Closed if self.habits.has_gone_on_from(outline) => Some(Doubt::Start),
            Ending::Closed if self.habits.fit(outline) == Fit::Other => self.if_wary(),
            Ending::Closed | Ending::Final => None,
        }
    }

    fn of_open_volume(
        &self,
        outline: &Outline,
        stops_mid_record: bool,
        stops_mid_sweep: bool,
    ) -> Option<Doubt> {
        let sweeps = outline.sweeps.len();
        // Some radars change their tilts from one volume to the next, and keep their number.
        let is_scant = match self.habits.most_sweeps(Some(&outline.radar)) {
            Some(usual) => sweeps < usual,
            None => sweeps == 1,
        };
        let is_short = Some(sweeps) < self.habits.most_sweeps(None);
        match self.habits.fit(outline) {
            Fit::Start => Some(Doubt::Start),
            Fit::Other if is_scant => Some(Doubt::Scant),
            _ if stops_mid_record => Some(Doubt::Ragged),
            Fit::Whole => None,
            Fit::Other if stops_mid_sweep || is_short => Some(Doubt::Ragged),
            Fit::Other => self.if_wary(),
        }
    }

    /// A wrapper has an end mark, but a writer can append one stream for each sweep.
    pub(crate) fn of_wrapped_volume(&self, outline: &Outline) -> Option<Doubt> {
        match self.habits.fit(outline) {
            Fit::Start => Some(Doubt::Start),
            Fit::Whole => None,
            Fit::Other => self.if_wary(),
        }
    }

    /// A wrapper, or a format that gives its own length, shows that there is more to come.
    pub(crate) fn of_cut_file(&self, name: &FileName) -> Doubt {
        if self.expects_volume(name) {
            Doubt::Start
        } else {
            Doubt::Ragged
        }
    }

    pub(crate) fn of_other_file(&self, name: &FileName, bytes: &[u8]) -> Option<Doubt> {
        if !bytes.is_empty() {
            self.if_wary()
        } else if self.expects_volume(name) {
            Some(Doubt::Start)
        } else if self.habits.is_named_like_a_volume(name) {
            Some(Doubt::Scant)
        } else {
            Some(Doubt::Ragged)
        }
    }

    fn expects_volume(&self, name: &FileName) -> bool {
        self.habits.newest().is_some() && self.habits.is_named_like_a_volume(name)
    }

    fn if_wary(&self) -> Option<Doubt> {
        if self.is_wary {
            Some(Doubt::Unproven)
        } else {
            None
        }
    }
}
