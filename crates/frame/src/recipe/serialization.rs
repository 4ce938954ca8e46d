//! A recipe as bytes. Each number is given against the one that a regular file would have there,
//! so that most of them are zero.

use super::cell_levels::Numbering;
use super::contents::{Field, FieldCoder, Plan, Recipe};
use super::lower_layer::{Knot, LayerLink};
use super::number_stream::NumberStream;
use super::palette;
use super::plane_map::{Map, Plane, Sweep};
use crate::arrays::{Block, Cell, Number, PackedChunk, Packing, Span};
use crate::v1::records::{FULL_CIRCLE, MOST_FIELDS, MOST_PLANES, MOST_RAYS};
use crate::v1::{Error, Result, SIBLINGS, WireMethod, ensure};

/// Room for a million rays. It bounds the memory that a forged recipe can take.
pub(super) const MOST_RECIPE_BYTES: usize = 4 << 20;
pub const MOST_PLANNED_FIELDS: usize = 1024;
/// Of all the palettes together.
pub const MOST_PALETTE_KEYS: usize = 1 << 22;
const CODERS: [FieldCoder; 3] = [
    FieldCoder::Levels(WireMethod::LargeModel),
    FieldCoder::Levels(WireMethod::SmallModel),
    FieldCoder::Cells,
];
const MOST_BLOCKS: usize = MOST_FIELDS * MOST_PLANES;
const MOST_PIECES: usize = 1 << 20;
const MOST_KNOTS: usize = 1024;
const WIDEST_CELL: usize = 8;
const FARTHEST_M: i32 = 1 << 26;
const NUMBERS: [Number; 3] = [Number::Unsigned, Number::Signed, Number::Float];
/// The code of a packing. Those from here on are deflate's levels.
const FIRST_DEFLATE: usize = 2;

impl Recipe {
    /// A reader calls this on an empty recipe.
    pub(super) fn code(&mut self, stream: &mut NumberStream) -> Result<()> {
        let most_fields = match self.is_planned {
            true => MOST_PLANNED_FIELDS,
            false => MOST_FIELDS,
        };
        stream.count(&mut self.fields, most_fields)?;
        let mut palette_keys = 0;
        for (place, field) in self.fields.iter_mut().enumerate() {
            code_field(field, stream)?;
            if self.is_planned {
                code_plan(&mut field.plan, place, stream)?;
            }
            let has_bins = field.plan.coder == FieldCoder::Cells && self.is_planned;
            let numbering = &mut field.numbering;
            if !Numbering::needs_palette(numbering.cell) {
                continue;
            }
            if has_bins {
                palette::code_steps(numbering.bins.get_or_insert_default(), stream)?;
            } else if self.is_planned {
                palette::code_by_runs(numbering, stream)?;
            } else {
                palette::code_key_by_key(numbering, stream)?;
            }
            palette_keys += numbering.palette.len();
            ensure(
                palette_keys <= MOST_PALETTE_KEYS,
                "its palettes are too long",
            )?;
        }
        code_map(&mut self.own, stream)?;
        let mut has_reference = self.reference.is_some();
        stream.flag(&mut has_reference)?;
        if has_reference {
            code_map(self.reference.get_or_insert_default(), stream)?;
        }
        stream.count(&mut self.links, self.own.planes.len())?;
        let mut next_plane = 0;
        for link in &mut self.links {
            code_link(link, next_plane, stream)?;
            next_plane = link.plane.wrapping_add(1);
        }
        Ok(())
    }
}

/// Codes a field, apart from its plan and its palette.
fn code_field(field: &mut Field, stream: &mut NumberStream) -> Result<()> {
    for letter in &mut field.name.0 {
        stream.integer_near(letter, b'A'.into())?;
    }
    let numbering = &mut field.numbering;
    numbering.cell = code_cell(numbering.cell, stream)?;
    numbering.blank = stream.number(numbering.blank)?;
    ensure(
        numbering.blank <= numbering.cell.greatest_key(),
        "a blank fits no cell",
    )
}

fn code_cell(cell: Cell, stream: &mut NumberStream) -> Result<Cell> {
    let mut number = NUMBERS
        .iter()
        .position(|&it| it == cell.number())
        .unwrap_or(0);
    let mut bytes = cell.bytes();
    let mut is_big_endian = cell.is_big_endian();
    stream.size(&mut number)?;
    stream.size(&mut bytes)?;
    stream.flag(&mut is_big_endian)?;
    let cell = NUMBERS
        .get(number)
        .and_then(|&it| Cell::new(it, bytes, is_big_endian));
    cell.ok_or(Error::Damaged("a field has no such cell"))
}

fn code_plan(plan: &mut Plan, field: usize, stream: &mut NumberStream) -> Result<()> {
    let mut coder = CODERS.iter().position(|&it| it == plan.coder).unwrap_or(0);
    stream.size(&mut coder)?;
    plan.coder = *CODERS
        .get(coder)
        .ok_or(Error::Damaged("a field has no such coder"))?;
    stream.count(&mut plan.contexts, SIBLINGS)?;
    for context in &mut plan.contexts {
        stream.size_near(context, field)?;
        ensure(*context < field, "a field depends on a later one")?;
    }
    stream.count(&mut plan.splits, MOST_PLANES)?;
    for split in &mut plan.splits {
        stream.size(split)?;
    }

    stream.integer_near(&mut plan.valid_percent, 0)?;

    let mut has_conversion = plan.conversion.is_some();
    stream.flag(&mut has_conversion)?;
    if has_conversion {
        let conversion = plan.conversion.get_or_insert_default();
        for number in [&mut conversion.offset, &mut conversion.slope] {
            let mut bits = number.to_bits();
            stream.integer_near(&mut bits, 0)?;
            *number = f32::from_bits(bits);
        }
    }
    Ok(())
}

