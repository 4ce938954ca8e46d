//! Finding motion vectors that pay for their bits.
//!
//! A sample of strips is searched for a drift, and exhaustively for a shift of the whole
//! plane, which a local search would miss in noise. Each block then descends from the
//! best of its precedents.

use std::ops::Range;

use super::block_motion::{Motion, NearbyOffsets};
use super::global_shift::{GlobalShift, ShiftVectors};
use super::vector::{BLOCK_GATES, BLOCK_RAYS, MOST_GATES, Vector};
use crate::v1::encoder_options::Travel;
use crate::v1::model::prediction::math::ln;
use crate::v1::planes::align::Overlay;
use crate::v1::planes::raster::Raster;
use crate::v1::planes::word_levels::Level;
use crate::v1::records::Plane;

/// A margin that has room for a block's share of the global shift and its own offset together.
const MARGIN: usize = 2 * MOST_GATES as usize;
/// The most that one gate adds to a block's mismatch; a gate valid on one side only adds this.
const WORST_GATE: u8 = 32;
/// Bits saved per valid gate when a block's mismatch falls by a factor of e. It is small
/// because most of a gate is noise that no reference predicts.
const WORTH: f32 = 0.08;
/// Keeps the logarithm of a perfect match finite.
const LEAST_MISMATCH: f32 = 0.01;
/// About what it costs to say that a plane has motion at all.
const LEAST_SAVED_BITS: f32 = 24.0;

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

    /// Missing gates get shade zero, and the others are spread from [`WORST_GATE`] up.
    fn paint(&mut self, row: usize, levels: &[Level], (least, most): (Level, Level)) {
        const GAIN_BITS: u32 = 16;
        let gain = (u32::from(u8::MAX - WORST_GATE) << GAIN_BITS) / (u32::from(most - least) + 1);
        let shades = &mut self.shades[row * self.stride + MARGIN..(row + 1) * self.stride];
        for (shade, &level) in shades.iter_mut().zip(levels) {
            let scaled = (u32::from(level.max(least).min(most) - least) * gain) >> GAIN_BITS;
            *shade = if level == 0 {
                0
            } else {
                WORST_GATE + scaled as u8
            };
        }
    }

    #[inline]
    fn shades_of(&self, strip: Strip, shift: i32) -> &[u8] {
        let start = strip.row * self.stride + MARGIN + strip.column * BLOCK_GATES;
        &self.shades[start.wrapping_add_signed(shift as isize)..][..BLOCK_GATES]
    }
}

/// One ray of one block.
#[derive(Clone, Copy)]
struct Strip {
    row: usize,
    column: usize,
}

struct Search {
    current: Image,
    reference: Image,
    /// Columns of blocks that have any weather.
    columns: usize,
    /// Some of the strips that hold weather.
    busy: Vec<Strip>,
}

impl Search {
    /// `None` for a plane with no valid gate.
    fn new(rows: usize, raster: &Raster, reference: &Overlay) -> Option<Self> {
        const ROW_STRIDE: usize = 3;
        const BUSY_GATES: usize = 4;
        let extremes = raster.extremes()?;
        let reach = (0..rows).map(|row| raster.row(row).len()).max()?;
        let columns = reach.div_ceil(BLOCK_GATES);
        let mut search = Self {
            current: Image::new(rows, columns * BLOCK_GATES),
            reference: Image::new(rows, columns * BLOCK_GATES),
            columns,
            busy: Vec::new(),
        };
        let mut scratch = Vec::new();
        for row in 0..rows {
            search.current.paint(row, raster.row(row), extremes);
            search
                .reference
                .paint(row, reference.row(row, &mut scratch), extremes);
        }
        for row in (0..rows).step_by(ROW_STRIDE) {
            for column in 0..columns {
                let strip = Strip { row, column };
                if search.valid_gates(strip) >= BUSY_GATES {
                    search.busy.push(strip);
                }
            }
        }
        Some(search)
    }

