//! Pan et al. 2010: 10×10 blocks, the best match within ±15 by squared difference,
//! Rice-Golomb codes for the residues and bzip2 for the vectors.
//!
//! The paper leaves the Rice parameter open: here each block has its own, and a block
//! whose residues are all zero has none. Without a reference, the prediction is empty.

use super::bits::{BitReader, BitWriter};
use super::bzip2;
use super::steps::Steps;
use crate::v1::body::Streams;
use crate::v1::error::{Result, ensure};
use crate::v1::planes::plane_set::{PlaneMethod, PlaneSet};
use crate::v1::planes::raster::Raster;
use crate::v1::records::Plane;
use crate::v1::varint::{Reader, unzigzag, zigzag};

const SIDE: usize = 10;
const REACH: usize = 15;
/// A quotient this large is followed by the residue in full.
const ESCAPE: u32 = 40;
const RESIDUE_BITS: u32 = 17;

pub(crate) struct Pan;

/// A displacement in rays and gates, each plus [`REACH`].
type Vector = [u8; 2];

const STILL: Vector = [REACH as u8; 2];
const LARGEST_PART: u8 = 2 * REACH as u8;

struct Block {
    row: usize,
    gate: usize,
}

impl Block {
    fn all(plane: &Plane) -> impl Iterator<Item = Self> + '_ {
        (0..plane.rays.len()).step_by(SIDE).flat_map(|row| {
            (0..plane.width)
                .step_by(SIDE)
                .map(move |gate| Self { row, gate })
        })
    }

    fn cells<'a>(&'a self, plane: &'a Plane) -> impl Iterator<Item = (usize, usize)> + 'a {
        let rays = plane.rays.iter().enumerate().skip(self.row).take(SIDE);
        rays.flat_map(|(row, ray)| {
            (self.gate..ray.gates.min(self.gate + SIDE)).map(move |gate| (row, gate))
        })
    }
}

/// The reference plane in steps, with a margin of missing gates at both ends of each ray.
struct Image(Vec<Vec<u16>>);

impl Image {
    fn of_reference(plane_set: &PlaneSet, field: usize, index: usize, step_of: &[u16]) -> Self {
        let plane = &plane_set.current.of_field(field)[index];
        let mut rows = vec![vec![0; plane.width + 2 * REACH]; plane.rays.len()];
        if let Some(overlay) = plane_set.reference_over(field, index) {
            let mut scratch = Vec::new();
            for (row, steps) in rows.iter_mut().enumerate() {
                for (step, &level) in steps[REACH..]
                    .iter_mut()
                    .zip(overlay.row(row, &mut scratch))
                {
                    *step = step_of[usize::from(level)];
                }
            }
        }
        Self(rows)
    }

    /// The steps that predict a row from this gate on.
    fn predictions(&self, row: usize, gate: usize, [rays, gates]: Vector) -> &[u16] {
        let height = self.0.len();
        // Rays wrap around, so this takes `REACH` off again without going below zero.
        let source = (row + usize::from(rays) + REACH * (height - 1)) % height;
        &self.0[source][gate + usize::from(gates)..]
    }

    /// An exact search, which starts from no motion.
    fn best_match(&self, block: &Block, rows: &[Vec<u16>]) -> Vector {
        let mut best = STILL;
        let mut least = self.mismatch(block, rows, STILL, u64::MAX);
        for rays in 0..=LARGEST_PART {
            for gates in 0..=LARGEST_PART {
                if least == 0 {
                    return best;
                }
                let mismatch = self.mismatch(block, rows, [rays, gates], least);
                if mismatch < least {
                    best = [rays, gates];
                    least = mismatch;
                }
            }
        }
        best
    }

    /// The sum of squared differences, which is given up once it reaches `enough`.
    #[inline]
    fn mismatch(&self, block: &Block, rows: &[Vec<u16>], vector: Vector, enough: u64) -> u64 {
        let mut sum = 0;
        for (row, steps) in rows.iter().enumerate().skip(block.row).take(SIDE) {
            let steps = steps.iter().skip(block.gate).take(SIDE);
            for (&step, &predicted) in steps.zip(self.predictions(row, block.gate, vector)) {
                sum += u64::from(step.abs_diff(predicted)).pow(2);
            }
            if sum >= enough {
                break;
            }
        }
        sum
    }
}

