//! One shore's last few frames: the next to go, and those that may have to resume.

use std::collections::VecDeque;

use uflink_protocol::FileId;

use super::encode_order::{Encoded, FrameSpec};

/// This leaves room for one partly sent frame of each layer, the next frame in line, and a spare.
const KEPT: usize = 6;

/// It outlives connections, so a link that keeps dropping does not waste the encoder's work.
#[derive(Default)]
pub(crate) struct FrameCache(VecDeque<(FrameSpec, Encoded)>);

impl FrameCache {
    pub(crate) fn of(&self, id: FileId) -> Option<&(FrameSpec, Encoded)> {
        self.0.iter().find(|(spec, _)| spec.plan.id == id)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = FileId> {
        self.0.iter().map(|(spec, _)| spec.plan.id)
    }

    pub(crate) fn keep(&mut self, spec: FrameSpec, frame: Encoded) {
        self.forget(spec.plan.id);
        if self.0.len() == KEPT {
            self.0.pop_front();
        }
        self.0.push_back((spec, frame));
    }

    pub(crate) fn forget(&mut self, id: FileId) {
        self.0.retain(|(spec, _)| spec.plan.id != id);
    }
}
