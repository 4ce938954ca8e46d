//! Letting a network learn this radar's habits from the reference, before it codes a gate.

use std::ops::Range;

use super::gate_scanner::{GateModel, Scanner};
use super::inputs::context_planes::ContextPlanes;
use super::inputs::context_rows::ContextRows;
use super::planning::field_plan::{FieldPlan, Guide, PlanePlan};
use crate::v1::arithmetic_coder::Coder;
use crate::v1::error::Result;
use crate::v1::planes::align::{SearchScope, nearest_plane};
use crate::v1::planes::plane_set::PlaneSet;

/// Rays are rehearsed in stretches of this many, so that each has rays above it to look at.
const STRETCH_RAYS: usize = 16;
/// With more fields to share the cores, each may warm up for longer, up to this many times.
const MOST_SHARES: usize = 3;

/// Rehearses on stretches of the reference's rays, ending with the tilt that is coded first.
pub(super) fn warm_up<M: GateModel>(
    scanner: &mut Scanner<M>,
    plane_set: &PlaneSet,
    field: usize,
    plan: &FieldPlan,
) -> Result<()> {
    if !plan.warms_up || M::WARM_UP_GATES == 0 {
        return Ok(());
    }
    let fields = &plane_set.current.layout.fields;
    let Some(reference) = &plane_set.reference else {
        return Ok(());
    };
    let Some(earlier) = reference.field_named(fields[field].name) else {
        return Ok(());
    };
    let siblings = plan
        .sibling_slots()
        .map(|sibling| reference.field_named(fields[sibling?].name));

    // Each of the reference's planes borrows the plan of the plane that it will predict.
    let mut rehearsals: Vec<(usize, &PlanePlan)> = Vec::new();
    for (index, plane) in fields[field].planes.iter().enumerate().rev() {
        if let Some(borrowed) = &plan.planes[index]
            && let Some(at) = nearest_plane(
                &reference.layout.fields[earlier],
                plane,
                index,
                SearchScope::Reference,
            )
        {
            rehearsals.push((at, borrowed));
        }
    }
    let rasters = rehearsals
        .iter()
        .map(|&(at, _)| reference.raster(earlier, at));
    let mut thinning = Thinning {
        wanted: M::WARM_UP_GATES * fields.len().min(MOST_SHARES),
        available: rasters.map(|raster| raster.valid_gates()).sum(),
        credit: 0,
    };

    for (at, borrowed) in rehearsals {
        let plane = &reference.of_field(earlier)[at];
        let raster = reference.raster(earlier, at);
        let plane_plan = for_reference(borrowed);
        for rays in thinning.pick(plane.rays.len()) {
            let neighbours = ContextPlanes::within(reference, earlier, at, siblings);
            let mut context_rows =
                ContextRows::new(plane, &plane_plan, &plan.tables[borrowed.table], neighbours);
            scanner.code(
                &mut Coder::rehearsal(),
                &mut context_rows,
                rays,
                Some(raster),
            )?;
        }
    }
    Ok(())
}

/// What a plan knows of its own plane need not hold for the reference, but a mask usually does.
fn for_reference(plan: &PlanePlan) -> PlanePlan {
    let guide = match plan.guide {
        Guide::Sibling => Guide::Sibling,
        Guide::None | Guide::Reference => Guide::None,
    };
    PlanePlan {
        guide,
        ends_valid: false,
        band: None,
        motion: None,
        ..*plan
    }
}

/// Picks evenly spaced stretches, so that about `wanted` of the `available` gates are in them.
struct Thinning {
    wanted: usize,
    available: usize,
    credit: usize,
}

impl Thinning {
    /// Stretches that touch are joined.
    fn pick(&mut self, rays: usize) -> Vec<Range<usize>> {
        let mut picked: Vec<Range<usize>> = Vec::new();
        for start in (0..rays).step_by(STRETCH_RAYS) {
            self.credit += self.wanted.min(self.available);
            if self.credit < self.available {
                continue;
            }
            self.credit -= self.available;
            let end = rays.min(start + STRETCH_RAYS);
            match picked.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => picked.push(start..end),
            }
        }
        picked
    }
}
