//! Gates kept for the trainer.

use super::gate_scanner::Gate;
use super::planning::value_table::Rank;

/// One gate as the network saw it.
pub(crate) struct TrainingSample<S> {
    inputs: Box<[i16]>,
    pub setting: S,
    pub was_known_valid: bool,
    pub rank: Rank,
}

impl<S> TrainingSample<S> {
    /// Inputs are kept in 16 bits, in units of one over this, so that millions of training samples
    /// fit.
    const UNITS: f32 = 2048.0;

    pub(super) fn inputs(&self) -> Vec<f32> {
        self.inputs
            .iter()
            .map(|&stored| f32::from(stored) / Self::UNITS)
            .collect()
    }
}

/// Keeps every `stride`th gate as a training sample. A stride of zero keeps none.
pub(crate) struct SampleCollector<S> {
    pub stride: usize,
    pub training_samples: Vec<TrainingSample<S>>,
    seen: usize,
}

impl<S> Default for SampleCollector<S> {
    fn default() -> Self {
        Self {
            stride: 0,
            training_samples: Vec::new(),
            seen: 0,
        }
    }
}

impl<S: Copy> SampleCollector<S> {
    #[inline(always)]
    pub(super) fn observe(&mut self, inputs: &[f32], setting: &S, gate: Gate, rank: Rank) {
        if self.stride == 0 {
            return;
        }
        self.seen += 1;
        if self.seen.is_multiple_of(self.stride) {
            let stored = inputs
                .iter()
                .map(|input| (input * TrainingSample::<S>::UNITS) as i16);
            self.training_samples.push(TrainingSample {
                inputs: stored.collect(),
                setting: *setting,
                was_known_valid: gate.is_valid,
                rank,
            });
        }
    }
}
