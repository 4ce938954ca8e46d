//! One field's planes, shared between the threads that need them.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::cell_levels::Numbering;
use super::contents::Field;
use super::disassemble::Disassembler;
use super::plane_cells::PlaneCells;
use super::plane_map::CheckedMap;
use crate::v1::records;

/// Each user holds it by an [`Arc`], so its memory is freed when the last has finished.
pub(super) struct FieldStore<'a> {
    pub numbering: &'a Numbering,
    pub layout: &'a records::Field,
    planes: Vec<OnceLock<PlaneCells>>,
    /// `None` while the file is being decoded.
    source: Option<Source<'a>>,
}

struct Source<'a> {
    disassembler: &'a Disassembler<'a>,
    field: usize,
    /// For each of the field's blocks, whether it has been read.
    blocks_read: BTreeMap<usize, OnceLock<()>>,
}

impl<'a> FieldStore<'a> {
    /// One for each field. Their planes are read from the file when they are first needed.
    pub(super) fn reading(
        disassembler: &'a Disassembler<'a>,
        fields: &'a [Field],
    ) -> Vec<Arc<Self>> {
        let checked_map = &disassembler.checked_map;
        let store = |field: usize| {
            let planes = checked_map.planes_of[field].iter();
            let blocks = planes.map(|&plane| checked_map.map.planes[plane].block);
            let source = Source {
                disassembler,
                field,
                blocks_read: blocks.map(|block| (block, OnceLock::new())).collect(),
            };
            Self::new(checked_map, fields, field, Some(source))
        };
        (0..fields.len()).map(store).collect()
    }

    /// One for each field. Their planes are to be filled by a decoder.
    pub(super) fn empty(checked_map: &'a CheckedMap, fields: &'a [Field]) -> Vec<Arc<Self>> {
        let store = |field| Self::new(checked_map, fields, field, None);
        (0..fields.len()).map(store).collect()
    }

    fn new(
        checked_map: &'a CheckedMap,
        fields: &'a [Field],
        field: usize,
        source: Option<Source<'a>>,
    ) -> Arc<Self> {
        let layout = &checked_map.layout.fields[field];
        Arc::new(Self {
            numbering: &fields[field].numbering,
            layout,
            planes: layout.planes.iter().map(|_| OnceLock::new()).collect(),
            source,
        })
    }

    /// Reads the plane from the file, or waits for the thread that is decoding it.
    pub(super) fn plane(&self, place: usize) -> &PlaneCells {
        if let Some(source) = &self.source {
            let checked_map = &source.disassembler.checked_map;
            let block = checked_map.map.planes[checked_map.planes_of[source.field][place]].block;
            source.blocks_read[&block].get_or_init(|| {
                for (place, cells) in source.disassembler.planes(source.field, block) {
                    self.fill(place, cells);
                }
            });
        }
        self.planes[place].wait()
    }

    /// A plane that is there already stays as it is.
    pub(super) fn fill(&self, place: usize, cells: PlaneCells) {
        let _ = self.planes[place].set(cells);
    }
}
