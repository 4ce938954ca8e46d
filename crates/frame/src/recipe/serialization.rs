//! A recipe as bytes. Each number is given against the one that a regular file would have there,
//! so that most of them are zero.

use super::cell_levels::Numbering;
use super::contents::{Field, Recipe};
use super::lower_layer::{Knot, Link};
use super::number_stream::Tape;
use super::plane_map::{Map, Plane, Sweep};
use crate::arrays::{Block, Cell, Number, Packing, Piece, Span};
use crate::v1::records::{FULL_CIRCLE, MOST_FIELDS, MOST_PLANES, MOST_RAYS};
use crate::v1::{Error, Result, ensure};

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
    pub(super) fn code(&mut self, tape: &mut Tape) -> Result<()> {
        tape.count(&mut self.fields, MOST_FIELDS)?;
        for field in &mut self.fields {
            code_field(field, tape)?;
        }
        code_map(&mut self.own, tape)?;
        let mut has_reference = self.reference.is_some();
        tape.flag(&mut has_reference)?;
        if has_reference {
            code_map(self.reference.get_or_insert_default(), tape)?;
        }
        tape.count(&mut self.links, self.own.planes.len())?;
        let mut next_plane = 0;
        for link in &mut self.links {
            code_link(link, next_plane, tape)?;
            next_plane = link.plane.wrapping_add(1);
        }
        Ok(())
    }
}

fn code_field(field: &mut Field, tape: &mut Tape) -> Result<()> {
    for letter in &mut field.name.0 {
        tape.integer_near(letter, b'A'.into())?;
    }
    let numbering = &mut field.numbering;
    numbering.cell = code_cell(numbering.cell, tape)?;
    numbering.blank = tape.number(numbering.blank)?;
    ensure(
        numbering.blank <= numbering.cell.greatest_key(),
        "a blank fits no cell",
    )?;
    if numbering.has_palette() {
        code_palette(numbering, tape)?;
    }
    Ok(())
}

fn code_cell(cell: Cell, tape: &mut Tape) -> Result<Cell> {
    let mut number = NUMBERS
        .iter()
        .position(|&it| it == cell.number())
        .unwrap_or(0);
    let mut bytes = cell.bytes();
    let mut is_big_endian = cell.is_big_endian();
    tape.size(&mut number)?;
    tape.size(&mut bytes)?;
    tape.flag(&mut is_big_endian)?;
    let cell = NUMBERS
        .get(number)
        .and_then(|&it| Cell::new(it, bytes, is_big_endian));
    cell.ok_or(Error::Damaged("a field has no such cell"))
}

/// Each value's steps along the lattice, and then how far its key lies from the lattice's.
/// Without a lattice, each key is given against the one before.
fn code_palette(numbering: &mut Numbering, tape: &mut Tape) -> Result<()> {
    let Numbering {
        cell,
        palette,
        lattice,
        ..
    } = numbering;
    tape.count(palette, Numbering::MOST_LEVELS)?;
    for part in [&mut lattice.origin, &mut lattice.step] {
        *part = f64::from_bits(tape.number(part.to_bits())?);
        ensure(part.is_finite(), "a palette's lattice is not finite")?;
    }
    let mut expected = Vec::new();
    if lattice.step != 0.0 {
        let mut place = 0;
        for &key in palette.iter() {
            let nearest = ((cell.value(key) - lattice.origin) / lattice.step).round() as i32;
            let before = place;
            place = nearest;
            tape.integer_near(&mut place, i64::from(before) + 1)?;
            expected.push(cell.key(lattice.origin + f64::from(place) * lattice.step));
        }
    }
    let mut previous = 0;
    for (place, key) in palette.iter_mut().enumerate() {
        *key = tape.near(*key, *expected.get(place).unwrap_or(&previous))?;
        previous = *key;
    }
    ensure(palette.is_sorted(), "a palette is out of order")
}

