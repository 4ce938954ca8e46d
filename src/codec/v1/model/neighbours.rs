//! The planes that a plane is predicted from.

use super::plan::FieldPlan;
use crate::codec::align::{Overlay, nearest_plane};
use crate::codec::scene::{Planes, Scene};

pub(crate) struct Neighbours<'a> {
    pub reference: Option<Overlay<'a>>,
    /// The same field's previous tilt.
    pub tilt: Option<Overlay<'a>>,
    pub siblings: [Option<Overlay<'a>>; 2],
}

impl<'a> Neighbours<'a> {
    pub(crate) fn of_current(
        scene: &'a Scene,
        field: usize,
        index: usize,
        plan: &FieldPlan,
    ) -> Self {
        let own = &scene.current.layout.fields[field];
        let reference = scene
            .reference
            .as_ref()
            .filter(|_| plan.sees_reference)
            .and_then(|reference| {
                let field = reference.field_named(own.name)?;
                let at = nearest_plane(
                    &reference.layout.fields[field],
                    &own.planes[index],
                    index,
                    false,
                )?;
                Some(Overlay::new(
                    &own.planes[index],
                    &reference.layout.fields[field].planes[at],
                    reference.raster(field, at),
                ))
            });
        let siblings = [0, 1].map(|rank| plan.siblings.get(rank).copied());
        Self {
            reference,
            ..Self::within(&scene.current, field, index, siblings)
        }
    }

    /// The neighbours inside one volume.
    pub(crate) fn within(
        planes: &'a Planes,
        field: usize,
        index: usize,
        siblings: [Option<usize>; 2],
    ) -> Self {
        let own = &planes.layout.fields[field].planes;
        let plane = &own[index];
        let tilt = index
            .checked_sub(1)
            .filter(|&before| own[before].is_rhi == plane.is_rhi);
        let sibling = |sibling: Option<usize>| {
            let other = &planes.layout.fields[sibling?];
            let at = nearest_plane(other, plane, index, true)?;
            Some(Overlay::new(
                plane,
                &other.planes[at],
                planes.raster(sibling?, at),
            ))
        };
        Self {
            reference: None,
            tilt: tilt
                .map(|before| Overlay::new(plane, &own[before], planes.raster(field, before))),
            siblings: siblings.map(sibling),
        }
    }
}
