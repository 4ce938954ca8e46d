//! Keeping the work on one file within the caller's memory.

use uflink_frame::v1::{self, Bases, EncoderOptions};

use super::error::Error;
use super::options::Options;

/// The model's tables, for a few threads.
const FIXED_BYTES: u64 = 16 << 20;

/// What is in memory for as long as one file is coded.
#[derive(Clone, Copy)]
pub(super) struct Held {
    /// The file and its bases.
    files: u64,
    frame: u64,
}

impl Held {
    pub(super) fn new(file: u64, bases: Bases<&[u8]>, frame: u64) -> Self {
        let bases = bases.reference.into_iter().chain(bases.lower);
        Self {
            files: bases.fold(file, |sum, base| sum.saturating_add(base.len() as u64)),
            frame,
        }
    }

    /// A radar's frame is under half as long as its file.
    pub(super) fn to_encode(file: &[u8], bases: Bases<&[u8]>) -> Self {
        Self::new(file.len() as u64, bases, file.len() as u64 / 2)
    }

    fn total(self) -> u64 {
        self.files.saturating_add(self.frame)
    }

    /// Whether there is room for work that takes this many times the files' length.
    pub(super) fn check(self, multiple: u64, options: &Options) -> Result<(), Error> {
        let working = self
            .files
            .saturating_mul(multiple)
            .saturating_add(FIXED_BYTES);
        let needed = self.total().saturating_add(working);
        if needed > options.max_memory {
            return Err(Error::NeedsMemory { needed });
        }
        Ok(())
    }

    /// Runs work that keeps within the working memory by itself.
    pub(super) fn within<T>(
        self,
        options: &Options,
        work: impl FnOnce(&EncoderOptions) -> v1::Result<T>,
    ) -> Result<T, Error> {
        let mut encoder_options = options.encoder_options();
        encoder_options.working_memory = options.max_memory.saturating_sub(self.total());
        work(&encoder_options).map_err(|error| match error {
            v1::Error::NeedsMemory(working) => Error::NeedsMemory {
                needed: self.total().saturating_add(working),
            },
            error => error.into(),
        })
    }
}
