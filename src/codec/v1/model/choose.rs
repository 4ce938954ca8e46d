//! The encoder's choices for a field. A decoder only reads them.

use super::neighbours::Neighbours;
use super::plan::{FieldPlan, Guide, Mask, PlanePlan};
use super::values::{self, ValueTable};
use super::{search, siblings};
use crate::codec::ReferenceUse;
use crate::codec::align::Overlay;
use crate::codec::raster::{Level, Raster};
use crate::codec::scene::Scene;
use crate::uf::Plane;

pub(super) fn field_plan(scene: &Scene, field: usize) -> FieldPlan {
    let own = &scene.current.layout.fields[field];
    let rasters: Vec<&Raster> = (0..own.planes.len())
        .map(|plane| scene.current.raster(field, plane))
        .collect();
    let (tables, choices) = values::tabulate(&rasters);
    let reference = scene
        .reference
        .as_ref()
        .filter(|reference| reference.field_named(own.name).is_some());
    let mut plan = FieldPlan {
        warms_up: false,
        sees_reference: reference.is_some() && scene.options.reference_use >= ReferenceUse::InPlace,
        siblings: siblings::choose(&scene.current, field),
        tables,
        planes: Vec::new(),
    };
    for (index, choice) in choices.into_iter().enumerate() {
        let neighbours = Neighbours::of_current(scene, field, index, &plan);
        let search = scene.options.reference_use == ReferenceUse::Motion;
        let chosen = choice.map(|table| PlanePlan {
            table,
            ..plane_plan(
                &own.planes[index],
                rasters[index],
                &plan.tables[table],
                &neighbours,
                search,
            )
        });
        plan.planes.push(chosen);
    }
    // Another radar would teach the wrong habits, and so would a preview or a near copy.
    let is_derived = plan
        .planes
        .iter()
        .flatten()
        .filter(|plane| plane.band.is_some() || plane.guide == Guide::Reference)
        .count()
        * 4
        > plan.planes.iter().flatten().count() * 3;
    plan.warms_up = !is_derived
        && reference.is_some_and(|reference| reference.layout.radar == scene.current.layout.radar);
    plan
}

fn plane_plan(
    plane: &Plane,
    raster: &Raster,
    table: &ValueTable,
    neighbours: &Neighbours,
    search: bool,
) -> PlanePlan {
    let (least, most) = raster.extremes().unwrap_or_default();
    let (reference, sibling) = (
        neighbours.reference.as_ref(),
        neighbours.siblings[0].as_ref(),
    );
    let band = reference.and_then(|reference| band(raster, reference, most - least));
    let motion = reference
        .filter(|_| search && band.is_none())
        .and_then(|reference| search::estimate(plane, raster, reference));
    let mut scratch = Vec::new();
    let follows_sibling = sibling.is_some_and(|sibling| {
        follows(raster, plane, |row, out| {
            out.extend(sibling.row(row, &mut scratch))
        })
    });
    let follows_reference = reference.is_some_and(|reference| {
        follows(raster, plane, |row, out| match &motion {
            Some(motion) => motion.compensate(reference, row, &mut scratch, out),
            None => out.extend(reference.row(row, &mut scratch)),
        })
    });
    PlanePlan {
        table: 0,
        least: table.rank(least),
        most: table.rank(most),
        circular: raster.statistics().period > 0.0,
        ends_valid: plane
            .rays
            .iter()
            .enumerate()
            .all(|(row, ray)| ray.gates == 1 || raster.row(row).len() == ray.gates),
        mask: sibling
            .filter(|_| band.is_none())
            .map_or(Mask::Free, |sibling| mask(raster, sibling)),
        guide: match (follows_reference && band.is_none(), follows_sibling) {
            (true, _) => Guide::Reference,
            (_, true) => Guide::Sibling,
            _ => Guide::None,
        },
        band,
        motion,
    }
}

fn mask(raster: &Raster, sibling: &Overlay) -> Mask {
    let (mut scratch, mut own, mut theirs) = (Vec::new(), 0, 0);
    for row in 0..sibling.rows() {
        let (levels, others) = (raster.row(row), sibling.row(row, &mut scratch));
        if levels.len() > others.len()
            || levels
                .iter()
                .zip(others)
                .fold(false, |stray, (&own, &other)| {
                    stray | (own != 0 && other == 0)
                })
        {
            return Mask::Free;
        }
        own += levels.iter().filter(|&&level| level != 0).count();
        theirs += others.iter().filter(|&&level| level != 0).count();
    }
    match theirs - own {
        0 => Mask::SameAsSibling,
        _ => Mask::WithinSibling,
    }
}

fn band(raster: &Raster, reference: &Overlay, span: Level) -> Option<(i32, i32)> {
    let (mut scratch, mut least, mut most, mut gates) = (Vec::new(), i32::MAX, i32::MIN, 0);
    for row in 0..reference.rows() {
        for (gate, &before) in reference
            .row(row, &mut scratch)
            .iter()
            .enumerate()
            .filter(|&(_, &before)| before != 0)
        {
            let level = raster.at(row, gate);
            let excess = i32::from(level) - i32::from(before);
            (least, most, gates) = (least.min(excess), most.max(excess), gates + 1);
            if level == 0 || most - least > i32::from(span) / 3 {
                return None;
            }
        }
    }
    (gates >= 32).then_some((least, most))
}

/// Whether the plane less the guide is clearly smoother than the plane itself, over a sample of rays.
fn follows(
    raster: &Raster,
    plane: &Plane,
    mut guide_row: impl FnMut(usize, &mut Vec<Level>),
) -> bool {
    let unit = (raster.statistics().roughness / 8.0) as u32 + 1;
    let cost = |step: i32| (step.unsigned_abs() / unit + 1).ilog2() as usize;
    let (mut guide, mut alone, mut guided) = (Vec::new(), 0, 0);
    for row in (0..plane.rays.len()).step_by(plane.rays.len() / 32 + 1) {
        guide.clear();
        guide_row(row, &mut guide);
        for (gate, pair) in raster
            .row(row)
            .windows(2)
            .enumerate()
            .filter(|(_, pair)| !pair.contains(&0))
        {
            let step = i32::from(pair[1]) - i32::from(pair[0]);
            let guide_step = guide
                .get(gate..gate + 2)
                .filter(|pair| !pair.contains(&0))
                .map_or(0, |pair| i32::from(pair[1]) - i32::from(pair[0]));
            alone += cost(step);
            guided += cost(step - guide_step);
        }
    }
    10 * guided < 7 * alone
}
