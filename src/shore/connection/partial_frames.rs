//! Which of a ship's frames are kept on the disk.

use std::collections::BTreeSet;

use uflink_protocol::FrameId;

/// At most this many frames are kept that no connection or publication is using.
const MOST_IDLE: usize = 8;

pub(crate) struct PartialFrameList {
    /// Least recently offered first.
    frames: Vec<FrameId>,
    /// The frames whose file is published. Files that differ only in name share a frame, so one of
    /// these may still be in use.
    spent: BTreeSet<FrameId>,
}

impl PartialFrameList {
    pub(crate) fn new(frames: Vec<FrameId>) -> Self {
        Self {
            frames,
            spent: BTreeSet::new(),
        }
    }

    pub(crate) fn start(&mut self, frame: FrameId) {
        self.remove(frame);
        self.frames.push(frame);
    }

    pub(crate) fn spend(&mut self, frame: FrameId) {
        self.spent.insert(frame);
    }

    pub(crate) fn remove(&mut self, frame: FrameId) {
        self.frames.retain(|&other| other != frame);
        self.spent.remove(&frame);
    }

    /// Returns the frames that are to be removed. None for which `is_in_use` holds is among them.
    pub(crate) fn surplus(&self, is_in_use: impl Fn(FrameId) -> bool) -> Vec<FrameId> {
        let mut surplus: Vec<FrameId> = self.spent.iter().copied().collect();
        surplus.retain(|&frame| !is_in_use(frame));

        if self.frames.len() > MOST_IDLE {
            let is_idle = |frame: &&FrameId| !self.spent.contains(frame) && !is_in_use(**frame);
            surplus.extend(self.frames.iter().rev().filter(is_idle).skip(MOST_IDLE));
        }
        surplus
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(index: u8) -> FrameId {
        FrameId::of(&[index])
    }

    #[test]
    fn a_ninth_idle_frame_replaces_the_least_recently_offered_that_is_not_in_use() {
        let mut partials = PartialFrameList::new((0..9).map(frame).collect());
        let is_in_use = |other| other == frame(1);

        partials.start(frame(0));
        assert_eq!(partials.surplus(is_in_use), []);

        partials.start(frame(9));
        assert_eq!(partials.surplus(is_in_use), [frame(2)]);
    }

    #[test]
    fn a_published_files_frame_stays_while_another_file_uses_it() {
        let mut partials = PartialFrameList::new(vec![frame(0)]);

        partials.spend(frame(0));

        assert_eq!(partials.surplus(|_| true), []);
        assert_eq!(partials.surplus(|_| false), [frame(0)]);
    }
}
