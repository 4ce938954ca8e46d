//! How a model gets its starting weights, and how the trainer reaches into it.

#[cfg(feature = "unstable")]
use super::lesson::{Lesson, Student};
use super::scan::GateModel;
use crate::uf::{FieldKind, FieldName};

/// Which set of starting weights a field takes: reflectivity, velocity, spectrum width, and anything else.
pub(super) fn kind_of(name: FieldName) -> usize {
    match name.kind() {
        FieldKind::Reflectivity => 0,
        FieldKind::Velocity => 1,
        FieldKind::Width => 2,
        FieldKind::Category | FieldKind::Other => 3,
    }
}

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
