//! How a model gets its starting weights, and how the trainer reaches into it.

use super::scan::{Gate, GateModel};
use super::values::Rank;
use crate::uf::{FieldKind, FieldName};

/// Sets of starting weights: reflectivity, velocity, spectrum width, and anything else.
pub const KINDS: usize = 4;

pub fn kind_of(name: FieldName) -> usize {
    match name.kind() {
        FieldKind::Reflectivity => 0,
        FieldKind::Velocity => 1,
        FieldKind::Width => 2,
        FieldKind::Category | FieldKind::Other => 3,
    }
}

pub trait Learner: GateModel {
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

/// One gate as the network saw it.
pub struct Lesson<S> {
    inputs: Box<[i16]>,
    pub setting: S,
    pub was_known_valid: bool,
    pub rank: Rank,
}

impl<S> Lesson<S> {
    const UNITS: f32 = 2048.0;

    #[inline(always)]
    pub fn restore(&self, inputs: &mut [f32]) {
        inputs.iter_mut().zip(&self.inputs).for_each(|(input, &stored)| *input = f32::from(stored) / Self::UNITS);
    }
}

/// Keeps every `stride`th gate as a lesson. A stride of zero keeps none.
pub struct Student<S> {
    pub stride: usize,
    pub lessons: Vec<Lesson<S>>,
    seen: usize,
}

impl<S> Default for Student<S> {
    fn default() -> Self {
        Self { stride: 0, lessons: Vec::new(), seen: 0 }
    }
}

impl<S: Copy> Student<S> {
    #[inline(always)]
    pub fn observe(&mut self, inputs: &[f32], setting: &S, gate: Gate, rank: Rank) {
        if cfg!(feature = "unstable") && self.stride > 0 {
            self.seen += 1;
            if self.seen.is_multiple_of(self.stride) {
                let inputs = inputs.iter().map(|input| (input * Lesson::<S>::UNITS) as i16).collect();
                self.lessons.push(Lesson { inputs, setting: *setting, was_known_valid: gate.is_valid, rank });
            }
        }
    }
}
