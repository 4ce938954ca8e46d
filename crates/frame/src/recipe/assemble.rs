//! Putting a file together from its planes and the remainder.

use std::ops::Range;

use super::contents::Field;
use super::plane_map::{CheckedMap, total};
use crate::v1::{Error, Raster, Result, ensure, in_parallel};

/// What was decoded, and the checked map that says where it goes.
pub(super) struct Assembler<'a> {
    pub checked_map: &'a CheckedMap<'a>,
    pub fields: &'a [Field],
    pub rasters: &'a [Vec<Raster>],
    /// The bytes of the file that lie in no plane. There are as many as the checked map says.
    pub remainder: &'a [u8],
}

impl Assembler<'_> {
    pub(super) fn file(&self, length: usize, threads: usize) -> Result<Vec<u8>> {
        let checked_map = self.checked_map;
        let (own, mut rest) = self.remainder.split_at(total(&checked_map.gaps));
        let mut shares = Vec::new();
        for contents in &checked_map.blocks {
            let (share, later) = rest.split_at(contents.remainder_bytes());
            shares.push(share);
            rest = later;
        }
        let threads_a_block = threads / shares.len().max(1);
        let packed = in_parallel(shares.len(), threads, |block| {
            self.pack(block, shares[block], threads_a_block)
        });

        let mut file = vec![0; length];
        scatter(own, &checked_map.gaps, &mut file);
        let pieces = checked_map
            .map
            .blocks
            .iter()
            .flat_map(|block| &block.pieces);
        for (piece, bytes) in pieces.zip(packed.into_iter().flatten()) {
            let bytes = bytes.ok_or(Error::Damaged("a piece does not pack"))?;
            let parts = piece.parts();
            ensure(
                bytes.len() == total(&parts),
                "a piece packs to another length",
            )?;
            scatter(&bytes, &parts, &mut file);
        }
        Ok(file)
    }

    /// Packs each of one block's chunks again.
    fn pack(&self, block: usize, share: &[u8], threads: usize) -> Vec<Option<Vec<u8>>> {
        let contents = &self.checked_map.blocks[block];
        let block = &self.checked_map.map.blocks[block];
        let mut array = vec![0; block.length()];
        let (own, mut rest) = share.split_at(total(&contents.gaps));
        scatter(own, &contents.gaps, &mut array);
        for &(index, place) in &contents.planes {
            let plane = &self.checked_map.map.planes[index];
            let numbering = &self.fields[plane.field].numbering;
            let raster = &self.rasters[plane.field][place];
            for (row, span) in plane.spans.iter().enumerate() {
                numbering.write(raster.row(row), &mut array[span.bytes(numbering.cell)]);
            }
        }

        let mut margins = Vec::new();
        for piece in &block.pieces {
            let (margin, later) = rest.split_at(block.margin_bytes(piece));
            margins.push(margin);
            rest = later;
        }
        in_parallel(margins.len(), threads, |piece| {
            block.pack(&block.pieces[piece], &array, margins[piece])
        })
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