    #[inline]
    fn mismatch(&self, strip: Strip, vector: Vector) -> u32 {
        let source = Strip {
            row: vector.source_row(strip.row, self.current.rows),
            column: strip.column,
        };
        let now = self.current.shades_of(strip, 0);
        let before = self.reference.shades_of(source, vector.gates);
        let gaps = now
            .iter()
            .zip(before)
            .map(|(&now, &before)| now.abs_diff(before));
        // A narrow sum lets the compiler take many gates at once.
        gaps.map(|gap| u16::from(gap.min(WORST_GATE)))
            .sum::<u16>()
            .into()
    }

    fn valid_gates(&self, strip: Strip) -> usize {
        let shades = self.current.shades_of(strip, 0);
        shades
            .iter()
            .map(|&shade| u8::from(shade != 0))
            .sum::<u8>()
            .into()
    }

    /// The mismatch of about `count` of the busy strips, each moved by its own vector.
    fn sampled_mismatch(&self, count: usize, vector: impl Fn(Strip) -> Vector) -> u32 {
        let sample = self.busy.iter().step_by(self.busy.len() / count + 1);
        sample
            .map(|&strip| self.mismatch(strip, vector(strip)))
            .sum()
    }

    fn drifted_mismatch(&self, count: usize, drift: GlobalShift, compass: &ShiftVectors) -> u32 {
        self.sampled_mismatch(count, |strip| {
            compass.vector(drift, strip.row / BLOCK_RAYS, strip.column)
        })
    }

    fn overall_shift(&self) -> Vector {
        const RAYS: i32 = 6;
        const GATES: i32 = 16;
        const STRIPS: usize = 24;
        // Of equals, the first wins.
        let mut shifts = vec![Vector::default()];
        for rays in -RAYS..=RAYS {
            shifts.extend((-GATES..=GATES).map(|gates| Vector { rays, gates }));
        }
        let mismatch = |&shift: &Vector| self.sampled_mismatch(STRIPS, |_| shift);
        shifts.into_iter().min_by_key(mismatch).unwrap_or_default()
    }

    /// Coarse to fine, within about 15 km of `start`.
    fn drift(&self, start: GlobalShift, compass: &ShiftVectors) -> GlobalShift {
        struct Pass {
            reach: i32,
            step: i32,
            strips: usize,
        }
        const PASSES: [Pass; 4] = [
            Pass {
                reach: 4,
                step: 12,
                strips: 96,
            },
            Pass {
                reach: 1,
                step: 6,
                strips: 192,
            },
            Pass {
                reach: 1,
                step: 3,
                strips: 192,
            },
            Pass {
                reach: 1,
                step: 1,
                strips: 192,
            },
        ];
        let mut best = start;
        for Pass {
            reach,
            step,
            strips,
        } in PASSES
        {
            let mut drifts = vec![best];
            for east in -reach..=reach {
                for north in -reach..=reach {
                    drifts.push(GlobalShift {
                        east: best.east + east * step,
                        north: best.north + north * step,
                    });
                }
            }
            let mismatch = |&drift: &GlobalShift| self.drifted_mismatch(strips, drift, compass);
            best = drifts.into_iter().min_by_key(mismatch).unwrap_or(best);
        }
        best
    }
}

/// One block of a search.
struct Block<'a> {
    search: &'a Search,
    rows: Range<usize>,
    column: usize,
    valid_gates: usize,
    /// Its share of the drift.
    base: Vector,
    precedents: NearbyOffsets,
}

/// An offset, and the bits that it and its block's gates would take.
#[derive(Clone, Copy)]
struct CostedOffset {
    offset: Vector,
    bits: f32,
}

impl CostedOffset {
    fn consider(&mut self, other: Self) {
        if other.bits < self.bits {
            *self = other;
        }
    }
}

