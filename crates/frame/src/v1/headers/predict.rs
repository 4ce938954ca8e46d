//! Predicting each header word from the previous ray and from the reference.

use super::word_roles::{HeaderCoder, Slot, WordCoder};
use crate::v1::arithmetic_coder::{Coder, Numbers, Probability};
use crate::v1::error::Result;

/// A slot that changed this many times gets probabilities of its own.
const RESTLESS: u8 = 2;
/// Restless slots beyond this many keep sharing probabilities, which bounds memory.
const MOST_HABITS: usize = 512;
/// The model that is shared by every slot that rarely changes.
const SHARED_MODEL: usize = 0;
/// A change after more records than this without one is a surprise, such as a new sweep.
const LONG_CALM: u32 = 100;
/// For this many words after a surprise, more changes are likely.
const UNSETTLED_WORDS: u32 = 64;
/// A step may echo another slot's that was taken fewer than this many words ago.
const ECHO_WORDS: u32 = 3;
/// Changes are remembered in a table of this size, by the value that they started from.
const REMEMBERED_CHANGES: usize = 31;
const PHASES: usize = 6;
const MOODS: usize = 8;

#[derive(Clone, Copy, Default)]
struct History {
    last: u16,
    seen: bool,
    changes: u8,
    /// How many records have passed since the last change.
    unchanged_records: u32,
    /// Records between the last two changes.
    period: u32,
    step: i16,
    /// Whether the last two steps were equal.
    steady: bool,
    reference: Option<u16>,
    reference_moved: bool,
    change_models: usize,
}

impl History {
    /// How due a change is. A clock's seconds tick after about as many rays as they did last time.
    fn phase(&self) -> usize {
        const ON_TIME: i64 = 2;
        if !self.seen {
            0
        } else if self.changes == 0 {
            1
        } else if self.change_models == SHARED_MODEL {
            ON_TIME as usize
        } else {
            let lateness = i64::from(self.unchanged_records) - i64::from(self.period);
            (ON_TIME + lateness).clamp(0, PHASES as i64 - 1) as usize
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Change {
    from: u16,
    to: u16,
}

/// How a slot tends to change.
#[derive(Default)]
struct ChangeModel {
    /// By phase, by whether the reference's word moved, and by mood.
    changes: [[[Probability; MOODS]; 2]; PHASES],
    takes_reference: [Probability; 2],
    /// How many changes have been seen. Words cycle when a ray spans several records.
    changes_seen: [Change; REMEMBERED_CHANGES],
    recurs: Probability,
    repeats_step: Probability,
    echoes: Probability,
    /// After a step up, and after a step down.
    steps: [Numbers; 2],
}

pub(crate) struct Predictor<'a> {
    pub coder: Coder<'a>,
    slots: Vec<History>,
    change_models: Vec<ChangeModel>,
    /// Words since the last change of any word.
    since_change: u32,
    since_surprise: u32,
    last_step: i16,
}

impl<'a> Predictor<'a> {
    pub(crate) fn new(coder: Coder<'a>) -> Self {
        Self {
            coder,
            slots: vec![History::default(); Slot::COUNT],
            change_models: vec![ChangeModel::default()],
            since_change: 0,
            since_surprise: 0,
            last_step: 0,
        }
    }

    /// How much has been changing lately, as three bits.
    fn change_context(&self, history: &History) -> usize {
        let is_unsettled = self.since_surprise < UNSETTLED_WORDS;
        let follows_a_change = self.since_change == 0;
        let changed_last_time = history.unchanged_records == 0;
        usize::from(is_unsettled)
            + 2 * usize::from(follows_a_change)
            + 4 * usize::from(changed_last_time)
    }

    /// Codes a word that is known to differ from the slot's last. Each guess is tried in turn.
    fn code_change(&mut self, history: &History, value: u16) -> u16 {
        let change_models = &mut self.change_models[history.change_models];
        if let Some(reference) = history.reference
            && reference != history.last
        {
            let probability =
                &mut change_models.takes_reference[usize::from(history.reference_moved)];
            let is_reference = probability.code(&mut self.coder, value == reference);
            if is_reference {
                return reference;
            }
        }
        let place = usize::from(history.last) % REMEMBERED_CHANGES;
        let seen = change_models.changes_seen[place];
        if seen.from == history.last && seen.to != seen.from {
            let recurs = change_models.recurs.code(&mut self.coder, value == seen.to);
            if recurs {
                return seen.to;
            }
        }
        let step = self.code_step(history, value.wrapping_sub(history.last).cast_signed());
        let value = history.last.wrapping_add_signed(step);
        self.change_models[history.change_models].changes_seen[place] = Change {
            from: history.last,
            to: value,
        };
        value
    }

    fn code_step(&mut self, history: &History, step: i16) -> i16 {
        let change_models = &mut self.change_models[history.change_models];
        if history.steady {
            let repeats = change_models
                .repeats_step
                .code(&mut self.coder, step == history.step);
            if repeats {
                return history.step;
            }
        }
        // When rays get shorter, every field's position moves by the same step.
        if self.since_change < ECHO_WORDS {
            let echoes = change_models
                .echoes
                .code(&mut self.coder, step == self.last_step);
            if echoes {
                return self.last_step;
            }
        }
        let steps = &mut change_models.steps[usize::from(history.step < 0)];
        steps.code_signed(&mut self.coder, step.into()) as i16
    }

    fn record_change(&mut self, history: &mut History, value: u16) {
        if history.unchanged_records > LONG_CALM {
            self.since_surprise = 0;
        }
        if history.seen {
            history.changes = history.changes.saturating_add(1);
        }
        let deserves_habits = history.changes == RESTLESS && history.change_models == SHARED_MODEL;
        if deserves_habits && self.change_models.len() < MOST_HABITS {
            history.change_models = self.change_models.len();
            self.change_models.push(ChangeModel::default());
        }
        let step = value.wrapping_sub(history.last).cast_signed();
        history.last = value;
        history.period = history.unchanged_records;
        history.unchanged_records = 0;
        history.steady = step == history.step;
        history.step = step;
        self.since_change = 0;
        self.last_step = step;
    }
}

impl WordCoder for Predictor<'_> {
    #[inline]
    fn word(&mut self, slot: Slot, value: u16, expected: u16) -> u16 {
        let value = value.wrapping_sub(expected);
        let mut history = self.slots[slot.0];
        if !history.seen {
            history.last = history.reference.unwrap_or(0);
        }
        let change_context = self.change_context(&history);
        let by_phase = &mut self.change_models[history.change_models].changes[history.phase()];
        let probability = &mut by_phase[usize::from(history.reference_moved)][change_context];
        let has_changed = probability.code(&mut self.coder, value != history.last);
        if has_changed {
            let value = self.code_change(&history, value);
            self.record_change(&mut history, value);
        } else {
            history.unchanged_records = history.unchanged_records.saturating_add(1);
            self.since_change = self.since_change.saturating_add(1);
        }
        self.since_surprise = self.since_surprise.saturating_add(1);
        history.seen = true;
        self.slots[slot.0] = history;
        history.last.wrapping_add(expected)
    }
}

impl HeaderCoder for Predictor<'_> {
    #[inline]
    fn note_reference(&mut self, slot: Slot, value: u16, expected: u16) {
        let value = Some(value.wrapping_sub(expected));
        let history = &mut self.slots[slot.0];
        history.reference_moved = history.reference != value;
        history.reference = value;
    }

    fn last(&self, slot: Slot) -> u16 {
        self.slots[slot.0].last
    }

    fn check(&self) -> Result<()> {
        self.coder.check()
    }
}
