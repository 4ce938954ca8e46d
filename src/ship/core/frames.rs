//! One shore's frames: the one being made, and the last few, kept for when a transfer resumes.

use std::collections::VecDeque;

use super::encoding::{Encoded, Recipe};
use crate::link::FileId;

/// A live transfer, the backfill that it interrupted, and one to spare.
const KEPT: usize = 3;

/// It outlives connections, so a link that keeps dropping does not waste the encoder's work.
#[derive(Default)]
pub(super) struct Frames {
    made: VecDeque<(Recipe, Encoded)>,
    /// One at a time, which bounds memory.
    pub making: Option<Recipe>,
}

impl Frames {
    pub(super) fn get(&self, recipe: Recipe) -> Option<&Encoded> {
        let (_, frame) = self.made.iter().find(|(made, _)| *made == recipe)?;
        Some(frame)
    }

    pub(super) fn keep(&mut self, recipe: Recipe, frame: Encoded) {
        if self.made.len() == KEPT {
            self.made.pop_front();
        }
        self.made.push_back((recipe, frame));
    }

    pub(super) fn forget(&mut self, id: FileId) {
        self.made.retain(|(recipe, _)| recipe.plan.id != id);
    }
}
