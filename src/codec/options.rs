//! Choices for compressing and decompressing.

use std::num::NonZeroUsize;

use super::Method;
use crate::uf::GridShape;

/// The largest file that is handled unless a setting says otherwise.
pub(crate) const DEFAULT_MAX_FILE_SIZE: u64 = 512 << 20;

/// How much of a reference the learned model may use. Less than all is for measuring each part's worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ReferenceUse {
    WarmUp,
    InPlace,
    Motion,
}

/// Choices for [`compress`](crate::compress) and [`decompress`](crate::decompress).
/// Start from `Options::default()` and set the fields that you need.
#[derive(Clone, Debug)]
pub struct Options {
    /// How to compress. A frame names its own method, so decompressing ignores this.
    pub method: Method,
    /// Compress the file as a raw grid of 16-bit values of this size.
    pub grid: Option<GridShape>,
    /// The most threads to use. Frames do not depend on it.
    pub threads: Option<NonZeroUsize>,
    /// Use no vector instructions beyond the build's baseline. Frames do not depend on it.
    pub portable: bool,
    /// Refuse to decompress a frame that holds more bytes than this.
    pub max_file_size: u64,
    pub(crate) reference_use: ReferenceUse,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Best,
            grid: None,
            threads: None,
            portable: false,
            max_file_size: DEFAULT_MAX_FILE_SIZE,
            reference_use: ReferenceUse::Motion,
        }
    }
}

impl Options {
    /// Fields differ in size and wait for each other, so more threads than cores keep the cores busy.
    pub(super) fn thread_count(&self) -> usize {
        self.threads.map_or_else(
            || 2 * std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        )
    }
}
