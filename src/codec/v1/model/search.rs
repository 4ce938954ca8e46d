//! Finding motion vectors that pay for their bits.
//!
//! A sample of strips is searched for a drift, and exhaustively for a shift of the whole
//! plane, which a local search would miss in noise. Each block then descends from the
//! best of its predictions.

use super::drift::{Compass, Drift};
use super::math::ln;
use super::motion::{BLOCK_GATES, BLOCK_RAYS, MOST_GATES, Motion, Vector};
use crate::codec::align::Overlay;
use crate::codec::raster::{Level, Raster};
use crate::uf::Plane;

const MARGIN: usize = 2 * MOST_GATES as usize;
/// The most that one gate adds to a block's mismatch; a gate valid on one side only adds this.
const WORST_GATE: u8 = 32;
/// Bits saved per valid gate when a block's mismatch falls by a factor of e. It is small
/// because most of a gate is noise that no reference predicts.
const WORTH: f32 = 0.08;

/// A plane in 8 bits, with margins so that any vector stays inside.
struct Image {
    stride: usize,
    rows: usize,
    shades: Vec<u8>,
}

impl Image {
    fn new(rows: usize, width: usize) -> Self {
        let stride = width + 2 * MARGIN;
        Self {
            stride,
            rows,
            shades: vec![0; stride * rows],
        }
    }

    fn paint(&mut self, row: usize, levels: &[Level], (least, most): (Level, Level)) {
        let gain = (u32::from(u8::MAX - WORST_GATE) << 16) / (u32::from(most - least) + 1);
        for (shade, &level) in self.shades[row * self.stride + MARGIN..(row + 1) * self.stride]
            .iter_mut()
            .zip(levels)
        {
            let scaled = (u32::from(level.max(least).min(most) - least) * gain) >> 16;
            *shade = if level == 0 {
                0
            } else {
                WORST_GATE + scaled as u8
            };
        }
    }

    #[inline]
    fn strip(&self, row: usize, column: usize, shift: i32) -> &[u8] {
        &self.shades[(row * self.stride + MARGIN + column * BLOCK_GATES)
            .wrapping_add_signed(shift as isize)..][..BLOCK_GATES]
    }
}

struct Pair {
    current: Image,
    reference: Image,
}

impl Pair {
    #[inline]
    fn strip_mismatch(&self, row: usize, column: usize, vector: Vector) -> u32 {
        let reference = self.reference.strip(
            vector.source_row(row, self.current.rows),
            column,
            vector.gates,
        );
        let gates = self.current.strip(row, column, 0).iter().zip(reference);
        gates
            .map(|(&now, &before)| u16::from(now.abs_diff(before).min(WORST_GATE)))
            .sum::<u16>()
            .into()
    }

    fn valid_gates(&self, row: usize, column: usize) -> usize {
        self.current
            .strip(row, column, 0)
            .iter()
            .map(|&shade| u8::from(shade != 0))
            .sum::<u8>()
            .into()
    }

    /// The rows and columns of strips that hold weather.
    fn busy_strips(&self, columns: usize) -> Vec<(usize, usize)> {
        let strips = (0..self.current.rows)
            .step_by(3)
            .flat_map(|row| (0..columns).map(move |column| (row, column)));
        strips
            .filter(|&(row, column)| self.valid_gates(row, column) >= 4)
            .collect()
    }

    /// The mismatch of about `count` of the strips, each moved by the vector for its block.
    fn sampled_mismatch(
        &self,
        strips: &[(usize, usize)],
        count: usize,
        vector: impl Fn(usize, usize) -> Vector,
    ) -> u32 {
        let sample = strips.iter().step_by(strips.len() / count + 1);
        sample
            .map(|&(row, column)| {
                self.strip_mismatch(row, column, vector(row / BLOCK_RAYS, column))
            })
            .sum()
    }

    fn overall_shift(&self, strips: &[(usize, usize)]) -> Vector {
        let shifts = (-6..=6).flat_map(|rays| (-16..=16).map(move |gates| Vector { rays, gates }));
        let mismatch = |shift: &Vector| self.sampled_mismatch(strips, 24, |_, _| *shift);
        std::iter::once(Vector::default())
            .chain(shifts)
            .min_by_key(mismatch)
            .unwrap_or_default()
    }

