//! One pass over a file's arrays, which proves that each packs again and keeps what the choices
//! need: a histogram and a sample of each field.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use uflink_frame::arrays::{Cell, Unpacker};
use uflink_frame::parallel::each_in_parallel;
use uflink_frame::recipe::{Numbering, Plane};

use super::catalogue::Catalogue;
use super::histogram::Histogram;

/// Narrow cells need no palette, so their histogram counts only one ray in this many.
const RAY_STRIDE: usize = 8;
/// A field's sample has about this many gates.
const SAMPLE_GATES: usize = 80_000;

/// The places of a sweep and of one of its rays.
pub(super) type RayId = (usize, usize);

#[derive(Default)]
pub(super) struct Surveyed {
    pub histogram: Histogram,
    /// The cells of some rays. Every field has the same rays of a sweep, and at the same ranges.
    pub rays: BTreeMap<RayId, Vec<u8>>,
}

/// How one sweep is sampled.
#[derive(Clone, Copy)]
struct Sampling<'a> {
    stride: usize,
    /// The plane at whose ranges all the others are sampled.
    pattern: &'a Plane,
}

/// One for each candidate. The catalogue's blocks lose the pieces that would not pack again.
pub(super) fn survey(
    catalogue: &mut Catalogue,
    unpacker: &Unpacker,
    threads: usize,
) -> Vec<Surveyed> {
    let planes = &catalogue.map.planes;
    let mut gates = vec![0; catalogue.candidates.len()];
    let mut planes_in = vec![BTreeMap::<usize, Vec<&Plane>>::new(); catalogue.map.blocks.len()];
    for plane in planes {
        gates[plane.field] += plane.spans.iter().map(|span| span.gates).sum::<usize>();
        planes_in[plane.block]
            .entry(plane.field)
            .or_default()
            .push(plane);
    }
    let mut samplings = BTreeMap::new();
    for pattern in planes {
        let stride = gates[pattern.field].div_ceil(SAMPLE_GATES);
        samplings
            .entry(pattern.sweep)
            .or_insert(Sampling { stride, pattern });
    }

    let surveys = Vec::from_iter(gates.iter().map(|_| Mutex::new(Surveyed::default())));
    let mut blocks = Vec::from_iter(catalogue.map.blocks.iter_mut().zip(planes_in));
    blocks.retain(|(block, fields)| !block.pieces.is_empty() && !fields.is_empty());
    let all_bytes: usize = blocks.iter().map(|(block, _)| block.length()).sum();
    each_in_parallel(blocks, threads, |(block, fields)| {
        let own_threads = (threads * block.length()).div_ceil(all_bytes);
        let unpacked = unpacker.prove_and_unpack(block, own_threads);
        if block.pieces.is_empty() {
            return;
        }
        for (field, planes) in fields {
            let cell = catalogue.candidates[field].cell;
            let histogram = histogram_of(&planes, cell, &unpacked.array);
            let mut surveyed = surveys[field]
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            surveyed.histogram.absorb(histogram);
            for plane in planes {
                let sampling = samplings[&plane.sweep];
                sampling.add_rays(plane, cell, &unpacked.array, &mut surveyed.rays);
            }
        }
    });
    let finished = |it: Mutex<Surveyed>| it.into_inner().unwrap_or_else(PoisonError::into_inner);
    surveys.into_iter().map(finished).collect()
}

fn histogram_of(planes: &[&Plane], cell: Cell, array: &[u8]) -> Histogram {
    let spans = planes.iter().flat_map(|plane| &plane.spans);
    let mut stride = RAY_STRIDE.min(spans.clone().count());
    if Numbering::needs_palette(cell) {
        stride = 1;
    }
    let mut histogram = Histogram::default();
    let rows = spans.step_by(stride).map(|span| &array[span.bytes(cell)]);
    histogram.add(cell, rows, stride);
    histogram
}

impl Sampling<'_> {
    fn add_rays(
        self,
        plane: &Plane,
        cell: Cell,
        array: &[u8],
        rays: &mut BTreeMap<RayId, Vec<u8>>,
    ) {
        // Each sweep starts at another ray, so that the sample looks in all directions.
        let first = plane.sweep * 7 % self.stride.min(plane.spans.len());
        for (ray, span) in plane
            .spans
            .iter()
            .enumerate()
            .skip(first)
            .step_by(self.stride)
        {
            let cells = &array[span.bytes(cell)];
            rays.entry((plane.sweep, ray))
                .or_insert_with(|| self.at_its_ranges(plane, cell, cells));
        }
    }

    fn at_its_ranges(self, plane: &Plane, cell: Cell, cells: &[u8]) -> Vec<u8> {
        let start_m = i64::from(self.pattern.first_gate_m) - i64::from(plane.first_gate_m);
        let spacing_m = i64::from(plane.spacing_m);
        if start_m == 0 && self.pattern.spacing_m == plane.spacing_m {
            return cells.to_vec();
        }
        let nearest_cell = |gate: i64| {
            let metres = start_m + gate * i64::from(self.pattern.spacing_m);
            let nearest = ((metres + spacing_m / 2) / spacing_m).max(0);
            cells.chunks_exact(cell.bytes()).nth(nearest as usize)
        };
        let gates = 0..self.pattern.spans[0].gates as i64;
        gates.map_while(nearest_cell).flatten().copied().collect()
    }
}
