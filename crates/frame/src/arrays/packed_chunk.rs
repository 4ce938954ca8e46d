//! One packed chunk of an array.

use std::borrow::Cow;
use std::ops::Range;

use super::{deflate, run_lengths, shuffle};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Packing {
    #[default]
    Plain,
    /// By zlib, at this level.
    Deflate(u8),
    /// By the run lengths of IRIS RAW.
    Runs,
}

impl Packing {
    /// `None` for a level that zlib lacks.
    pub fn deflate(level: u32) -> Option<Self> {
        match u8::try_from(level) {
            Ok(level @ ..=deflate::HIGHEST_LEVEL) => Some(Self::Deflate(level)),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PackedChunk {
    /// Which of its block's chunks it holds, counted row by row.
    pub chunk: usize,
    /// Where it lies in the file.
    pub bytes: Range<usize>,
    pub packing: Packing,
    /// Whether its bytes were shuffled before they were packed.
    pub is_shuffled: bool,
}

impl PackedChunk {
    /// The ranges of the file that this chunk takes up.
    pub fn parts(&self) -> Vec<Range<usize>> {
        match self.packing {
            Packing::Runs => run_lengths::between_headers(self.bytes.clone()),
            Packing::Plain | Packing::Deflate(_) => vec![self.bytes.clone()],
        }
    }

    /// Those bytes, joined. `None` if the file ends before it does.
    pub fn stored<'a>(&self, file: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        let whole = file.get(self.bytes.clone())?;
        if self.packing != Packing::Runs {
            return Some(whole.into());
        }
        let parts: Vec<&[u8]> = self.parts().into_iter().map(|part| &file[part]).collect();
        Some(parts.concat().into())
    }

    /// `None` unless it unpacks to exactly `length` bytes.
    pub(super) fn unpack<'a>(
        &self,
        file: &'a [u8],
        length: usize,
        cell_bytes: usize,
    ) -> Option<Cow<'a, [u8]>> {
        let stored = self.stored(file)?;
        let chunk = match self.packing {
            Packing::Plain if stored.len() == length => stored,
            Packing::Plain => return None,
            Packing::Deflate(_) => deflate::inflate(&stored, length)?.into(),
            Packing::Runs => run_lengths::unpack(&stored, length)?.into(),
        };
        if self.is_shuffled {
            return Some(shuffle::unshuffle(&chunk, cell_bytes).into());
        }
        Some(chunk)
    }

    pub(super) fn pack(&self, chunk: &[u8], cell_bytes: usize) -> Option<Vec<u8>> {
        let mut chunk = Cow::Borrowed(chunk);
        if self.is_shuffled {
            chunk = shuffle::shuffle(&chunk, cell_bytes).into();
        }
        match self.packing {
            Packing::Plain => Some(chunk.into_owned()),
            Packing::Deflate(level) => deflate::deflate(&chunk, level),
            Packing::Runs => run_lengths::pack(&chunk),
        }
    }
}
