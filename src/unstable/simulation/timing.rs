//! How long a voyage lasts, and how closely things follow each other in it.

use std::ops::Range;
use std::time::Duration;

/// The ranges are in milliseconds.
#[derive(Debug)]
pub struct Timing {
    pub(super) voyage: Duration,
    pub(super) between_files: Range<u64>,
    /// Before a file's first write, and between its sweeps.
    pub(super) writers_pause: Range<u64>,
    pub(super) between_faults: Range<u64>,
    pub(super) fault_lasts: Range<u64>,
}

impl Timing {
    /// Long enough for a backlog to grow, and for budgets and the spool to run out.
    pub const LONG: Self = Self {
        voyage: Duration::from_secs(900),
        between_files: 1..60_000,
        writers_pause: 0..20_000,
        between_faults: 0..40_000,
        fault_lasts: 0..90_000,
    };

    /// Faults overlap more, and many more voyages can be tried.
    pub const SHORT: Self = Self {
        voyage: Duration::from_secs(20),
        between_files: 1..15_000,
        writers_pause: 0..2000,
        between_faults: 0..8000,
        fault_lasts: 0..15_000,
    };
}
