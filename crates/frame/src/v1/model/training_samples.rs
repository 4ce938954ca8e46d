//! Gates kept for the trainer.

use super::gate_scanner::Gate;
use super::planning::value_table::Rank;

/// One gate as the network saw it.
pub(crate) struct Lesson<S> {
    inputs: Box<[i16]>,
    pub setting: S,
    pub was_known_valid: bool,
    pub rank: Rank,
}

impl<S> Lesson<S> {
    /// Inputs are kept in 16 bits, in units of one over this, so that millions of lessons fit.
    const UNITS: f32 = 2048.0;

    pub(crate) fn inputs(&self) -> Vec<f32> {
        self.inputs
            .iter()
            .map(|&stored| f32::from(stored) / Self::UNITS)
            .collect()
    }
}

/// Keeps every `stride`th gate as a lesson. A stride of zero keeps none.
pub(crate) struct Student<S> {
    pub stride: usize,
    pub lessons: Vec<Lesson<S>>,
    seen: usize,
}

impl<S> Default for Student<S> {
    fn default() -> Self {
        Self {
            stride: 0,
            lessons: Vec::new(),
            seen: 0,
        }
    }
}

impl<S: Copy> Student<S> {
    #[inline(always)]
    pub(crate) fn observe(&mut self, inputs: &[f32], setting: &S, gate: Gate, rank: Rank) {
        if self.stride == 0 {
            return;
        }
        self.seen += 1;
        if self.seen.is_multiple_of(self.stride) {
            let stored = inputs
                .iter()
                .map(|input| (input * Lesson::<S>::UNITS) as i16);
            self.lessons.push(Lesson {
                inputs: stored.collect(),
                setting: *setting,
                was_known_valid: gate.is_valid,
                rank,
            });
        }
    }
}
