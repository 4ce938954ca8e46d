//! The rows around the gate being coded, in every plane that predicts it.

use super::context_planes::ContextPlanes;
use super::row_window::{SiblingScale, Window};
use crate::v1::model::planning::field_plan::{Guide, PlanePlan, SIBLINGS};
use crate::v1::model::planning::value_table::ValueTable;
use crate::v1::model::prediction::math::Circle;
use crate::v1::planes::raster::Statistics;
use crate::v1::planes::word_levels::Level;
use crate::v1::records::Plane;

/// Added to a sibling's spread and roughness, which are zero for a constant field.
const LEAST_VARIATION: f32 = 0.1;

/// Siblings hold levels, unless one is the guide. The rest hold ranks of the plane's own table.
pub(crate) struct ContextRows<'a> {
    pub plane: &'a Plane,
    pub plan: &'a PlanePlan,
    pub table: &'a ValueTable,
    pub circle: Circle,
    pub own: Window,
    /// By how much the model missed each of the plane's own gates.
    pub errors: Window,
    /// The reference, with its weather moved to where it is now. Or else a lower layer, if the
    /// plane lies in a band around that.
    pub moved: Window,
    /// The reference where it lies, which is where its clutter stays. With a lower layer too, it
    /// is whichever of the two the window above is not.
    pub still: Window,
    /// The same field's previous tilt.
    pub tilt: Window,
    pub siblings: [Window; SIBLINGS],
    /// The levels that the band lies around, along the current row, when the plan has a band.
    pub band_levels: Vec<Level>,
    neighbours: ContextPlanes<'a>,
    scratch: Vec<Level>,
    compensated: Vec<Level>,
}

impl<'a> ContextRows<'a> {
    pub(crate) fn new(
        plane: &'a Plane,
        plan: &'a PlanePlan,
        table: &'a ValueTable,
        neighbours: ContextPlanes<'a>,
    ) -> Self {
        let sibling = |place: usize| {
            let overlay = &neighbours.siblings[place];
            let mut window = Window::new(plane.width, overlay.is_some());
            if let Some(overlay) = overlay {
                window.gauge = gauge(overlay.raster.statistics(), plan, table, place);
            }
            window
        };
        let period = if plan.circular {
            plan.rank_count()
        } else {
            0.0
        };
        let has_reference = neighbours.for_band().is_some();
        Self {
            plane,
            plan,
            table,
            circle: Circle::new(period),
            own: Window::new(plane.width, true),
            errors: Window::new(plane.width, true),
            moved: Window::new(plane.width, has_reference),
            still: Window::new(plane.width, has_reference),
            tilt: Window::new(plane.width, neighbours.tilt.is_some()),
            siblings: std::array::from_fn(sibling),
            band_levels: Vec::new(),
            neighbours,
            scratch: Vec::new(),
            compensated: Vec::new(),
        }
    }

    /// Moves down a row, so that `row` becomes the next one. `wide` also loads [`Self::still`].
    #[inline(always)]
    pub(crate) fn load(&mut self, row: usize, wide: bool) {
        let table = self.table;
        let rank = |level| table.rank(level);
        let scratch = &mut self.scratch;
        self.own.advance();
        self.errors.advance();
        if let (Some(reference), second) = self.neighbours.leading(self.plan.band.is_some()) {
            match &self.plan.motion {
                Some(motion) => {
                    motion.compensate(reference, row, scratch, &mut self.compensated);
                    self.moved.push(&self.compensated, rank);
                }
                None => self.moved.push(reference.row(row, scratch), rank),
            }
            if wide {
                let still = second.unwrap_or(reference);
                self.still.push(still.row(row, scratch), rank);
            }
            if self.plan.band.is_some() {
                let current = reference.row(row.wrapping_sub(1), scratch);
                current.clone_into(&mut self.band_levels);
            }
        }
        if let Some(tilt) = &self.neighbours.tilt {
            self.tilt.push(tilt.row(row, scratch), rank);
        }
        for (place, window) in self.siblings.iter_mut().enumerate() {
            let Some(overlay) = &self.neighbours.siblings[place] else {
                continue;
            };
            let levels = overlay.row(row, scratch);
            if self.plan.is_guided_by_sibling(place) {
                window.push(levels, rank);
            } else {
                window.push(levels, |level| level);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn guide(&self) -> Option<&Window> {
        match self.plan.guide {
            Guide::None => None,
            Guide::Sibling => Some(&self.siblings[0]),
            Guide::Reference => Some(&self.moved),
        }
    }
}

/// A sibling's statistics, in the units that its window holds.
fn gauge(
    statistics: Statistics,
    plan: &PlanePlan,
    table: &ValueTable,
    place: usize,
) -> SiblingScale {
    let mut mean = statistics.mean;
    let mut levels_a_unit = 1.0;
    if plan.is_guided_by_sibling(place) {
        mean = table.rank(mean as Level).into();
        let level_count = f32::from(table.level(plan.most) - table.level(plan.least)) + 1.0;
        levels_a_unit = level_count / plan.rank_count();
    }
    SiblingScale {
        mean,
        per_spread: levels_a_unit / (statistics.spread + LEAST_VARIATION),
        per_roughness: levels_a_unit / (statistics.roughness + LEAST_VARIATION),
        circle: Circle::new(statistics.period / levels_a_unit),
    }
}
