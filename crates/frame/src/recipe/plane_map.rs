//! Where one file's planes lie, and the checks that make that safe to follow.

use std::ops::Range;

use crate::arrays::{Block, Cell, Span};
use crate::v1::records::{self, FieldName, Layout, MISSING, MOST_PLANES, WordOrder};
use crate::v1::{Error, Result, ensure};

const MOST_GATES_A_RAY: usize = u16::MAX as usize;

#[derive(Default)]
pub struct Map {
    pub blocks: Vec<Block>,
    pub sweeps: Vec<Sweep>,
    /// A field's planes are coded in this order.
    pub planes: Vec<Plane>,
}

/// Angles are in 64ths of a degree, and only serve to lay one plane over another.
#[derive(Clone, Default)]
pub struct Sweep {
    pub is_rhi: bool,
    pub held_angle: i16,
    /// For each ray, the angle that the sweep moves through.
    pub angles: Vec<i32>,
}

#[derive(Clone, Default)]
pub struct Plane {
    pub field: usize,
    pub sweep: usize,
    pub block: usize,
    pub first_gate_m: i32,
    pub spacing_m: i32,
    /// One for each ray of its sweep.
    pub spans: Vec<Span>,
}

/// A map that has been checked against its file's length and its fields.
pub(super) struct CheckedMap<'a> {
    pub map: &'a Map,
    pub layout: Layout,
    /// The parts of the file that no piece holds.
    pub gaps: Vec<Range<usize>>,
    pub blocks: Vec<Contents>,
    /// For each field, the place in the map of each of its planes.
    pub planes_of: Vec<Vec<usize>>,
}

/// What one block holds.
#[derive(Default)]
pub(super) struct Contents {
    /// Each plane's place in the map, and among its field's planes.
    pub planes: Vec<(usize, usize)>,
    /// The parts of its array that no plane holds.
    pub gaps: Vec<Range<usize>>,
    pub margin_bytes: usize,
}

impl Contents {
    /// What it adds to the remainder: its gaps, and then its margins.
    pub(super) fn remainder_bytes(&self) -> usize {
        total(&self.gaps) + self.margin_bytes
    }
}

pub(super) fn total(ranges: &[Range<usize>]) -> usize {
    ranges.iter().map(Range::len).sum()
}

impl Map {
    /// The length of a file of `length` bytes with these arrays unpacked.
    pub fn unpacked_bytes(&self, length: usize) -> Result<u64> {
        let mut arrays: u64 = 0;
        let mut rest = length;
        for block in &self.blocks {
            let bytes = block.unpacked_bytes();
            let bytes = bytes.ok_or(Error::Damaged("an array has no sound shape"))?;
            arrays = arrays.saturating_add(bytes as u64);
            for piece in &block.pieces {
                let left = rest.checked_sub(piece.bytes.len());
                rest = left.ok_or(Error::Damaged("its pieces exceed the file"))?;
            }
        }
        Ok(arrays.saturating_add(rest as u64))
    }

    /// Checks the map. The caller must first have found [`Self::unpacked_bytes`] acceptable.
    pub(super) fn checked_map(
        &self,
        length: usize,
        fields: &[(FieldName, Cell)],
    ) -> Result<CheckedMap<'_>> {
        let mut checked_map = CheckedMap {
            map: self,
            layout: empty_layout(fields),
            gaps: Vec::new(),
            blocks: self.blocks.iter().map(|_| Contents::default()).collect(),
            planes_of: vec![Vec::new(); fields.len()],
        };
        let mut spans = vec![Vec::new(); self.blocks.len()];
        for (index, plane) in self.planes.iter().enumerate() {
            let is_known = plane.field < fields.len() && plane.block < self.blocks.len();
            ensure(is_known, "a plane names no field or no array")?;
            let planes = &mut checked_map.layout.fields[plane.field].planes;
            ensure(planes.len() < MOST_PLANES, "too many planes")?;
            checked_map.blocks[plane.block]
                .planes
                .push((index, planes.len()));
            planes.push(self.geometry(plane)?);
            checked_map.planes_of[plane.field].push(index);
            let (_, cell) = fields[plane.field];
            spans[plane.block].extend(plane.spans.iter().map(|span| span.bytes(cell)));
        }

        let mut parts = Vec::new();
        for ((block, contents), spans) in self.blocks.iter().zip(&mut checked_map.blocks).zip(spans)
        {
            contents.gaps = gaps_between(spans, block.length())?;
            for piece in &block.pieces {
                ensure(piece.bytes.end <= length, "a piece lies beyond the file")?;
                contents.margin_bytes += block.margin_bytes(piece);
                parts.extend(piece.parts());
            }
        }
        checked_map.gaps = gaps_between(parts, length)?;
        Ok(checked_map)
    }

    pub(super) fn geometry(&self, plane: &Plane) -> Result<records::Plane> {
        let sweep = self.sweeps.get(plane.sweep);
        let sweep = sweep.ok_or(Error::Damaged("a plane names no sweep"))?;
        ensure(
            plane.spans.len() == sweep.angles.len(),
            "a plane does not fit its sweep",
        )?;
        let mut geometry = records::Plane {
            sweep: plane.sweep,
            is_rhi: sweep.is_rhi,
            held_angle: sweep.held_angle,
            first_gate_m: plane.first_gate_m,
            spacing_m: plane.spacing_m,
            width: 0,
            gates: 0,
            rays: Vec::new(),
        };
        for (span, &angle) in plane.spans.iter().zip(&sweep.angles) {
            let ray = records::Ray {
                offset: 0,
                gates: span.gates,
                order: WordOrder::Big,
                scale: 1,
                angle,
            };
            let fits = span.gates <= MOST_GATES_A_RAY && geometry.has_room_for(&ray);
            ensure(fits, "a plane is too large or too ragged")?;
            geometry.push(ray);
        }
        ensure(geometry.gates > 0, "a plane has no gates")?;
        Ok(geometry)
    }
}

impl CheckedMap<'_> {
    /// All that lies in no plane: the file's gaps, and then each block's share.
    pub(super) fn remainder_bytes(&self) -> usize {
        let blocks = self.blocks.iter().map(Contents::remainder_bytes);
        total(&self.gaps) + blocks.sum::<usize>()
    }
}

fn empty_layout(fields: &[(FieldName, Cell)]) -> Layout {
    let field = |&(name, _): &(FieldName, Cell)| records::Field {
        name,
        missing: MISSING,
        planes: Vec::new(),
    };
    Layout {
        radar: Vec::new(),
        fields: fields.iter().map(field).collect(),
    }
}

/// Fails if any two of the parts overlap, or one goes beyond `length`.
fn gaps_between(mut parts: Vec<Range<usize>>, length: usize) -> Result<Vec<Range<usize>>> {
    parts.sort_unstable_by_key(|part| (part.start, part.end));
    parts.push(length..length);
    let mut gaps = Vec::new();
    let mut done = 0;
    for part in parts {
        ensure(done <= part.start, "two parts of the file overlap")?;
        if done < part.start {
            gaps.push(done..part.start);
        }
        done = part.end;
    }
    Ok(gaps)
}
