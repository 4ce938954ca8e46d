//! The encoder's choices for a field. A decoder only reads them.

use super::choose_context_fields;
use super::choose_value_tables::tabulate;
use super::field_plan::{Band, FieldPlan, Guide, Mask, PlanePlan};
use super::value_table::ValueTable;
use crate::v1::encoder_options::{EncoderOptions, ReferenceUse};
use crate::v1::model::inputs::context_planes::ContextPlanes;
use crate::v1::model::motion::block_motion::Motion;
use crate::v1::model::motion::search;
use crate::v1::planes::align::Overlay;
use crate::v1::planes::plane_set::PlaneSet;
use crate::v1::planes::raster::Raster;
use crate::v1::planes::word_levels::Level;
use crate::v1::records::Plane;

pub(crate) fn field_plan(plane_set: &PlaneSet, field: usize) -> FieldPlan {
    let own = &plane_set.current.layout.fields[field];
    let rasters: Vec<&Raster> = (0..own.planes.len())
        .map(|plane| plane_set.current.raster(field, plane))
        .collect();
    let (tables, choices) = tabulate(&rasters);
    let reference = plane_set
        .reference
        .as_ref()
        .filter(|reference| reference.field_named(own.name).is_some());
    let usage = plane_set.encoder_options.reference_use;
    let given = plane_set.given_choices.as_ref();
    let siblings = match given {
        Some(given) => given.siblings.clone(),
        None => choose_context_fields::choose(&plane_set.current, field),
    };
    let mut plan = FieldPlan {
        warms_up: false,
        sees_reference: reference.is_some() && usage >= ReferenceUse::InPlace,
        siblings,
        tables,
        planes: Vec::new(),
    };
    for (index, choice) in choices.into_iter().enumerate() {
        let Some(table) = choice else {
            plan.planes.push(None);
            continue;
        };
        let neighbours = ContextPlanes::of_current(plane_set, field, index, &plan);
        let mut chosen = plane_plan(
            &own.planes[index],
            rasters[index],
            &plan.tables[table],
            &neighbours,
            plane_set.encoder_options,
        );
        chosen.table = table;
        plan.planes.push(Some(chosen));
    }
    // Another radar would teach the wrong habits, and so would a preview or a near copy.
    let is_same_radar =
        reference.is_some_and(|reference| reference.layout.radar == plane_set.current.layout.radar);
    let may_warm_up = given.is_none_or(|given| given.may_warm_up);
    plan.warms_up = is_same_radar && may_warm_up && !is_mostly_derived(&plan);
    plan
}

/// Whether more than three planes in four follow the reference closely.
fn is_mostly_derived(plan: &FieldPlan) -> bool {
    let planes = plan.planes.iter().flatten();
    let derived = planes
        .clone()
        .filter(|plane| plane.band.is_some() || plane.guide == Guide::Reference);
    4 * derived.count() > 3 * planes.count()
}

fn plane_plan(
    plane: &Plane,
    raster: &Raster,
    table: &ValueTable,
    neighbours: &ContextPlanes,
    encoder_options: &EncoderOptions,
) -> PlanePlan {
    let (least, most) = raster.extremes().unwrap_or_default();
    let mut rays = plane.rays.iter().enumerate();
    let mut plan = PlanePlan {
        least: table.rank(least),
        most: table.rank(most),
        circular: raster.statistics().period > 0.0,
        ends_valid: rays.all(|(row, ray)| ray.gates == 1 || raster.row(row).len() == ray.gates),
        ..PlanePlan::default()
    };
    if let Some(coarser) = neighbours.for_band() {
        plan.band = band(raster, coarser, most - least);
    }
    if let Some(sibling) = &neighbours.siblings[0] {
        if plan.band.is_none() {
            plan.mask = mask(raster, sibling);
        }
        if follows(raster, sibling, None) {
            plan.guide = Guide::Sibling;
        }
    }
    if let Some(reference) = &neighbours.reference
        && plan.band.is_none()
    {
        if encoder_options.reference_use == ReferenceUse::Motion {
            plan.motion = search::estimate(plane, raster, reference, encoder_options.travel);
        }
        if follows(raster, reference, plan.motion.as_ref()) {
            plan.guide = Guide::Reference;
        }
    }
    plan
}

fn mask(raster: &Raster, sibling: &Overlay) -> Mask {
    let count_valid = |levels: &[Level]| levels.iter().filter(|&&level| level != 0).count();
    let mut scratch = Vec::new();
    let mut only_theirs = 0;
    for row in 0..sibling.rows() {
        let own = raster.row(row);
        let theirs = sibling.row(row, &mut scratch);
        // Without an early exit, the compiler can compare many gates at once.
        let mut has_stray = own.len() > theirs.len();
        for (&level, &other) in own.iter().zip(theirs) {
            has_stray |= level != 0 && other == 0;
        }
        if has_stray {
            return Mask::Free;
        }
        only_theirs += count_valid(theirs) - count_valid(own);
    }
    match only_theirs {
        0 => Mask::SameAsSibling,
        _ => Mask::WithinSibling,
    }
}

/// `None` unless the band is under a third of the plane's span of levels.
fn band(raster: &Raster, reference: &Overlay, span: Level) -> Option<Band> {
    /// With fewer gates than this, a narrow band may be mere chance.
    const LEAST_GATES: usize = 32;
    let widest = i32::from(span) / 3;
    let mut scratch = Vec::new();
    let mut band = Band {
        least: i32::MAX,
        most: i32::MIN,
    };
    let mut gates = 0;
    for row in 0..reference.rows() {
        for (gate, &before) in reference.row(row, &mut scratch).iter().enumerate() {
            if before == 0 {
                continue;
            }
            let level = raster.at(row, gate);
            let excess = i32::from(level) - i32::from(before);
            band.least = band.least.min(excess);
            band.most = band.most.max(excess);
            gates += 1;
            if level == 0 || band.most - band.least > widest {
                return None;
            }
        }
    }
    if gates < LEAST_GATES {
        return None;
    }
    Some(band)
}

/// Whether the plane less the guide is clearly smoother than the plane itself.
fn follows(raster: &Raster, guide: &Overlay, motion: Option<&Motion>) -> bool {
    const SAMPLE_RAYS: usize = 32;
    // Roughly the bits of a step, where an eighth of the usual one is free.
    let unit = (raster.statistics().roughness / 8.0) as u32 + 1;
    let bits = |step: i32| (step.unsigned_abs() / unit + 1).ilog2() as usize;
    let mut scratch = Vec::new();
    let mut guide_row = Vec::new();
    let mut bits_alone = 0;
    let mut bits_guided = 0;
    for row in (0..guide.rows()).step_by(guide.rows() / SAMPLE_RAYS + 1) {
        match motion {
            Some(motion) => motion.compensate(guide, row, &mut scratch, &mut guide_row),
            None => guide.row(row, &mut scratch).clone_into(&mut guide_row),
        }
        let levels = raster.row(row);
        for gate in 0..levels.len() {
            if let Some(step) = step_after(levels, gate) {
                bits_alone += bits(step);
                bits_guided += bits(step - step_after(&guide_row, gate).unwrap_or(0));
            }
        }
    }
    // "Clearly" here means by three tenths.
    10 * bits_guided < 7 * bits_alone
}

/// `None` unless this gate and the next are both valid.
fn step_after(levels: &[Level], gate: usize) -> Option<i32> {
    let pair = levels.get(gate..gate + 2)?;
    if pair.contains(&0) {
        return None;
    }
    Some(i32::from(pair[1]) - i32::from(pair[0]))
}
