//! Turns an inventory's sweeps and fields into a recipe's map of planes.

use uflink_frame::arrays::Block;
use uflink_frame::recipe::{Field, Map, Plane, Sweep};
use uflink_frame::v1::records::{DEGREE, FULL_CIRCLE, FieldName, MOST_RAYS};

use crate::formats::array_based::{Inventory, Moment, RayGroup};
use crate::scan::{Ranges, SweepMode};

/// The model takes range as an input, so gates that cannot be placed are given a radar's.
const USUAL_RANGES: Ranges = Ranges {
    first_gate_m: 0.0,
    spacing_m: 250.0,
};

/// A map, and for each of its planes, what the inventory says of it.
pub(super) struct Mapped<'a> {
    pub map: Map,
    pub moments: Vec<&'a Moment>,
}

pub(super) fn field_names(inventory: &Inventory) -> Vec<FieldName> {
    let names = inventory.field_names().into_iter();
    names.map(|name| FieldName(name.0)).collect()
}

/// The planes of these fields, and those of `blocks` that hold them. A block with no pieces is
/// left out.
pub(super) fn map<'a>(inventory: &'a Inventory, blocks: &[Block], fields: &[Field]) -> Mapped<'a> {
    let names = field_names(inventory);
    let field_of = |moment: &Moment| {
        let is_own = |field: &Field| {
            field.name == names[moment.quantity] && field.numbering.cell == moment.cell
        };
        fields.iter().position(is_own)
    };
    let mut map = Map::default();
    let mut moments = Vec::new();
    let mut places = vec![None; blocks.len()];
    for group in &inventory.ray_groups {
        let angles = moving_angles(group);
        for (part, angles) in angles.chunks(MOST_RAYS).enumerate() {
            for moment in &group.moments {
                let spans = &moment.spans[part * MOST_RAYS..][..angles.len()];
                let block = &blocks[moment.block];
                let is_empty = block.pieces.is_empty() || spans.iter().all(|it| it.gates == 0);
                if is_empty {
                    continue;
                }
                let Some(field) = field_of(moment) else {
                    continue;
                };
                if places[moment.block].is_none() {
                    places[moment.block] = Some(map.blocks.len());
                    map.blocks.push(block.clone());
                }
                let ranges = moment.ranges.unwrap_or(USUAL_RANGES).rounded();
                map.planes.push(Plane {
                    field,
                    sweep: map.sweeps.len(),
                    block: places[moment.block].unwrap_or(0),
                    first_gate_m: ranges.first_gate_m as i32,
                    spacing_m: ranges.spacing_m as i32,
                    spans: spans.to_vec(),
                });
                moments.push(moment);
            }
            map.sweeps.push(Sweep {
                is_rhi: group.mode == SweepMode::Rhi,
                held_angle: in_parts(group.held_angle) as i16,
                angles: angles.to_vec(),
            });
        }
    }
    Mapped { map, moments }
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
