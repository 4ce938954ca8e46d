//! What can go wrong.

use std::cell::Cell;

use strum::VariantArray;

/// One thing that goes wrong. The faults that last are mended after a while.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Fault {
    /// The link fails for a while. The ship notices at once, and the shores do not.
    Outage,
    /// A proxy accepts the ship's bytes and forwards none.
    StallUp,
    /// The same, for the shores' bytes.
    StallDown,
    /// The first path carries nothing for a while, and neither side is told.
    Blackout,
    /// The first path carries handshakes for a while, and no chunk.
    LargePacketsLost,
    /// One path holds what it is given for a while, so the other's messages overtake it.
    Congestion,
    /// The operator pauses the ship for a while.
    Pause,
    /// `kill -9`, between any two actions.
    ShipKilled,
    /// The ship restarts without knowing what its shores have.
    SchedulesLost,
    /// A copy in the spool is damaged.
    SpoolRots,
    /// The ship's disk has little room beyond what the spool holds, for a while.
    ShipDiskFull,
    /// Hints are lost for a while, and then the ship is told that some were.
    HintsOverflow,
    /// Someone runs `chmod` on the whole folder, and `touch` on the files that have arrived.
    FilesTouched,
    /// `kill -9`, at once.
    ShoreKilled,
    /// `kill -9`, between two steps of a publication.
    ShoreKilledPublishing,
    /// A shore's references are deleted.
    ReferencesLost,
    /// A bit changes in each of them.
    ReferencesRot,
    /// A shore's partial frames are deleted.
    FramesLost,
    /// A bit changes in each of them.
    FramesGarbled,
    /// A shore's disk is full for a while.
    ShoreDiskFull,
    /// The next decoding gives a wrong file, and reports no error.
    DecoderErrs,
    /// The post-delivery command fails for a while.
    CommandFails,
    /// A shore asks for a file, whether or not it has had it.
    FileRequested,
    /// One of the next reads or listings aboard fails.
    ShipReadFails,
    /// They all do, for a while.
    ShipReadsFail,
    /// One of a shore's next reads fails.
    ShoreReadFails,
    /// They all do, for a while.
    ShoreReadsFail,
    /// A burst of files meets a slow intake, and the processor deletes a complete one.
    FileDeleted,
    /// The same, but it renames another file over it.
    FileReplaced,
}

/// Which of a disk's reads fail.
#[derive(Default)]
pub(super) struct Reads {
    pub all_fail: bool,
    /// One fails once this many more have succeeded.
    pub before_failure: Cell<Option<u32>>,
}

impl Reads {
    pub(super) fn next(&self) -> Result<(), String> {
        let left = self.before_failure.get();
        self.before_failure
            .set(left.and_then(|left| left.checked_sub(1)));
        if self.all_fail || left == Some(0) {
            return Err("Input/output error".to_owned());
        }
        Ok(())
    }
}

/// Changes one byte, if there is any.
pub(super) fn damage(bytes: &mut [u8]) {
    if let Some(first) = bytes.first_mut() {
        // The byte is not flipped, since a second flip would undo that.
        *first = first.wrapping_add(1);
    }
}
