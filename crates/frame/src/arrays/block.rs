//! A whole array, and the chunks that it is cut into.

use std::borrow::Cow;
use std::ops::Range;

use super::cell::Cell;
use super::packed_chunk::PackedChunk;
use crate::parallel::in_parallel;

/// A size in cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub rows: usize,
    pub columns: usize,
}

/// Where one ray's gates lie in an unpacked block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// In bytes.
    pub start: usize,
    pub gates: usize,
}

impl Span {
    pub fn bytes(self, cell: Cell) -> Range<usize> {
        let length = self.gates.saturating_mul(cell.bytes());
        self.start..self.start.saturating_add(length)
    }
}

/// A chunk's *margin* is what it holds beyond the array's edge, and then its tail.
///
/// All but [`Self::unpacked_bytes`] expect a block for which that is `Some`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Block {
    pub size: Extent,
    pub chunk_size: Extent,
    /// Bytes that follow each chunk's cells: a checksum that was packed with them.
    pub tail: usize,
    /// The value of every cell that no chunk covers.
    pub fill: Vec<u8>,
    pub pieces: Vec<PackedChunk>,
}

/// A block's cells, and what its chunks hold beside them.
#[derive(Default)]
pub struct Unpacked {
    /// Row by row.
    pub array: Vec<u8>,
    /// In the order of the pieces.
    pub margins: Vec<u8>,
}

/// The part of one of a chunk's rows that lies inside the array.
struct Strip {
    in_chunk: usize,
    in_block: usize,
    length: usize,
}

impl Block {
    /// The array's bytes and its pieces' margins. `None` if it is empty or cannot be counted,
    /// or a piece names no chunk or the same one as another.
    pub fn unpacked_bytes(&self) -> Option<usize> {
        let bytes = |size: Extent| {
            let cells = size.rows.checked_mul(size.columns)?;
            cells
                .checked_mul(self.fill.len())
                .filter(|&bytes| bytes > 0)
        };
        let length = bytes(self.size)?;
        bytes(self.chunk_size)?.checked_add(self.tail)?;

        let mut chunks: Vec<usize> = self.pieces.iter().map(|piece| piece.chunk).collect();
        chunks.sort_unstable();
        chunks.dedup();
        let count = self.chunks_across() * self.size.rows.div_ceil(self.chunk_size.rows);
        if chunks.len() < self.pieces.len() || chunks.last() >= Some(&count) {
            return None;
        }
        let mut margins = self.pieces.iter().map(|piece| self.margin_bytes(piece));
        margins.try_fold(length, usize::checked_add)
    }

    /// The bytes that its pieces take in the file.
    pub fn stored_bytes(&self) -> usize {
        let lengths = self.pieces.iter().map(|piece| piece.bytes.len());
        lengths.fold(0, usize::saturating_add)
    }

    /// The array's own bytes.
    pub fn length(&self) -> usize {
        self.size.rows * self.size.columns * self.fill.len()
    }

    pub(crate) fn margin_bytes(&self, piece: &PackedChunk) -> usize {
        let (_, inside) = self.place(piece);
        self.chunk_bytes() - inside.rows * inside.columns * self.fill.len()
    }

    /// `None` if a piece does not unpack.
    pub fn unpack(&self, file: &[u8]) -> Option<Unpacked> {
        let mut unpacked = Unpacked::default();
        for piece in &self.pieces {
            let chunk = piece.unpack(file, self.chunk_bytes(), self.fill.len())?;
            self.add_chunk(piece, chunk, &mut unpacked);
        }
        Some(self.filled_if_empty(unpacked))
    }

    /// Drops each piece that would not pack to the very same bytes again, and unpacks the others.
    pub fn prove_and_unpack(&mut self, file: &[u8], threads: usize) -> Unpacked {
        /// This many bytes of chunks are held at once, unless a few chunks are more.
        const BATCH_BYTES: usize = 4 << 20;
        let batch = (BATCH_BYTES / self.chunk_bytes()).max(threads).max(1);
        let mut unpacked = Unpacked::default();
        let mut proven = Vec::new();
        for pieces in self.pieces.chunks(batch) {
            let prove = |place: usize| self.proven_chunk(&pieces[place], file);
            for (piece, chunk) in pieces.iter().zip(in_parallel(pieces.len(), threads, prove)) {
                if let Some(chunk) = chunk {
                    self.add_chunk(piece, chunk, &mut unpacked);
                    proven.push(piece.clone());
                }
            }
        }
        self.pieces = proven;
        self.filled_if_empty(unpacked)
    }

