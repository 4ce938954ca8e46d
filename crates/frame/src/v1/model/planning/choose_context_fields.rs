//! Choosing which earlier fields tell the most about a field.

use super::field_plan::SIBLINGS;
use crate::v1::model::prediction::math::ln;
use crate::v1::planes::align::SearchScope;
use crate::v1::planes::plane_set::Planes;
use crate::v1::planes::raster::Statistics;
use crate::v1::planes::word_levels::Level;

/// How far back to look, which keeps the work linear in the number of fields.
const CANDIDATES: usize = 16;
const SAMPLE_PLANES: usize = 5;
const SAMPLE_RAYS: usize = 24;

/// A gate is missing, or the first after a gap, or a step that lies between two of the edges.
const MISSING: usize = 0;
const AFTER_GAP: usize = 1;
const FIRST_STEP: usize = 2;
/// In units of the plane's usual step.
const STEP_EDGES: [f32; 7] = [-2.0, -0.8, -0.25, 0.0, 0.25, 0.8, 2.0];
const CLASSES: usize = FIRST_STEP + STEP_EDGES.len() + 1;
const LEAST_ROUGHNESS: f32 = 0.01;

/// How often each class of one field meets each class of another.
type Counts = [[u32; CLASSES]; CLASSES];

/// Up to two earlier fields, the more telling first.
pub(crate) fn choose(planes: &Planes, field: usize) -> Vec<usize> {
    let candidates = field.saturating_sub(CANDIDATES)..field;
    if candidates.len() <= 1 {
        return candidates.collect();
    }
    let score = |other| (shared_information(planes, field, other), other);
    let mut scored: Vec<(f32, usize)> = candidates.map(score).collect();
    scored.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    scored
        .into_iter()
        .take(SIBLINGS)
        .map(|(_, other)| other)
        .collect()
}

fn class(row: &[Level], gate: usize, statistics: Statistics) -> usize {
    let Some(&level @ 1..) = row.get(gate) else {
        return MISSING;
    };
    let before = row[gate - 1];
    if before == 0 {
        return AFTER_GAP;
    }
    let step = (f32::from(level) - f32::from(before)) / (statistics.roughness + LEAST_ROUGHNESS);
    FIRST_STEP + STEP_EDGES.iter().filter(|&&edge| step > edge).count()
}

/// The mutual information between the two fields' steps, over a sample of rays.
fn shared_information(planes: &Planes, field: usize, other: usize) -> f32 {
    let own = planes.of_field(field);
    // Counted apart after a missing and after a valid gate, since the model knows that anyway.
    let mut counts: [Counts; 2] = Default::default();
    let mut scratch = Vec::new();
    for (index, plane) in own
        .iter()
        .enumerate()
        .step_by(own.len() / SAMPLE_PLANES + 1)
    {
        let Some(overlay) = planes.overlay(other, plane, index, SearchScope::Siblings) else {
            continue;
        };
        let raster = planes.raster(field, index);
        let statistics = raster.statistics();
        let their_statistics = overlay.raster.statistics();
        for row in (0..plane.rays.len()).step_by(plane.rays.len() / SAMPLE_RAYS + 1) {
            let levels = raster.row(row);
            let their_levels = overlay.row(row, &mut scratch);
            for gate in 1..levels.len() {
                let follows_valid = usize::from(levels[gate - 1] != 0);
                let ours = class(levels, gate, statistics);
                let theirs = class(their_levels, gate, their_statistics);
                counts[follows_valid][ours][theirs] += 1;
            }
        }
    }
    counts.iter().map(information).sum()
}

/// In nats, for all the counted gates together.
fn information(counts: &Counts) -> f32 {
    let weight = |count: u32| count as f32 * ln(count.max(1) as f32);
    let margin = |class: usize| {
        let row_total = counts[class].iter().sum();
        let column_total = counts.iter().map(|row| row[class]).sum();
        weight(row_total) + weight(column_total)
    };
    let cells = counts.as_flattened();
    let joint: f32 = cells.iter().map(|&count| weight(count)).sum();
    let margins: f32 = (0..CLASSES).map(margin).sum();
    joint + weight(cells.iter().sum()) - margins
}
