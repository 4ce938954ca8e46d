//! One shore's last few frames: the next to go, and those that may have to resume.

use std::collections::VecDeque;

use uflink_protocol::FileId;

use super::order::{Encoded, Recipe};

/// One that is part-way for each layer, the next in line, and one to spare.
const KEPT: usize = 6;

/// It outlives connections, so a link that keeps dropping does not waste the encoder's work.
#[derive(Default)]
pub(crate) struct Frames(VecDeque<(Recipe, Encoded)>);

impl Frames {
    pub(crate) fn of(&self, id: FileId) -> Option<&(Recipe, Encoded)> {
        self.0.iter().find(|(recipe, _)| recipe.plan.id == id)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = FileId> {
        self.0.iter().map(|(recipe, _)| recipe.plan.id)
    }

    pub(crate) fn keep(&mut self, recipe: Recipe, frame: Encoded) {
        self.forget(recipe.plan.id);
        if self.0.len() == KEPT {
            self.0.pop_front();
        }
        self.0.push_back((recipe, frame));
    }

    pub(crate) fn forget(&mut self, id: FileId) {
        self.0.retain(|(recipe, _)| recipe.plan.id != id);
    }
}
