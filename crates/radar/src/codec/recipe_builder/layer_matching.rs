//! Matching a file's planes with those of a UF layer that was made from it.

use uflink_frame::recipe::{Field, FieldCoder, Knot, LayerLink, Numbering};
use uflink_frame::v1::records::{self, DEGREE, RecordSearch};
use uflink_frame::v1::{Level, Planar, level_of};

use super::catalogue::Mapped;
use super::radar_planes::turn;
use crate::formats::array_based::{Moment, Scaling, word_of};

/// A curve that is no line has about this many knots at the most.
const MOST_KNOTS: usize = 256;
/// A layer's held angle is its rays' median, which on a ship strays from the one that was set.
/// For an RHI it may be anything, since a tail radar holds no azimuth.
const SAME_TILT: u16 = DEGREE as u16 / 2;

/// Empty if the layer is not UF, or has none of these planes.
pub(super) fn links(
    layer: &[u8],
    search: RecordSearch,
    mapped: &Mapped,
    fields: &[Field],
) -> Vec<LayerLink> {
    let Some(layer) = Planar::volume(layer, search) else {
        return Vec::new();
    };
    let mut links = Vec::new();
    // A layer keeps its planes' order, so each field's search goes on from its last match.
    let mut cursors = vec![0; fields.len()];
    for (index, plane) in mapped.map.planes.iter().enumerate() {
        let field = &fields[plane.field];
        let sweep = &mapped.map.sweeps[plane.sweep];
        let (Some(theirs), Some(moment)) = (layer.layout.field(field.name), mapped.moments[index])
        else {
            continue;
        };
        if field.plan.coder == FieldCoder::Cells {
            continue;
        }
        let is_same = |source: &records::Plane| {
            source.rays.len() == plane.spans.len()
                && (source.first_gate_m, source.spacing_m) == (plane.first_gate_m, plane.spacing_m)
                && (sweep.is_rhi || source.held_angle.abs_diff(sweep.held_angle) <= SAME_TILT)
                && turn(source.rays[0].angle, sweep.angles[0]).abs() <= 1
        };
        let cursor = &mut cursors[plane.field];
        let Some(source) = (*cursor..theirs.planes.len()).find(|&it| is_same(&theirs.planes[it]))
        else {
            continue;
        };
        *cursor = source + 1;
        let scale = theirs.planes[source].rays[0].scale;
        let curve = curve(moment, &field.numbering, scale);
        if !curve.is_empty() {
            links.push(LayerLink {
                plane: index,
                source,
                curve,
            });
        }
    }
    links
}

/// From the layer's levels to the field's own.
fn curve(moment: &Moment, numbering: &Numbering, scale: i16) -> Vec<Knot> {
    let knot = |own: Level| {
        let word = word_of(moment.value(numbering.key(own))?, scale)?;
        Some(Knot {
            theirs: level_of(word),
            own,
        })
    };
    let mut knots: Vec<Knot> = (1..=numbering.last_level()).filter_map(knot).collect();
    knots.sort_by_key(|knot| knot.theirs);
    let Some(&last) = knots.last() else {
        return knots;
    };
    let is_line =
        matches!(moment.meaning.scaling, Scaling::Linear { .. }) && !numbering.has_palette();
    let stride = if is_line {
        knots.len()
    } else {
        knots.len().div_ceil(MOST_KNOTS)
    };
    knots.into_iter().step_by(stride).chain([last]).collect()
}