impl<'a> Block<'a> {
    fn new(search: &'a Search, motion: &Motion, index: usize) -> Self {
        let block_row = index / motion.columns;
        let column = index % motion.columns;
        let top = block_row * BLOCK_RAYS;
        let rows = top..search.current.rows.min(top + BLOCK_RAYS);
        let mut valid_gates = 0;
        if column < search.columns {
            valid_gates = rows
                .clone()
                .map(|row| search.valid_gates(Strip { row, column }))
                .sum();
        }
        Self {
            search,
            rows,
            column,
            valid_gates,
            base: motion.compass.vector(motion.drift, block_row, column),
            precedents: motion.precedents(index),
        }
    }

    /// An estimate of the bits that the block's gates would take, apart from a constant.
    fn gate_bits(&self, vector: Vector) -> f32 {
        let strips = self.rows.clone().map(|row| Strip {
            row,
            column: self.column,
        });
        let mismatch: u32 = strips
            .map(|strip| self.search.mismatch(strip, vector))
            .sum();
        WORTH * self.valid_gates as f32 * ln(mismatch as f32 + LEAST_MISMATCH)
    }

    /// Roughly what [`Motion::code`] spends.
    fn offset_bits(&self, offset: Vector) -> f32 {
        const AS_ABOVE: f32 = 3.0;
        const AS_NEITHER: f32 = 4.0;
        let NearbyOffsets { left, above } = self.precedents;
        let step_bits = |step: i32| (2 * (2 * step.unsigned_abs() + 1).ilog2() + 1) as f32;
        if offset == left {
            0.0
        } else if offset == above {
            AS_ABOVE
        } else {
            AS_NEITHER + step_bits(offset.rays - left.rays) + step_bits(offset.gates - left.gates)
        }
    }

    fn price(&self, offset: Vector) -> CostedOffset {
        CostedOffset {
            offset,
            bits: self.gate_bits(self.base + offset) + self.offset_bits(offset),
        }
    }

    fn descend(&self, overall: Vector) -> CostedOffset {
        const MOST_ROUNDS: usize = 8;
        /// In rays and gates.
        const STEPS: [(i32, i32); 6] = [(0, 1), (0, -1), (1, 0), (-1, 0), (0, 4), (0, -4)];
        let mut best = self.price(self.precedents.left);
        for start in [self.precedents.above, overall, Vector::default()] {
            best.consider(self.price(start));
        }
        for _ in 0..MOST_ROUNDS {
            let from = best.offset;
            for (rays, gates) in STEPS {
                let offset = from + Vector { rays, gates };
                if offset.is_in_range() {
                    best.consider(self.price(offset));
                }
            }
            if best.offset == from {
                break;
            }
        }
        best
    }
}

/// `None` if the reference serves as well where it lies.
pub(crate) fn estimate(
    plane: &Plane,
    raster: &Raster,
    reference: &Overlay,
    travel: Option<Travel>,
) -> Option<Motion> {
    /// On this many strips, the global shift must beat a plain shift in rays and gates.
    const FINAL_STRIPS: usize = 512;
    let search = Search::new(plane.rays.len(), raster, reference)?;
    let mut motion = Motion::still(plane);
    let overall = search.overall_shift();
    let mut least_mismatch = search.sampled_mismatch(FINAL_STRIPS, |_| overall);
    for start in [GlobalShift::default()]
        .into_iter()
        .chain(travel.map(GlobalShift::after))
    {
        let drift = search.drift(start, &motion.compass);
        let mismatch = search.drifted_mismatch(FINAL_STRIPS, drift, &motion.compass);
        if mismatch < least_mismatch {
            least_mismatch = mismatch;
            motion.drift = drift;
        }
    }

    let mut saved_bits = 0.0;
    for index in 0..motion.offsets.len() {
        let block = Block::new(&search, &motion, index);
        if block.valid_gates == 0 {
            motion.offsets[index] = block.precedents.left;
            continue;
        }
        let best = block.descend(overall);
        motion.offsets[index] = best.offset;
        saved_bits += block.gate_bits(Vector::default()) - best.bits;
    }
    if saved_bits > LEAST_SAVED_BITS {
        Some(motion)
    } else {
        None
    }
}
