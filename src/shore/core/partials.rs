//! Which of a ship's partly received frames are kept.

use crate::link::FrameId;

const MOST_FRAMES: usize = 8;

/// Least recently offered first.
pub(super) struct Partials(pub Vec<FrameId>);

impl Partials {
    /// Returns the frames that go to make room. None that `is_in_use` does.
    pub(super) fn start(
        &mut self,
        frame: FrameId,
        is_in_use: impl Fn(FrameId) -> bool,
    ) -> Vec<FrameId> {
        self.remove(frame);
        let mut stale = Vec::new();
        while self.0.len() >= MOST_FRAMES
            && let Some(index) = self.0.iter().position(|&other| !is_in_use(other))
        {
            stale.push(self.0.remove(index));
        }
        self.0.push(frame);
        stale
    }

    pub(super) fn remove(&mut self, frame: FrameId) {
        self.0.retain(|&other| other != frame);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(index: u8) -> FrameId {
        FrameId::of(&[index])
    }

    #[test]
    fn a_ninth_frame_replaces_the_least_recently_offered_that_is_not_in_use() {
        let mut partials = Partials((0..8).map(frame).collect());
        let is_in_use = |other| other == frame(1);

        assert_eq!(partials.start(frame(0), is_in_use), []);
        assert_eq!(partials.start(frame(8), is_in_use), [frame(2)]);
    }
}
