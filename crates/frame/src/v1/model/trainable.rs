//! How a model gets its starting weights, and how the trainer reaches into it.

use super::gate_scanner::GateModel;
#[cfg(feature = "unstable")]
use super::training_samples::{SampleCollector, TrainingSample};

pub(crate) trait Trainable: GateModel {
    /// What turns the network's outputs into a distribution.
    type Setting: Copy + Send + Sync;
    const STORED_BYTES: usize;

    fn new(weights: &[u8], portable: bool) -> Self;

    #[cfg(feature = "unstable")]
    fn collector(&mut self) -> &mut SampleCollector<Self::Setting>;

    #[cfg(feature = "unstable")]
    fn train_on(&mut self, training_sample: &TrainingSample<Self::Setting>, rate: f32);

    #[cfg(feature = "unstable")]
    fn weights(&self) -> Vec<u8>;
}
