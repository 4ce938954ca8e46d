//! A UF layer of the same volume, seen in the file's own levels.

use super::plane_map::CheckedMap;
use crate::v1::records::{self, RecordSearch};
use crate::v1::{Error, Level, Planar, Raster, Result, ensure};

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

/// A layer, and the links to its planes.
pub(super) struct LowerLayer<'a> {
    layer: Planar<'a>,
    links: &'a [LayerLink],
}

/// Some of one field's linked planes. Each has the geometry of the file's plane.
#[derive(Default)]
pub(super) struct LinkedPlanes {
    pub planes: Vec<records::Plane>,
    pub rasters: Vec<Raster>,
}

const UNLINKED: Error = Error::Damaged("a link names no plane");

impl<'a> LowerLayer<'a> {
    pub(super) fn open(
        layer: &'a [u8],
        search: RecordSearch,
        links: &'a [LayerLink],
        own: &CheckedMap,
    ) -> Result<Self> {
        let layer = Planar::volume(layer, search);
        let layer = layer.ok_or(Error::Damaged("its lower layer is not UF"))?;
        let is_in_order = links.is_sorted_by(|a, b| a.plane < b.plane);
        ensure(is_in_order, "its links are out of order")?;
        for link in links {
            let is_sound =
                link.curve.is_sorted_by_key(|knot| knot.theirs) && !link.curve.is_empty();
            ensure(is_sound, "a link has no curve")?;
            own.map.planes.get(link.plane).ok_or(UNLINKED)?;
        }
        Ok(Self { layer, links })
    }

    /// Those that lie under these planes of the map, which ascend.
    pub(super) fn under(&self, planes: &[usize], own: &CheckedMap) -> Result<LinkedPlanes> {
        let mut linked = LinkedPlanes::default();
        let mut levels = Vec::new();
        for link in self.links {
            if planes.binary_search(&link.plane).is_err() {
                continue;
            }
            let plane = &own.map.planes[link.plane];
            let name = own.layout.fields[plane.field].name;
            let theirs = self.layer.layout.field(name).ok_or(UNLINKED)?;
            let source = theirs.planes.get(link.source).ok_or(UNLINKED)?;
            let mut raster = Raster::default();
            for (ray, span) in source.rays.iter().zip(&plane.spans) {
                self.layer.read(theirs, ray, &mut levels);
                levels.truncate(span.gates);
                for level in &mut levels {
                    *level = link.own_level(*level);
                }
                raster.push_row(&levels);
            }
            linked.planes.push(own.map.geometry(plane)?);
            linked.rasters.push(raster);
        }
        Ok(linked)
    }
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
