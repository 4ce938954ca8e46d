//! Taking a file apart into its planes and the remainder.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::contents::Field;
use super::plane_cells::PlaneCells;
use super::plane_map::CheckedMap;
use crate::arrays::{Unpacked, Unpacker};
use crate::v1::{Result, ensure};

pub(super) struct Disassembler<'a> {
    pub checked_map: CheckedMap<'a>,
    unpacker: Unpacker<'a>,
    fields: &'a [Field],
    /// Each block's share of the remainder, from when it was first unpacked.
    shares: Vec<OnceLock<Vec<u8>>>,
    is_damaged: AtomicBool,
}

impl<'a> Disassembler<'a> {
    pub(super) fn new(
        unpacker: Unpacker<'a>,
        checked_map: CheckedMap<'a>,
        fields: &'a [Field],
    ) -> Self {
        Self {
            shares: checked_map.blocks.iter().map(|_| OnceLock::new()).collect(),
            checked_map,
            unpacker,
            fields,
            is_damaged: AtomicBool::new(false),
        }
    }

    /// One field's planes in one block, each with its place among the field's.
    /// If the block does not unpack, they are empty, and [`Self::check`] fails.
    pub(super) fn planes(&self, field: usize, block: usize) -> Vec<(usize, PlaneCells)> {
        let unpacked = self.with_block(block, |unpacked| {
            self.read_planes(field, block, Some(&unpacked.array))
        });
        unpacked.unwrap_or_else(|| self.read_planes(field, block, None))
    }

    fn read_planes(
        &self,
        field: usize,
        block: usize,
        array: Option<&[u8]>,
    ) -> Vec<(usize, PlaneCells)> {
        let numbering = &self.fields[field].numbering;
        let mut planes = Vec::new();
        let mut levels = Vec::new();
        for &(index, place) in &self.checked_map.blocks[block].planes {
            let plane = &self.checked_map.map.planes[index];
            if plane.field != field {
                continue;
            }
            let mut cells = PlaneCells::default();
            for span in &plane.spans {
                let row = array.map_or(&[][..], |array| &array[span.bytes(numbering.cell)]);
                cells.push_row(numbering, row, &mut levels);
            }
            planes.push((place, cells));
        }
        planes
    }

    /// The bytes that lie in no plane, as far as `most` of them.
    pub(super) fn remainder(&self, most: usize) -> Vec<u8> {
        let mut remainder = Vec::new();
        let mut append = |bytes: &[u8]| {
            remainder.extend_from_slice(&bytes[..bytes.len().min(most - remainder.len())]);
            remainder.len() == most
        };
        let mut is_full = false;
        for gap in &self.checked_map.gaps {
            is_full = append(&self.unpacker.file[gap.clone()]);
        }
        for (block, contents) in self.checked_map.blocks.iter().enumerate() {
            if is_full || contents.remainder_bytes() == 0 {
                continue;
            }
            if self.shares[block].get().is_none() {
                self.with_block(block, |_| ());
            }
            is_full = append(self.shares[block].get().map_or(&[], Vec::as_slice));
        }
        remainder
    }

    /// Fails if any block that was needed did not unpack.
    pub(super) fn check(&self) -> Result<()> {
        let is_damaged = self.is_damaged.load(Ordering::Relaxed);
        ensure(!is_damaged, "an array does not unpack")
    }

    fn with_block<T>(&self, block: usize, read: impl FnOnce(&Unpacked) -> T) -> Option<T> {
        let Some(unpacked) = self.unpacker.unpack(&self.checked_map.map.blocks[block]) else {
            self.is_damaged.store(true, Ordering::Relaxed);
            return None;
        };
        self.shares[block].get_or_init(|| {
            let mut share = Vec::new();
            for gap in &self.checked_map.blocks[block].gaps {
                share.extend_from_slice(&unpacked.array[gap.clone()]);
            }
            share.extend(&unpacked.margins);
            share
        });
        Some(read(&unpacked))
    }
}