    fn proven_chunk<'a>(&self, piece: &PackedChunk, file: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        let chunk = piece.unpack(file, self.chunk_bytes(), self.fill.len())?;
        if *piece.pack(&chunk, self.fill.len())? != *piece.stored(file)? {
            return None;
        }
        Some(chunk)
    }

    /// Whether the one chunk is the array itself, so that neither need be copied into the other.
    fn is_one_chunk(&self) -> bool {
        self.chunk_size == self.size && self.tail == 0
    }

    fn add_chunk(&self, piece: &PackedChunk, chunk: Cow<[u8]>, unpacked: &mut Unpacked) {
        if self.is_one_chunk() {
            unpacked.array = chunk.into_owned();
            return;
        }
        *unpacked = self.filled_if_empty(std::mem::take(unpacked));
        let Unpacked { array, margins } = unpacked;
        let mut done = 0;
        for strip in self.strips(piece) {
            margins.extend_from_slice(&chunk[done..strip.in_chunk]);
            done = strip.in_chunk + strip.length;
            array[strip.in_block..][..strip.length].copy_from_slice(&chunk[strip.in_chunk..done]);
        }
        margins.extend_from_slice(&chunk[done..]);
    }

    /// An array that no chunk has been added to holds only the fill.
    fn filled_if_empty(&self, mut unpacked: Unpacked) -> Unpacked {
        if unpacked.array.is_empty() {
            unpacked.array = self.fill.repeat(self.size.rows * self.size.columns);
        }
        unpacked
    }

    /// One piece as it is stored, from the array and that piece's margin.
    pub fn pack(&self, piece: &PackedChunk, array: &[u8], mut margin: &[u8]) -> Option<Vec<u8>> {
        if self.is_one_chunk() {
            return piece.pack(array, self.fill.len());
        }
        let mut chunk = Vec::with_capacity(self.chunk_bytes());
        for strip in self.strips(piece) {
            chunk.extend_from_slice(margin.split_off(..strip.in_chunk - chunk.len())?);
            chunk.extend_from_slice(&array[strip.in_block..][..strip.length]);
        }
        chunk.extend_from_slice(margin);
        piece.pack(&chunk, self.fill.len())
    }

    pub fn chunk_bytes(&self) -> usize {
        self.chunk_size.rows * self.chunk_size.columns * self.fill.len() + self.tail
    }

    fn chunks_across(&self) -> usize {
        self.size.columns.div_ceil(self.chunk_size.columns)
    }

    /// The rows and columns before a piece's chunk, and how many of its own are inside the array.
    fn place(&self, piece: &PackedChunk) -> (Extent, Extent) {
        let before = Extent {
            rows: piece.chunk / self.chunks_across() * self.chunk_size.rows,
            columns: piece.chunk % self.chunks_across() * self.chunk_size.columns,
        };
        let inside = Extent {
            rows: self.chunk_size.rows.min(self.size.rows - before.rows),
            columns: (self.size.columns - before.columns).min(self.chunk_size.columns),
        };
        (before, inside)
    }

    fn strips(&self, piece: &PackedChunk) -> impl Iterator<Item = Strip> {
        let (before, inside) = self.place(piece);
        let cell_bytes = self.fill.len();
        (0..inside.rows).map(move |row| Strip {
            in_chunk: row * self.chunk_size.columns * cell_bytes,
            in_block: ((before.rows + row) * self.size.columns + before.columns) * cell_bytes,
            length: inside.columns * cell_bytes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three by three, in chunks of two by two with a tail. Dots lie beyond the edge.
    const FILE: &[u8] = b"abde!c.f.?gh..#";

    fn block() -> Block {
        let square = |side| Extent {
            rows: side,
            columns: side,
        };
        let piece = |chunk: usize| PackedChunk {
            chunk,
            bytes: 5 * chunk..5 * chunk + 5,
            ..PackedChunk::default()
        };
        Block {
            size: square(3),
            chunk_size: square(2),
            tail: 1,
            fill: b"_".to_vec(),
            pieces: (0..3).map(piece).collect(),
        }
    }

    #[test]
    fn chunks_come_apart_into_the_array_and_their_margins() {
        let block = block();

        let Unpacked { array, margins } = block.unpack(FILE).unwrap();

        assert_eq!(array, b"abcdefgh_");
        assert_eq!(margins, b"!..?..#");
        assert_eq!(block.unpacked_bytes(), Some(array.len() + margins.len()));
        let second = block.pack(&block.pieces[1], &array, b"..?");
        assert_eq!(second.unwrap(), b"c.f.?");
    }

    #[test]
    fn each_piece_needs_a_chunk_of_its_own() {
        for chunk in [0, 4] {
            let mut block = block();
            block.pieces[2].chunk = chunk;
            assert_eq!(block.unpacked_bytes(), None);
        }
    }
}
