//! A UF layer of the same volume, seen in the file's own levels.

use super::plane_map::CheckedMap;
use crate::v1::records::{Layout, RecordSearch};
use crate::v1::{ArrayPlanes, Error, Level, Planar, Raster, Result, ensure};

/// Joins one of the file's planes to the layer's plane of the same rays and gates.
#[derive(Default)]
pub struct LayerLink {
    /// Its place in the map.
    pub plane: usize,
    /// Its place among the layer's planes of that field.
    pub source: usize,
    /// Ascending by the layer's level. Levels between two knots lie on the line between them.
    pub curve: Vec<Knot>,
}

#[derive(Clone, Copy, Default)]
pub struct Knot {
    pub theirs: Level,
    pub own: Level,
}

impl LayerLink {
    /// Converts one of the layer's levels to the file's own. The curve must not be empty.
    fn own_level(&self, theirs: Level) -> Level {
        if theirs == 0 {
            return 0;
        }
        let after = self.curve.partition_point(|knot| knot.theirs < theirs);
        let from = self.curve[after.saturating_sub(1)];
        let to = self.curve[after.min(self.curve.len() - 1)];
        let run = i64::from(to.theirs) - i64::from(from.theirs);
        if run == 0 {
            return from.own;
        }
        let rise = i64::from(to.own) - i64::from(from.own);
        let along = i64::from(theirs) - i64::from(from.theirs);
        (i64::from(from.own) + (2 * rise * along + run).div_euclid(2 * run)) as Level
    }
}

/// The linked planes. Each has the geometry of the file's plane.
pub(super) fn stack(
    layer: &[u8],
    search: RecordSearch,
    links: &[LayerLink],
    checked_map: &CheckedMap,
) -> Result<ArrayPlanes> {
    const UNLINKED: Error = Error::Damaged("a link names no plane");
    let layer = Planar::volume(layer, search).ok_or(Error::Damaged("its lower layer is not UF"))?;
    let mut layout = Layout::clone(&checked_map.layout);
    let mut rasters = Vec::new();
    for field in &mut layout.fields {
        field.planes.clear();
        rasters.push(Vec::new());
    }
    let is_in_order = links.is_sorted_by(|a, b| a.plane < b.plane);
    ensure(is_in_order, "its links are out of order")?;

    let mut levels = Vec::new();
    for link in links {
        let is_sound = link.curve.is_sorted_by_key(|knot| knot.theirs) && !link.curve.is_empty();
        ensure(is_sound, "a link has no curve")?;
        let plane = checked_map.map.planes.get(link.plane).ok_or(UNLINKED)?;
        let field = &mut layout.fields[plane.field];
        let theirs = layer.layout.field(field.name).ok_or(UNLINKED)?;
        let source = theirs.planes.get(link.source).ok_or(UNLINKED)?;
        let mut raster = Raster::default();
        for (ray, span) in source.rays.iter().zip(&plane.spans) {
            layer.read(theirs, ray, &mut levels);
            levels.truncate(span.gates);
            for level in &mut levels {
                *level = link.own_level(*level);
            }
            raster.push_row(&levels);
        }
        field.planes.push(checked_map.map.geometry(plane)?);
        rasters[plane.field].push(raster);
    }
    Ok(ArrayPlanes { layout, rasters })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_between_two_knots_lies_on_their_line() {
        let knot = |theirs, own| Knot { theirs, own };
        let link = LayerLink {
            curve: vec![knot(100, 1), knot(200, 3), knot(300, 103)],
            ..LayerLink::default()
        };
        let levels = [0, 7, 100, 124, 125, 200, 250, 999].map(|it| link.own_level(it));
        assert_eq!(levels, [0, 1, 1, 1, 2, 3, 53, 103]);
    }
}
