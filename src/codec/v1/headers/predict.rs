//! Predicting each header word from the previous ray and from the reference.

use super::HeaderCoder;
use super::walk::{Slot, WordCoder};
use crate::codec::coder::{Chance, Coder, Numbers};
use crate::codec::error::Result;

/// A slot that changed this many times gets chances of its own.
const RESTLESS: u8 = 2;
/// Restless slots beyond this many keep sharing chances, which bounds memory.
const MOST_HABITS: usize = 512;

#[derive(Clone, Copy, Default)]
struct History {
    last: u16,
    seen: bool,
    changes: u8,
    /// Records since the last change, and between the two changes before.
    calm: u32,
    period: u32,
    step: i16,
    steady: bool,
    reference: Option<u16>,
    reference_moved: bool,
    habits: usize,
}

/// How a slot tends to change.
#[derive(Default)]
struct Habits {
    changes: [[[Chance; 8]; 2]; 6],
    takes_reference: [Chance; 2],
    /// Recent changes, from and to. Words cycle when a ray spans several records.
    changes_seen: [(u16, u16); 31],
    recurs: Chance,
    repeats_step: Chance,
    echoes: Chance,
    steps: [Numbers; 2],
}

pub(crate) struct Predictor<'a> {
    pub coder: Coder<'a>,
    slots: Vec<History>,
    /// The first entry is shared by every slot that rarely changes.
    habits: Vec<Habits>,
    /// Words since the last change of any word, and since the last unusual one.
    since_change: u32,
    since_surprise: u32,
    last_step: i16,
}

impl<'a> Predictor<'a> {
    pub(crate) fn new(coder: Coder<'a>) -> Self {
        let slots = vec![History::default(); Slot::COUNT];
        Self {
            coder,
            slots,
            habits: vec![Habits::default()],
            since_change: 0,
            since_surprise: 0,
            last_step: 0,
        }
    }

    /// Codes a word that is known to differ from the slot's last.
    fn code_change(&mut self, history: &History, value: u16) -> u16 {
        let (coder, habits) = (&mut self.coder, &mut self.habits[history.habits]);
        if let Some(reference) = history
            .reference
            .filter(|&reference| reference != history.last)
            && habits.takes_reference[usize::from(history.reference_moved)]
                .code(coder, value == reference)
        {
            return reference;
        }
        let (from, to) = habits.changes_seen[usize::from(history.last) % 31];
        if from == history.last && to != from && habits.recurs.code(coder, value == to) {
            return to;
        }
        let step = value.wrapping_sub(history.last).cast_signed();
        let step = if history.steady && habits.repeats_step.code(coder, step == history.step) {
            history.step
        } else if self.since_change < 3 && habits.echoes.code(coder, step == self.last_step) {
            // When rays get shorter, every field's position moves by the same step.
            self.last_step
        } else {
            habits.steps[usize::from(history.step < 0)].code_signed(coder, step.into()) as i16
        };
        let value = history.last.wrapping_add_signed(step);
        habits.changes_seen[usize::from(history.last) % 31] = (history.last, value);
        value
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
        // A clock's seconds tick after about as many rays as they did last time.
        let phase = match (history.seen, history.changes) {
            (false, _) => 0,
            (true, 0) => 1,
            _ if history.habits == 0 => 2,
            _ => (i64::from(history.calm) - i64::from(history.period) + 2).clamp(0, 5) as usize,
        };
        let mood = usize::from(self.since_surprise < 64)
            + 2 * usize::from(self.since_change == 0)
            + 4 * usize::from(history.calm == 0);
        let changes = &mut self.habits[history.habits].changes[phase]
            [usize::from(history.reference_moved)][mood];
        if changes.code(&mut self.coder, value != history.last) {
            let value = self.code_change(&history, value);
            let step = value.wrapping_sub(history.last).cast_signed();
            if history.calm > 100 {
                self.since_surprise = 0;
            }
            history.changes = history.changes.saturating_add(u8::from(history.seen));
            if history.changes == RESTLESS && history.habits == 0 && self.habits.len() < MOST_HABITS
            {
                history.habits = self.habits.len();
                self.habits.push(Habits::default());
            }
            history = History {
                last: value,
                calm: 0,
                period: history.calm,
                step,
                steady: step == history.step,
                ..history
            };
            (self.since_change, self.last_step) = (0, step);
        } else {
            history.calm = history.calm.saturating_add(1);
            self.since_change = self.since_change.saturating_add(1);
        }
        self.since_surprise = self.since_surprise.saturating_add(1);
        self.slots[slot.0] = History {
            seen: true,
            ..history
        };
        history.last.wrapping_add(expected)
    }
}

impl HeaderCoder for Predictor<'_> {
    #[inline]
    fn note_reference(&mut self, slot: Slot, value: u16, expected: u16) {
        let (history, value) = (&mut self.slots[slot.0], value.wrapping_sub(expected));
        history.reference_moved = history.reference.replace(value) != Some(value);
    }

    fn last(&self, slot: Slot) -> u16 {
        self.slots[slot.0].last
    }

    fn check(&self) -> Result<()> {
        self.coder.check()
    }
}
