//! Putting a file together from its planes and the remainder.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::field_store::FieldStore;
use super::plane_map::{CheckedMap, total};
use crate::arrays::Block;
use crate::parallel::in_parallel;
use crate::v1::{Error, Result, ensure};

/// A block that has yet to be packed. It keeps its fields in memory until then.
pub(super) struct PendingBlock<'a> {
    block: usize,
    /// One for each of its planes.
    stores: Vec<Arc<FieldStore<'a>>>,
}

impl<'a> PendingBlock<'a> {
    pub(super) fn new(block: usize, checked_map: &CheckedMap, all: &[Arc<FieldStore<'a>>]) -> Self {
        let planes = checked_map.blocks[block].planes.iter();
        let stores = planes.map(|&(plane, _)| all[checked_map.map.planes[plane].field].clone());
        Self {
            block,
            stores: stores.collect(),
        }
    }
}

pub(super) struct Assembler<'a> {
    checked_map: &'a CheckedMap<'a>,
    /// Each block's share of the remainder.
    shares: Vec<&'a [u8]>,
    file: Mutex<Vec<u8>>,
    threads: usize,
    /// Of all the blocks.
    array_bytes: usize,
}

impl<'a> Assembler<'a> {
    /// The remainder has as many bytes as the checked map says.
    pub(super) fn new(
        checked_map: &'a CheckedMap<'a>,
        remainder: &'a [u8],
        length: usize,
        threads: usize,
    ) -> Self {
        let (own, mut rest) = remainder.split_at(total(&checked_map.gaps));
        let mut shares = Vec::new();
        for contents in &checked_map.blocks {
            let (share, later) = rest.split_at(contents.remainder_bytes());
            shares.push(share);
            rest = later;
        }
        let mut file = vec![0; length];
        scatter(own, &checked_map.gaps, &mut file);
        Self {
            checked_map,
            shares,
            file: Mutex::new(file),
            threads,
            array_bytes: checked_map.map.blocks.iter().map(Block::length).sum(),
        }
    }

    pub(super) fn into_file(self) -> Vec<u8> {
        self.file
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Packs each of a block's chunks again, and puts it in the file.
    pub(super) fn pack(&self, pending: PendingBlock) -> Result<()> {
        let contents = &self.checked_map.blocks[pending.block];
        let block = &self.checked_map.map.blocks[pending.block];
        let mut array = vec![0; block.length()];
        let (own, mut rest) = self.shares[pending.block].split_at(total(&contents.gaps));
        scatter(own, &contents.gaps, &mut array);
        for (&(index, place), store) in contents.planes.iter().zip(pending.stores) {
            let cells = store.plane(place);
            for (row, span) in self.checked_map.map.planes[index].spans.iter().enumerate() {
                let bytes = span.bytes(store.numbering.cell);
                cells.write_row(store.numbering, row, &mut array[bytes]);
            }
        }

        let mut margins = Vec::new();
        for piece in &block.pieces {
            let (margin, later) = rest.split_at(block.margin_bytes(piece));
            margins.push(margin);
            rest = later;
        }
        // A block gets its share of the threads, which matters if it is the file's only large one.
        let threads = (self.threads * block.length()).div_ceil(self.array_bytes);
        let outcomes = in_parallel(margins.len(), threads, |place| {
            let piece = &block.pieces[place];
            let bytes = block.pack(piece, &array, margins[place]);
            let bytes = bytes.ok_or(Error::Damaged("a piece does not pack"))?;
            let parts = piece.parts();
            ensure(
                bytes.len() == total(&parts),
                "a piece packs to another length",
            )?;
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            scatter(&bytes, &parts, &mut file);
            Ok(())
        });
        outcomes.into_iter().collect()
    }
}

/// Fills each part of `out` from `bytes`, in turn.
fn scatter(mut bytes: &[u8], parts: &[Range<usize>], out: &mut [u8]) {
    for part in parts {
        let (own, later) = bytes.split_at(part.len());
        out[part.clone()].copy_from_slice(own);
        bytes = later;
    }
}
