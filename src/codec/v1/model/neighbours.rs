//! The planes that a plane is predicted from.

use super::plan::{FieldPlan, SIBLINGS};
use crate::codec::v1::align::{Among, Overlay};
use crate::codec::v1::scene::{Planes, Scene};

pub(crate) struct Neighbours<'a> {
    pub reference: Option<Overlay<'a>>,
    /// The same field's previous tilt.
    pub tilt: Option<Overlay<'a>>,
    pub siblings: [Option<Overlay<'a>>; SIBLINGS],
}

impl<'a> Neighbours<'a> {
    pub(crate) fn of_current(
        scene: &'a Scene,
        field: usize,
        index: usize,
        plan: &FieldPlan,
    ) -> Self {
        // The reference is read first, since a decoder may have to wait for the siblings.
        let mut reference = None;
        if plan.sees_reference {
            reference = scene.reference_over(field, index);
        }
        let mut neighbours = Self::within(&scene.current, field, index, plan.sibling_slots());
        neighbours.reference = reference;
        neighbours
    }

    /// The neighbours inside one volume.
    pub(crate) fn within(
        planes: &'a Planes,
        field: usize,
        index: usize,
        siblings: [Option<usize>; SIBLINGS],
    ) -> Self {
        let own = planes.of_field(field);
        let plane = &own[index];
        let mut tilt = None;
        if let Some(before) = index.checked_sub(1)
            && own[before].is_rhi == plane.is_rhi
        {
            tilt = Some(Overlay::new(
                plane,
                &own[before],
                planes.raster(field, before),
            ));
        }
        Self {
            reference: None,
            tilt,
            siblings: siblings
                .map(|sibling| planes.overlay(sibling?, plane, index, Among::Siblings)),
        }
    }
}