    /// Coarse to fine, within about 15 km.
    fn drift(&self, strips: &[(usize, usize)], compass: &Compass) -> Drift {
        let mut best = Drift::default();
        for (reach, step, count) in [(4, 12, 96), (1, 6, 192), (1, 3, 192), (1, 1, 192)] {
            let from = best;
            let around = (-reach..=reach).flat_map(|x| {
                (-reach..=reach).map(move |y| Drift {
                    east: from.east + x * step,
                    north: from.north + y * step,
                })
            });
            let mismatch = |drift: &Drift| {
                self.sampled_mismatch(strips, count, |row, column| {
                    compass.vector(*drift, row, column)
                })
            };
            best = std::iter::once(from)
                .chain(around)
                .min_by_key(mismatch)
                .unwrap_or(from);
        }
        best
    }
}

fn bits(vector: Vector, (left, above): (Vector, Vector)) -> f32 {
    let number = |step: i32| (2 * (2 * step.unsigned_abs() + 1).ilog2() + 1) as f32;
    match vector {
        _ if vector == left => 0.0,
        _ if vector == above => 3.0,
        _ => 4.0 + number(vector.rays - left.rays) + number(vector.gates - left.gates),
    }
}

/// `None` if the reference serves as well where it lies.
pub(super) fn estimate(plane: &Plane, raster: &Raster, reference: &Overlay) -> Option<Motion> {
    let (rows, extremes) = (plane.rays.len(), raster.extremes()?);
    let columns = (0..rows)
        .map(|row| raster.row(row).len())
        .max()?
        .div_ceil(BLOCK_GATES);
    let mut pair = Pair {
        current: Image::new(rows, columns * BLOCK_GATES),
        reference: Image::new(rows, columns * BLOCK_GATES),
    };
    let mut scratch = Vec::new();
    for row in 0..rows {
        pair.current.paint(row, raster.row(row), extremes);
        pair.reference
            .paint(row, reference.row(row, &mut scratch), extremes);
    }
    let (mut motion, mut saved, strips) = (Motion::still(plane), 0.0, pair.busy_strips(columns));
    let (overall, drift) = (
        pair.overall_shift(&strips),
        pair.drift(&strips, &motion.compass),
    );
    let drifted = pair.sampled_mismatch(&strips, 512, |row, column| {
        motion.compass.vector(drift, row, column)
    });
    if drifted < pair.sampled_mismatch(&strips, 512, |_, _| overall) {
        motion.drift = drift;
    }
    for block in 0..motion.offsets.len() {
        let (column, top) = (block % motion.columns, block / motion.columns * BLOCK_RAYS);
        let block_rows = top..rows.min(top + BLOCK_RAYS);
        let predictions = motion.predictions(block);
        let valid = if column < columns {
            block_rows
                .clone()
                .map(|row| pair.valid_gates(row, column))
                .sum()
        } else {
            0
        };
        if valid == 0 {
            motion.offsets[block] = predictions.0;
            continue;
        }
        let misfit = |vector: Vector| {
            let mismatch: u32 = block_rows
                .clone()
                .map(|row| pair.strip_mismatch(row, column, vector))
                .sum();
            WORTH * valid as f32 * ln(mismatch as f32 + 0.01)
        };
        let base = motion
            .compass
            .vector(motion.drift, block / motion.columns, column);
        let priced = |offset: Vector| (misfit(base + offset) + bits(offset, predictions), offset);
        let cheaper = |a: (f32, Vector), b: (f32, Vector)| if b.0 < a.0 { b } else { a };
        let mut best = [predictions.1, overall, Vector::default()]
            .into_iter()
            .map(priced)
            .fold(priced(predictions.0), cheaper);
        for _ in 0..8 {
            let from = best.1;
            let steps = [(0, 1), (0, -1), (1, 0), (-1, 0), (0, 4), (0, -4)];
            let around = steps
                .into_iter()
                .map(|(rays, gates)| from + Vector { rays, gates });
            best = around
                .filter(|vector| vector.is_in_range())
                .map(priced)
                .fold(best, cheaper);
            if best.1 == from {
                break;
            }
        }
        motion.offsets[block] = best.1;
        saved += misfit(Vector::default()) - best.0;
    }
    (saved > 24.0).then_some(motion)
}
