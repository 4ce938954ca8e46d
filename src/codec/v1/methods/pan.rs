//! Pan et al. 2010: 10×10 blocks, the best match within ±15 by squared difference,
//! Rice-Golomb codes for the residues and bzip2 for the vectors.
//!
//! The paper leaves the Rice parameter open: here each block has its own, and a block
//! whose residues are all zero has none. Without a reference, the prediction is empty.

use super::bits::{BitReader, BitWriter};
use super::bzip2;
use super::steps::Steps;
use crate::codec::align::{Overlay, nearest_plane};
use crate::codec::bytes::{Reader, unzigzag, zigzag};
use crate::codec::container::Streams;
use crate::codec::error::{Result, ensure};
use crate::codec::raster::Raster;
use crate::codec::scene::{PlaneMethod, Scene};
use crate::uf::Plane;

const SIDE: usize = 10;
const REACH: usize = 15;
/// A quotient this large is followed by the residue in full.
const ESCAPE: u32 = 40;
const RESIDUE_BITS: u32 = 17;

pub(crate) struct Pan;

/// A displacement in rays and gates, each plus [`REACH`].
type Vector = [u8; 2];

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

/// The reference plane in steps, with a margin: rays wrap around, and gates beyond the ends are missing.
struct Image(Vec<Vec<u16>>);

impl Image {
    fn of_reference(scene: &Scene, field: usize, index: usize, step_of: &[u16]) -> Self {
        let own = &scene.current.layout.fields[field];
        let plane = &own.planes[index];
        let overlay = scene.reference.as_ref().and_then(|reference| {
            let field = reference.field_named(own.name)?;
            let at = nearest_plane(&reference.layout.fields[field], plane, index, false)?;
            Some(Overlay::new(
                plane,
                &reference.layout.fields[field].planes[at],
                reference.raster(field, at),
            ))
        });
        let (height, mut scratch) = (plane.rays.len(), Vec::new());
        let rows = (0..height).map(|row| {
            let mut steps = vec![0; plane.width + 2 * REACH];
            let levels = overlay
                .as_ref()
                .map_or(&[][..], |overlay| overlay.row(row, &mut scratch));
            steps[REACH..]
                .iter_mut()
                .zip(levels)
                .for_each(|(step, &level)| *step = step_of[usize::from(level)]);
            steps
        });
        Self(rows.collect())
    }

    fn from(&self, row: usize, gate: usize, vector: Vector) -> &[u16] {
        let height = self.0.len();
        &self.0[(row + usize::from(vector[0]) + REACH * (height - 1)) % height]
            [gate + usize::from(vector[1])..]
    }

    /// An exact search. It starts from no motion, and gives up on a candidate once it is behind.
    fn best_match(&self, block: &Block, rows: &[Vec<u16>]) -> Vector {
        let candidates = (0..=2 * REACH as u8)
            .flat_map(|rays| (0..=2 * REACH as u8).map(move |gates| [rays, gates]));
        let (mut best, mut least) = ([REACH as u8; 2], u64::MAX);
        for vector in std::iter::once(best).chain(candidates) {
            let mut sum = 0;
            for (row, steps) in rows.iter().enumerate().skip(block.row).take(SIDE) {
                let pairs = steps
                    .iter()
                    .skip(block.gate)
                    .take(SIDE)
                    .zip(self.from(row, block.gate, vector));
                sum += pairs
                    .map(|(&step, &predicted)| u64::from(step.abs_diff(predicted)).pow(2))
                    .sum::<u64>();
                if sum >= least {
                    break;
                }
            }
            if sum < least {
                (best, least) = (vector, sum);
            }
            if least == 0 {
                break;
            }
        }
        best
    }
}

fn write_residues(bits: &mut BitWriter, residues: &[u32]) {
    if residues.iter().all(|&residue| residue == 0) {
        return bits.put_number(0);
    }
    let cost = |shift: &u32| -> u32 {
        residues
            .iter()
            .map(|residue| {
                if residue >> shift < ESCAPE {
                    (residue >> shift) + 1 + shift
                } else {
                    ESCAPE + RESIDUE_BITS
                }
            })
            .sum()
    };
    let shift = (0..RESIDUE_BITS).min_by_key(cost).unwrap_or(0);
    bits.put_number(shift + 1);
    for &residue in residues {
        let quotient = (residue >> shift).min(ESCAPE);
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
    fn encode(&self, scene: &Scene, field: usize) -> Result<Streams<Vec<u8>>> {
        let steps = Steps::of(&scene.current, field);
        let step_of = steps.lookup();
        let (mut bits, mut vectors) = (BitWriter::default(), Vec::new());
        for (index, plane) in scene.current.layout.fields[field].planes.iter().enumerate() {
            let (raster, image) = (
                scene.current.raster(field, index),
                Image::of_reference(scene, field, index, &step_of),
            );
            let row_of = |row: usize| {
                (0..plane.rays[row].gates)
                    .map(|gate| step_of[usize::from(raster.at(row, gate))])
                    .collect()
            };
            let rows: Vec<Vec<u16>> = (0..plane.rays.len()).map(row_of).collect();
            for block in Block::all(plane) {
                let vector = if scene.reference.is_some() {
                    image.best_match(&block, &rows)
                } else {
                    [REACH as u8; 2]
                };
                vectors.extend(vector);
                let residue = |(row, gate): (usize, usize)| {
                    zigzag(i32::from(rows[row][gate]) - i32::from(image.from(row, gate, vector)[0]))
                };
                write_residues(
                    &mut bits,
                    &block.cells(plane).map(residue).collect::<Vec<_>>(),
                );
            }
        }
        Ok(Streams {
            tables: steps.to_bytes(),
            vectors: bzip2::pack(&vectors),
            gates: bits.finish(),
        })
    }

    fn decode(&self, scene: &Scene, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        let planes = &scene.current.layout.fields[field].planes;
        let steps = Steps::parse(streams.tables)?;
        let step_of = steps.lookup();
        let vectors = bzip2::unpack(
            streams.vectors,
            2 * planes
                .iter()
                .map(|plane| Block::all(plane).count())
                .sum::<usize>(),
        )?;
        let (mut bits, mut vectors) = (BitReader::new(streams.gates), Reader(&vectors));
        for (index, plane) in planes.iter().enumerate() {
            let image = Image::of_reference(scene, field, index, &step_of);
            let mut rows: Vec<_> = plane.rays.iter().map(|ray| vec![0; ray.gates]).collect();
            for block in Block::all(plane) {
                let (vector, shift): (Vector, _) =
                    (vectors.array()?, bits.number()?.checked_sub(1));
                let sound = vector.iter().all(|&part| usize::from(part) <= 2 * REACH)
                    && shift.is_none_or(|shift| shift < RESIDUE_BITS);
                ensure(sound, "a block is invalid")?;
                for (row, gate) in block.cells(plane) {
                    let residue = unzigzag(read_residue(&mut bits, shift)?);
                    rows[row][gate] = steps
                        .level(i64::from(image.from(row, gate, vector)[0]) + i64::from(residue))?;
                }
            }
            let mut raster = Raster::default();
            rows.iter().for_each(|row| raster.push_row(row));
            scene.current.fill(field, index, raster);
        }
        Ok(())
    }

    fn uses_reference(&self) -> bool {
        true
    }
}
