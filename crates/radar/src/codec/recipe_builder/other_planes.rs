//! Lays the arrays that are no radar's fields out as planes.

use uflink_frame::arrays::{Extent, Span};
use uflink_frame::recipe::{MOST_PLANNED_FIELDS, Plane, Sweep, UNNAMED};
use uflink_frame::v1::records::{MOST_PLANES, MOST_RAYS};

use super::catalogue::{Candidate, Catalogue};
use super::radar_planes::USUAL_RANGES;
use crate::formats::array_based::OtherArray;

/// An array that takes fewer bytes in the file cannot pay for its place in a recipe.
const FEWEST_STORED_BYTES: usize = 200;
/// Each row takes a few bytes of the recipe, so an array with more has several rows to a ray.
const MOST_ARRAY_RAYS: usize = 1 << 16;
/// Of all the arrays together.
const MOST_FILE_RAYS: usize = 1 << 19;
const MOST_GATES_A_RAY: usize = u16::MAX as usize;
/// The length of a ray of an array that has no rows of its own, or whose rows are too long.
const SERIES_GATES: usize = 4096;
/// A table is at least this large both ways.
const SMALLEST_SIDE: usize = 8;
/// Slices with fewer rows are put together in one plane.
const FEWEST_SLICE_ROWS: usize = 32;

pub(super) fn add<'a>(arrays: &'a [OtherArray], catalogue: &mut Catalogue<'a>) {
    let radar_rays: usize = catalogue.map.planes.iter().map(|it| it.spans.len()).sum();
    let mut rays_left = MOST_FILE_RAYS.saturating_sub(radar_rays);
    for array in arrays {
        let stored = array.block.stored_bytes();
        if stored < FEWEST_STORED_BYTES {
            continue;
        }
        let spans = spans_of(array);
        if spans.len() <= rays_left && add_array(array, &spans, catalogue) {
            rays_left -= spans.len();
        }
    }
}

fn spans_of(array: &OtherArray) -> Vec<Span> {
    let Extent { rows, columns } = array.block.size;
    let mut width = columns * rows.div_ceil(MOST_ARRAY_RAYS);
    if width > MOST_GATES_A_RAY || columns == 1 {
        width = SERIES_GATES.max((rows * columns).div_ceil(MOST_ARRAY_RAYS));
    }
    let span = |first: usize| Span {
        start: first * array.cell.bytes(),
        gates: width.min(rows * columns - first),
    };
    (0..rows * columns).step_by(width).map(span).collect()
}

/// Returns whether the recipe has room for it.
fn add_array<'a>(array: &'a OtherArray, spans: &[Span], catalogue: &mut Catalogue<'a>) -> bool {
    let Extent { rows, columns } = array.block.size;
    let mut rays_a_plane = MOST_RAYS;
    let has_large_slices = (FEWEST_SLICE_ROWS..=MOST_RAYS).contains(&array.slice_rows);
    if has_large_slices && spans.len() == rows {
        // Half of the sweeps are left for other arrays.
        let slices = (rows / array.slice_rows).div_ceil(MOST_PLANES / 2).max(1);
        rays_a_plane = rays_a_plane.min(slices * array.slice_rows);
    }
    let candidate = Candidate {
        name: UNNAMED,
        array_name: &array.name,
        cell: array.cell,
        missing: &array.missing,
        is_series: rows.min(columns) < SMALLEST_SIDE,
    };
    let known = catalogue.place_of(&candidate);
    let earlier_planes = known.map_or(0, |field| catalogue.planes_of(field).count());
    let planes = Vec::from_iter(spans.chunks(rays_a_plane).zip(earlier_planes..));
    let mut sweeps = Vec::new();
    for &(spans, place) in &planes {
        sweeps.extend(sweep_for(
            spans.len(),
            place,
            candidate.is_series,
            catalogue,
        ));
    }
    let has_room = sweeps.len() == planes.len()
        && earlier_planes + planes.len() <= MOST_PLANES
        && catalogue.candidates.len() < MOST_PLANNED_FIELDS
        && spans[0].gates <= MOST_GATES_A_RAY;
    if !has_room {
        return false;
    }

    let field = catalogue.add_candidate(candidate);
    for ((spans, _), sweep) in planes.into_iter().zip(sweeps) {
        let beside = catalogue.map.planes.iter().find(|it| it.sweep == sweep);
        let plane = Plane {
            field,
            sweep,
            block: catalogue.map.blocks.len(),
            first_gate_m: beside.map_or(USUAL_RANGES.first_gate_m as i32, |it| it.first_gate_m),
            spacing_m: beside.map_or(USUAL_RANGES.spacing_m as i32, |it| it.spacing_m),
            spans: spans.to_vec(),
        };
        catalogue.add_plane(plane, None);
    }
    catalogue.map.blocks.push(array.block.clone());
    true
}

/// The sweep of a field's `place`th plane. Arrays of one shape share their sweeps, also with a
/// radar's fields, so that one can be the context of another. `None` if there are too many.
fn sweep_for(
    rays: usize,
    place: usize,
    is_series: bool,
    catalogue: &mut Catalogue,
) -> Option<usize> {
    let sweeps = &mut catalogue.map.sweeps;
    if sweeps.get(place).is_some_and(|it| it.angles.len() == rays) {
        return Some(place);
    }
    let mut fitting = (0..sweeps.len()).filter(|&sweep| sweeps[sweep].angles.len() == rays);
    if let Some(sweep) = fitting.nth(if is_series { 0 } else { place }) {
        return Some(sweep);
    }
    if sweeps.len() == MOST_PLANES {
        return None;
    }
    sweeps.push(Sweep {
        angles: (0..rays as i32).collect(),
        ..Sweep::default()
    });
    Some(sweeps.len() - 1)
}
