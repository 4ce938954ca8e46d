//! How a model gets its starting weights, and how the trainer reaches into it.

use super::gate_scanner::GateModel;
#[cfg(feature = "unstable")]
use super::training_samples::{Lesson, Student};

pub(crate) trait Learner: GateModel {
    /// What turns the network's outputs into a distribution.
    type Setting: Copy + Send + Sync;
    const STORED_BYTES: usize;

    fn new(weights: &[u8], portable: bool) -> Self;

    #[cfg(feature = "unstable")]
    fn student(&mut self) -> &mut Student<Self::Setting>;

    #[cfg(feature = "unstable")]
    fn study(&mut self, lesson: &Lesson<Self::Setting>, rate: f32);

    #[cfg(feature = "unstable")]
    fn weights(&self) -> Vec<u8>;
}
