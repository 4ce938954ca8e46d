//! The planes that a plane is predicted from.

use crate::v1::model::planning::field_plan::{FieldPlan, SIBLINGS};
use crate::v1::planes::align::{Overlay, SearchScope};
use crate::v1::planes::plane_set::{PlaneSet, Planes};

pub(crate) struct ContextPlanes<'a> {
    pub reference: Option<Overlay<'a>>,
    /// The same volume's lower layer.
    pub lower: Option<Overlay<'a>>,
    /// The same field's previous tilt.
    pub tilt: Option<Overlay<'a>>,
    pub siblings: [Option<Overlay<'a>>; SIBLINGS],
}

impl<'a> ContextPlanes<'a> {
    pub(crate) fn of_current(
        plane_set: &'a PlaneSet,
        field: usize,
        index: usize,
        plan: &FieldPlan,
    ) -> Self {
        // The reference is read first, since a decoder may have to wait for the siblings.
        let mut reference = None;
        let lower = plane_set.lower_over(field, index);
        if plan.sees_reference {
            reference = plane_set.reference_over(field, index);
        }
        let mut neighbours = Self::within(&plane_set.current, field, index, plan.sibling_slots());
        neighbours.reference = reference;
        neighbours.lower = lower;
        neighbours
    }

    /// The plane whose values this one's stay close to, if the plan has a band.
    pub(crate) fn for_band(&self) -> Option<&Overlay<'a>> {
        self.lower.as_ref().or(self.reference.as_ref())
    }

    /// The plane that predicts best, and the other if there are two.
    pub(crate) fn leading(&self, has_band: bool) -> (Option<&Overlay<'a>>, Option<&Overlay<'a>>) {
        let lower = self.lower.as_ref();
        let reference = self.reference.as_ref();
        if reference.is_none() || (has_band && lower.is_some()) {
            (lower, reference)
        } else {
            (reference, lower)
        }
    }

    /// Only the planes of the same volume.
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
            lower: None,
            tilt,
            siblings: siblings
                .map(|sibling| planes.overlay(sibling?, plane, index, SearchScope::Siblings)),
        }
    }
}