fn code_map(map: &mut Map, tape: &mut Tape) -> Result<()> {
    tape.count(&mut map.blocks, MOST_BLOCKS)?;
    for block in &mut map.blocks {
        code_block(block, tape)?;
    }
    // Like numbers stand together, which packs better.
    for piece in pieces(map) {
        let mut length = piece.bytes.len();
        tape.size(&mut length)?;
        piece.bytes.end = piece.bytes.start.wrapping_add(length);
    }
    let mut end = 0;
    for piece in pieces(map) {
        let length = piece.bytes.len();
        tape.size_near(&mut piece.bytes.start, end)?;
        end = piece.bytes.start.saturating_add(length);
        piece.bytes.end = end;
    }

    tape.count(&mut map.sweeps, MOST_PLANES)?;
    for sweep in &mut map.sweeps {
        code_sweep(sweep, tape)?;
    }
    tape.count(&mut map.planes, MOST_BLOCKS)?;
    let mut sweep = 0;
    let mut block = 0;
    for plane in &mut map.planes {
        tape.size_near(&mut plane.sweep, sweep)?;
        tape.size_near(&mut plane.block, block)?;
        sweep = plane.sweep;
        block = plane.block;
        code_plane(plane, tape)?;
    }
    Ok(())
}

fn pieces(map: &mut Map) -> impl Iterator<Item = &mut Piece> {
    map.blocks.iter_mut().flat_map(|block| &mut block.pieces)
}

/// Without its pieces' places in the file.
fn code_block(block: &mut Block, tape: &mut Tape) -> Result<()> {
    tape.size(&mut block.size.rows)?;
    tape.size(&mut block.size.columns)?;
    tape.size_near(&mut block.chunk_size.rows, block.size.rows)?;
    tape.size_near(&mut block.chunk_size.columns, block.size.columns)?;
    tape.size(&mut block.tail)?;
    tape.count(&mut block.fill, WIDEST_CELL)?;
    for byte in &mut block.fill {
        tape.integer_near(byte, 0)?;
    }
    tape.count(&mut block.pieces, MOST_PIECES)?;
    let mut next_chunk = 0;
    for piece in &mut block.pieces {
        tape.size_near(&mut piece.chunk, next_chunk)?;
        next_chunk = piece.chunk.wrapping_add(1);
        piece.packing = code_packing(piece.packing, tape)?;
        tape.flag(&mut piece.is_shuffled)?;
    }
    Ok(())
}

fn code_packing(packing: Packing, tape: &mut Tape) -> Result<Packing> {
    let mut code = match packing {
        Packing::Plain => 0,
        Packing::Runs => 1,
        Packing::Deflate(level) => FIRST_DEFLATE + usize::from(level),
    };
    tape.size(&mut code)?;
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

fn code_sweep(sweep: &mut Sweep, tape: &mut Tape) -> Result<()> {
    tape.flag(&mut sweep.is_rhi)?;
    tape.integer_near(&mut sweep.held_angle, 0)?;
    tape.count(&mut sweep.angles, MOST_RAYS)?;
    let mut previous = 0;
    for angle in &mut sweep.angles {
        tape.integer_near(angle, previous)?;
        ensure((0..FULL_CIRCLE).contains(angle), "an angle is out of range")?;
        previous = (*angle).into();
    }
    Ok(())
}

/// Without its sweep and its block.
fn code_plane(plane: &mut Plane, tape: &mut Tape) -> Result<()> {
    tape.size(&mut plane.field)?;
    tape.integer_near(&mut plane.first_gate_m, 0)?;
    tape.integer_near(&mut plane.spacing_m, 0)?;
    let is_in_range = (-FARTHEST_M..FARTHEST_M).contains(&plane.first_gate_m)
        && (1..=u16::MAX.into()).contains(&plane.spacing_m);
    ensure(is_in_range, "a plane's ranges are out of range")?;
    tape.count(&mut plane.spans, MOST_RAYS)?;
    let mut previous = Span::default();
    let mut stride = 0;
    for span in &mut plane.spans {
        tape.size_near(&mut span.start, previous.start.wrapping_add(stride))?;
        tape.size_near(&mut span.gates, previous.gates)?;
        stride = span.start.wrapping_sub(previous.start);
        previous = *span;
    }
    Ok(())
}

fn code_link(link: &mut Link, expected_plane: usize, tape: &mut Tape) -> Result<()> {
    tape.size_near(&mut link.plane, expected_plane)?;
    tape.size(&mut link.source)?;
    tape.count(&mut link.curve, MOST_KNOTS)?;
    let mut previous = Knot::default();
    for knot in &mut link.curve {
        tape.integer_near(&mut knot.theirs, previous.theirs.into())?;
        tape.integer_near(&mut knot.own, previous.own.into())?;
        previous = *knot;
    }
    Ok(())
}
