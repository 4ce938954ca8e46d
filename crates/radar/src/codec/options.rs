//! Choices for compressing and decompressing.

use std::num::NonZeroUsize;

use uflink_frame::v1::{EncoderOptions, ReferenceUse, Version};

use super::grid::GridShape;
use super::method::Method;
use super::method_choice::MethodSet;
use crate::formats::DEFAULT_MAX_FILE_SIZE;

/// Fields differ in size and wait for each other, so spare threads keep the cores busy.
const THREADS_A_CORE: usize = 2;

/// Choices for [`compress`](crate::codec::compress) and [`decompress`](crate::codec::decompress).
/// Start from `Options::default()` and set the fields that you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How to compress. A frame names its own method, so decompressing ignores this.
    pub method: Method,
    /// Compress the file as a raw grid of 16-bit values of this size.
    pub grid: Option<GridShape>,
    /// The most threads to use. Frames do not depend on it.
    pub threads: Option<NonZeroUsize>,
    /// Use no vector instructions beyond the build's baseline. Frames do not depend on it.
    pub portable: bool,
    /// Refuse to decompress a frame that holds more bytes than this, once its arrays are unpacked.
    /// A file whose arrays would unpack to more keeps some of them packed.
    pub max_file_size: u64,
    /// The most memory to take, counting the files that are given. Fewer threads are used to stay
    /// within it.
    #[doc(hidden)]
    pub max_memory: u64,
    #[doc(hidden)]
    pub reference_use: ReferenceUse,
    /// The methods that whoever decodes the frame has.
    #[doc(hidden)]
    pub decoder: MethodSet,
    /// The newest version of frames that it has.
    #[doc(hidden)]
    pub frame_version: Version,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Best,
            grid: None,
            threads: None,
            portable: false,
            max_file_size: DEFAULT_MAX_FILE_SIZE,
            max_memory: u64::MAX,
            reference_use: ReferenceUse::Motion,
            decoder: MethodSet::of_this_build(),
            frame_version: Version::NEWEST,
        }
    }
}

impl Options {
    /// For a file of this length. Spare threads only take memory on a large one, whose many fields
    /// or parts keep the cores busy anyway.
    pub(super) fn for_encoding(&self, file_length: usize) -> Self {
        const LARGE_BYTES: usize = 32 << 20;
        let mut options = self.clone();
        if file_length > LARGE_BYTES && self.threads.is_none() {
            options.threads = std::thread::available_parallelism().ok();
        }
        options
    }

    pub(super) fn encoder_options(&self) -> EncoderOptions {
        let threads = match self.threads {
            Some(threads) => threads.get(),
            None => THREADS_A_CORE * std::thread::available_parallelism().map_or(1, usize::from),
        };
        EncoderOptions {
            version: self.frame_version,
            travel: None,
            threads,
            working_memory: u64::MAX,
            portable: self.portable,
            reference_use: self.reference_use,
        }
    }
}