fn code_map(map: &mut Map, stream: &mut NumberStream) -> Result<()> {
    stream.count(&mut map.blocks, MOST_BLOCKS)?;
    for block in &mut map.blocks {
        code_block(block, stream)?;
    }
    // Numbers of one kind are written together, which packs better.
    for piece in pieces(map) {
        let mut length = piece.bytes.len();
        stream.size(&mut length)?;
        piece.bytes.end = piece.bytes.start.wrapping_add(length);
    }
    let mut end = 0;
    for piece in pieces(map) {
        let length = piece.bytes.len();
        stream.size_near(&mut piece.bytes.start, end)?;
        end = piece.bytes.start.saturating_add(length);
        piece.bytes.end = end;
    }

    stream.count(&mut map.sweeps, MOST_PLANES)?;
    for sweep in &mut map.sweeps {
        code_sweep(sweep, stream)?;
    }
    stream.count(&mut map.planes, MOST_BLOCKS)?;
    let mut sweep = 0;
    let mut block = 0;
    for plane in &mut map.planes {
        stream.size_near(&mut plane.sweep, sweep)?;
        stream.size_near(&mut plane.block, block)?;
        sweep = plane.sweep;
        block = plane.block;
        code_plane(plane, stream)?;
    }
    Ok(())
}

fn pieces(map: &mut Map) -> impl Iterator<Item = &mut PackedChunk> {
    map.blocks.iter_mut().flat_map(|block| &mut block.pieces)
}

/// Codes a block, apart from where its chunks lie in the file.
fn code_block(block: &mut Block, stream: &mut NumberStream) -> Result<()> {
    stream.size(&mut block.size.rows)?;
    stream.size(&mut block.size.columns)?;
    stream.size_near(&mut block.chunk_size.rows, block.size.rows)?;
    stream.size_near(&mut block.chunk_size.columns, block.size.columns)?;
    stream.size(&mut block.tail)?;
    stream.count(&mut block.fill, WIDEST_CELL)?;
    for byte in &mut block.fill {
        stream.integer_near(byte, 0)?;
    }
    stream.count(&mut block.pieces, MOST_PIECES)?;
    let mut next_chunk = 0;
    for piece in &mut block.pieces {
        stream.size_near(&mut piece.chunk, next_chunk)?;
        next_chunk = piece.chunk.wrapping_add(1);
        piece.packing = code_packing(piece.packing, stream)?;
        stream.flag(&mut piece.is_shuffled)?;
    }
    Ok(())
}

fn code_packing(packing: Packing, stream: &mut NumberStream) -> Result<Packing> {
    let mut code = match packing {
        Packing::Plain => 0,
        Packing::Runs => 1,
        Packing::Deflate(level) => FIRST_DEFLATE + usize::from(level),
    };
    stream.size(&mut code)?;
    let packing = match code {
        0 => Some(Packing::Plain),
        1 => Some(Packing::Runs),
        _ => (code - FIRST_DEFLATE)
            .try_into()
            .ok()
            .and_then(Packing::deflate),
    };
    packing.ok_or(Error::Damaged("a piece has no such packing"))
}

fn code_sweep(sweep: &mut Sweep, stream: &mut NumberStream) -> Result<()> {
    stream.flag(&mut sweep.is_rhi)?;
    stream.integer_near(&mut sweep.held_angle, 0)?;
    stream.count(&mut sweep.angles, MOST_RAYS)?;
    let mut previous = 0;
    for angle in &mut sweep.angles {
        stream.integer_near(angle, previous)?;
        ensure((0..FULL_CIRCLE).contains(angle), "an angle is out of range")?;
        previous = (*angle).into();
    }
    Ok(())
}

/// Codes a plane, apart from which sweep and which block it belongs to.
fn code_plane(plane: &mut Plane, stream: &mut NumberStream) -> Result<()> {
    stream.size(&mut plane.field)?;
    stream.integer_near(&mut plane.first_gate_m, 0)?;
    stream.integer_near(&mut plane.spacing_m, 0)?;
    let is_in_range = (-FARTHEST_M..FARTHEST_M).contains(&plane.first_gate_m)
        && (1..=u16::MAX.into()).contains(&plane.spacing_m);
    ensure(is_in_range, "a plane's ranges are out of range")?;
    stream.count(&mut plane.spans, MOST_RAYS)?;
    let mut previous = Span::default();
    let mut stride = 0;
    for span in &mut plane.spans {
        stream.size_near(&mut span.start, previous.start.wrapping_add(stride))?;
        stream.size_near(&mut span.gates, previous.gates)?;
        stride = span.start.wrapping_sub(previous.start);
        previous = *span;
    }
    Ok(())
}

fn code_link(link: &mut LayerLink, expected_plane: usize, stream: &mut NumberStream) -> Result<()> {
    stream.size_near(&mut link.plane, expected_plane)?;
    stream.size(&mut link.source)?;
    stream.count(&mut link.curve, MOST_KNOTS)?;
    let mut previous = Knot::default();
    for knot in &mut link.curve {
        stream.integer_near(&mut knot.theirs, previous.theirs.into())?;
        stream.integer_near(&mut knot.own, previous.own.into())?;
        previous = *knot;
    }
    Ok(())
}
