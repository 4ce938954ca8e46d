//! Choosing which earlier fields tell the most about a field.

use super::math::ln;
use crate::codec::align::{Overlay, nearest_plane};
use crate::codec::raster::{Level, Statistics};
use crate::codec::scene::Planes;

const CLASSES: usize = 10;
/// How far back to look, which keeps the work linear in the number of fields.
const CANDIDATES: usize = 16;

/// Up to two earlier fields, the more telling first.
pub(super) fn choose(planes: &Planes, field: usize) -> Vec<usize> {
    let mut scored: Vec<(f32, usize)> = (field.saturating_sub(CANDIDATES)..field)
        .map(|other| (0.0, other))
        .collect();
    if scored.len() > 1 {
        scored
            .iter_mut()
            .for_each(|(score, other)| *score = shared_information(planes, field, *other));
    }
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().take(2).map(|(_, other)| other).collect()
}

/// What a gate is like: missing, first after a gap, or a step of some size from the gate before.
fn step_class(row: &[Level], gate: usize, statistics: Statistics) -> usize {
    match (row.get(gate - 1), row.get(gate)) {
        (_, None | Some(0)) => 0,
        (None | Some(0), _) => 1,
        (Some(&before), Some(&level)) => {
            let step = (f32::from(level) - f32::from(before)) / (statistics.roughness + 0.01);
            2 + [-2.0, -0.8, -0.25, 0.0, 0.25, 0.8, 2.0]
                .iter()
                .filter(|&&edge| step > edge)
                .count()
        }
    }
}

/// The mutual information between the two fields' steps, over a sample of rays.
fn shared_information(planes: &Planes, field: usize, other: usize) -> f32 {
    let (own, candidate) = (&planes.layout.fields[field], &planes.layout.fields[other]);
    // Counted apart after a valid and after a missing gate, since the model knows that much anyway.
    let mut counts = [[[0u32; CLASSES]; CLASSES]; 2];
    let mut scratch = Vec::new();
    for (index, plane) in own
        .planes
        .iter()
        .enumerate()
        .step_by(own.planes.len() / 5 + 1)
    {
        let Some(at) = nearest_plane(candidate, plane, index, true) else {
            continue;
        };
        let (raster, overlay) = (
            planes.raster(field, index),
            Overlay::new(plane, &candidate.planes[at], planes.raster(other, at)),
        );
        let (statistics, their_statistics) = (raster.statistics(), overlay.raster.statistics());
        for row in (0..plane.rays.len()).step_by(plane.rays.len() / 24 + 1) {
            let (levels, theirs) = (raster.row(row), overlay.row(row, &mut scratch));
            for gate in 1..levels.len() {
                counts[usize::from(levels[gate - 1] != 0)][step_class(levels, gate, statistics)]
                    [step_class(theirs, gate, their_statistics)] += 1;
            }
        }
    }
    let weight = |count: u32| count as f32 * ln(count.max(1) as f32);
    let information = |counts: &[[u32; CLASSES]; CLASSES]| {
        let margins = (0..CLASSES).map(|class| {
            weight(counts[class].iter().sum()) + weight(counts.iter().map(|row| row[class]).sum())
        });
        let cells = counts.as_flattened();
        cells.iter().map(|&count| weight(count)).sum::<f32>() + weight(cells.iter().sum())
            - margins.sum::<f32>()
    };
    counts.iter().map(information).sum()
}