fn rice_bits(residue: u32, shift: u32) -> u32 {
    match residue >> shift {
        quotient @ ..ESCAPE => quotient + 1 + shift,
        _ => ESCAPE + RESIDUE_BITS,
    }
}

fn write_residues(bits: &mut BitWriter, residues: &[u32]) {
    if residues.iter().all(|&residue| residue == 0) {
        bits.put_number(0);
        return;
    }
    let cost = |&shift: &u32| -> u32 {
        residues
            .iter()
            .map(|&residue| rice_bits(residue, shift))
            .sum()
    };
    let shift = (0..RESIDUE_BITS).min_by_key(cost).unwrap_or(0);
    bits.put_number(shift + 1);
    for &residue in residues {
        let quotient = (residue >> shift).min(ESCAPE);
        // In two halves, since a writer takes at most 32 bits at once.
        bits.put(0, quotient / 2);
        bits.put(0, quotient.div_ceil(2));
        if quotient == ESCAPE {
            bits.put(residue, RESIDUE_BITS);
        } else {
            bits.put(1 << shift | residue, shift + 1);
        }
    }
}

fn read_residue(bits: &mut BitReader, shift: Option<u32>) -> Result<u32> {
    let Some(shift) = shift else { return Ok(0) };
    match bits.zeros(ESCAPE)? {
        ESCAPE => bits.take(RESIDUE_BITS),
        quotient => Ok(quotient << shift | bits.take(shift)?),
    }
}

impl PlaneMethod for Pan {
    fn encode(&self, plane_set: &PlaneSet, field: usize) -> Result<Streams<Vec<u8>>> {
        let steps = Steps::of(&plane_set.current, field);
        let step_of = steps.lookup();
        let mut bits = BitWriter::default();
        let mut vectors = Vec::new();
        for (index, plane) in plane_set.current.of_field(field).iter().enumerate() {
            let raster = plane_set.current.raster(field, index);
            let image = Image::of_reference(plane_set, field, index, &step_of);
            let mut rows: Vec<Vec<u16>> = Vec::new();
            for (row, ray) in plane.rays.iter().enumerate() {
                let levels = (0..ray.gates).map(|gate| raster.at(row, gate));
                rows.push(levels.map(|level| step_of[usize::from(level)]).collect());
            }
            for block in Block::all(plane) {
                let vector = match plane_set.reference {
                    Some(_) => image.best_match(&block, &rows),
                    None => STILL,
                };
                vectors.extend(vector);
                let mut residues = Vec::new();
                for (row, gate) in block.cells(plane) {
                    let predicted = image.predictions(row, gate, vector)[0];
                    residues.push(zigzag(i32::from(rows[row][gate]) - i32::from(predicted)));
                }
                write_residues(&mut bits, &residues);
            }
        }
        Ok(Streams {
            tables: steps.to_bytes(),
            vectors: bzip2::pack(&vectors),
            gates: bits.finish(),
        })
    }

    fn decode(&self, plane_set: &PlaneSet, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        let planes = plane_set.current.of_field(field);
        let steps = Steps::parse(streams.tables)?;
        let step_of = steps.lookup();
        let blocks = planes.iter().flat_map(Block::all).count();
        let vectors = bzip2::unpack(streams.vectors, blocks * size_of::<Vector>())?;
        let mut vectors = Reader(&vectors);
        let mut bits = BitReader::new(streams.gates);
        for (index, plane) in planes.iter().enumerate() {
            let image = Image::of_reference(plane_set, field, index, &step_of);
            let mut rows: Vec<_> = plane.rays.iter().map(|ray| vec![0; ray.gates]).collect();
            for block in Block::all(plane) {
                let vector: Vector = vectors.array()?;
                let shift = bits.number()?.checked_sub(1);
                let is_sound = vector.iter().all(|&part| part <= LARGEST_PART)
                    && shift.is_none_or(|shift| shift < RESIDUE_BITS);
                ensure(is_sound, "a block is invalid")?;
                for (row, gate) in block.cells(plane) {
                    let predicted = image.predictions(row, gate, vector)[0];
                    let residue = unzigzag(read_residue(&mut bits, shift)?);
                    rows[row][gate] = steps.level(i64::from(predicted) + i64::from(residue))?;
                }
            }
            plane_set.current.fill(field, index, Raster::of_rows(&rows));
        }
        Ok(())
    }

    fn uses_reference(&self) -> bool {
        true
    }
}
