//! Lays an inventory's sweeps and fields out as planes.

use uflink_frame::recipe::{Plane, Sweep};
use uflink_frame::v1::records::{DEGREE, FULL_CIRCLE, FieldName, MOST_RAYS};

use super::catalogue::{Candidate, Catalogue};
use crate::formats::array_based::{Inventory, RayGroup};
use crate::scan::{Ranges, SweepMode};

/// The model takes range as an input, so gates that cannot be placed are given a radar's.
pub(super) const USUAL_RANGES: Ranges = Ranges {
    first_gate_m: 0.0,
    spacing_m: 250.0,
};
/// One plane is coded by one thread. So if a file has fewer planes than this, large ones are cut.
const FEW_PLANES: usize = 4;
const CUT_GATES: usize = 1 << 20;

/// The catalogue must be empty.
pub(super) fn add<'a>(inventory: &'a Inventory, catalogue: &mut Catalogue<'a>) {
    let names = inventory.field_names();
    let has_few_planes = inventory.moments().count() < FEW_PLANES;
    catalogue.map.blocks.clone_from(&inventory.blocks);
    for group in &inventory.ray_groups {
        let angles = moving_angles(group);
        let mut most_rays = MOST_RAYS;
        if has_few_planes {
            let spans = group.moments.iter().flat_map(|moment| &moment.spans);
            let gates: usize = spans.map(|span| span.gates).sum();
            let cuts = (gates / group.moments.len() / CUT_GATES).max(1);
            most_rays = most_rays.min(angles.len().div_ceil(cuts));
        }
        for (part, angles) in angles.chunks(most_rays).enumerate() {
            for moment in &group.moments {
                let spans = &moment.spans[part * most_rays..][..angles.len()];
                if spans.iter().all(|it| it.gates == 0) {
                    continue;
                }
                let ranges = moment.ranges.unwrap_or(USUAL_RANGES).rounded();
                let plane = Plane {
                    field: catalogue.add_candidate(Candidate {
                        name: FieldName(names[moment.quantity].0),
                        array_name: "",
                        cell: moment.cell,
                        missing: &moment.meaning.missing,
                        is_series: false,
                    }),
                    sweep: catalogue.map.sweeps.len(),
                    block: moment.block,
                    first_gate_m: ranges.first_gate_m as i32,
                    spacing_m: ranges.spacing_m as i32,
                    spans: spans.to_vec(),
                };
                catalogue.add_plane(plane, Some(moment));
            }
            catalogue.map.sweeps.push(Sweep {
                is_rhi: group.mode == SweepMode::Rhi,
                held_angle: in_parts(group.held_angle) as i16,
                angles: angles.to_vec(),
            });
        }
    }
}

fn in_parts(degrees: f64) -> i32 {
    (degrees * f64::from(DEGREE)).round() as i32
}

/// Each ray goes on by the usual step for as long as that keeps it near its true angle.
/// The jitter would cost more bytes than it saves.
fn moving_angles(group: &RayGroup) -> Vec<i32> {
    let is_rhi = group.mode == SweepMode::Rhi;
    let true_angles = group
        .rays
        .iter()
        .map(|it| if is_rhi { it.elevation } else { it.azimuth });
    let mut angles: Vec<i32> = true_angles
        .map(|it| in_parts(it).rem_euclid(FULL_CIRCLE))
        .collect();
    let mut steps: Vec<i32> = angles.windows(2).map(|it| turn(it[0], it[1])).collect();
    steps.sort_unstable();
    let Some(&step) = steps.get(steps.len() / 2) else {
        return angles;
    };
    for ray in 1..angles.len() {
        let expected = (angles[ray - 1] + step).rem_euclid(FULL_CIRCLE);
        if 4 * turn(expected, angles[ray]).abs() <= step.abs() {
            angles[ray] = expected;
        }
    }
    angles
}

/// The shorter way round.
pub(super) fn turn(from: i32, to: i32) -> i32 {
    (to - from + FULL_CIRCLE / 2).rem_euclid(FULL_CIRCLE) - FULL_CIRCLE / 2
}
