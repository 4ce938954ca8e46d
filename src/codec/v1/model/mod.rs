//! The learned model behind the `best` and `fast` methods.
//!
//! Each field has a network that starts from trained weights, warms up on the reference
//! and keeps learning as it codes. Gates are mostly noise, so the reference is an input
//! to the prediction and is never subtracted.

mod around;
mod best;
mod choose;
mod drift;
mod fast;
mod features;
mod focus;
mod learner;
#[cfg(feature = "unstable")]
mod lesson;
mod math;
mod mixture;
mod motion;
mod neighbours;
mod network;
mod plan;
mod refine;
mod scan;
mod search;
mod siblings;
mod simd;
#[cfg(feature = "unstable")]
pub mod train;
mod values;

use std::marker::PhantomData;

use super::align::nearest_plane;
use super::coder::Coder;
use super::container::Streams;
use super::error::Result;
use super::raster::Raster;
use super::scene::{PlaneMethod, Scene};
use around::Around;
use learner::Learner;
use neighbours::Neighbours;
use plan::{FieldPlan, Guide, PlanePlan};
use scan::Scanner;

pub(super) const BEST: Learned<best::Best> = Learned::new(include_bytes!("weights/best.bin"));
pub(super) const FAST: Learned<fast::Fast> = Learned::new(include_bytes!("weights/fast.bin"));

pub(super) struct Learned<'a, M> {
    /// One set of starting weights for each kind of field.
    weights: &'a [u8],
    model: PhantomData<fn() -> M>,
}

impl<'a, M: Learner> Learned<'a, M> {
    const fn new(weights: &'a [u8]) -> Self {
        Self {
            weights,
            model: PhantomData,
        }
    }

    fn scanner(&self, scene: &Scene, field: usize) -> Scanner<M> {
        let kind = learner::kind_of(scene.current.layout.fields[field].name);
        let weights = self
            .weights
            .chunks(M::STORED_BYTES)
            .nth(kind)
            .unwrap_or_default();
        Scanner::new(
            M::new(weights, scene.options.portable),
            scene.options.portable,
        )
    }
}

impl<M: Learner> PlaneMethod for Learned<'_, M> {
    fn encode(&self, scene: &Scene, field: usize) -> Result<Streams<Vec<u8>>> {
        encode_with(&mut self.scanner(scene, field), scene, field)
    }

    fn decode(&self, scene: &Scene, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        let (planes, mut plan) = (
            &scene.current.layout.fields[field].planes,
            FieldPlan::default(),
        );
        plan.code(
            field,
            planes,
            &mut Coder::decoder(streams.tables),
            &mut Coder::decoder(streams.vectors),
        )?;
        let (mut scanner, mut coder) = (self.scanner(scene, field), Coder::decoder(streams.gates));
        warm_up(&mut scanner, scene, field, &plan)?;
        for index in 0..planes.len() {
            scene.current.fill(
                field,
                index,
                code_plane(&mut scanner, &mut coder, scene, (field, index), &plan, None)?,
            );
        }
        Ok(())
    }

    fn uses_reference(&self) -> bool {
        true
    }
}

fn encode_with<M: Learner>(
    scanner: &mut Scanner<M>,
    scene: &Scene,
    field: usize,
) -> Result<Streams<Vec<u8>>> {
    let (planes, mut plan) = (
        &scene.current.layout.fields[field].planes,
        choose::field_plan(scene, field),
    );
    let (mut tables, mut vectors, mut gates) =
        (Coder::encoder(), Coder::encoder(), Coder::encoder());
    plan.code(field, planes, &mut tables, &mut vectors)?;
    warm_up(scanner, scene, field, &plan)?;
    for index in 0..planes.len() {
        code_plane(
            scanner,
            &mut gates,
            scene,
            (field, index),
            &plan,
            Some(scene.current.raster(field, index)),
        )?;
    }
    Ok(Streams {
        tables: tables.finish(),
        vectors: vectors.finish(),
        gates: gates.finish(),
    })
}

fn code_plane<M: Learner>(
    scanner: &mut Scanner<M>,
    coder: &mut Coder,
    scene: &Scene,
    (field, index): (usize, usize),
    plan: &FieldPlan,
    known: Option<&Raster>,
) -> Result<Raster> {
    let Some(plane_plan) = &plan.planes[index] else {
        return Ok(Raster::default());
    };
    let plane = &scene.current.layout.fields[field].planes[index];
    let mut around = Around::new(
        plane,
        plane_plan,
        &plan.tables[plane_plan.table],
        Neighbours::of_current(scene, field, index, plan),
    );
    scanner.code(coder, &mut around, 0..plane.rays.len(), known)
}

/// Rehearses on bands of the reference's rays, ending with the tilt that is coded first.
fn warm_up<M: Learner>(
    scanner: &mut Scanner<M>,
    scene: &Scene,
    field: usize,
    plan: &FieldPlan,
) -> Result<()> {
    const BAND_RAYS: usize = 16;
    let fields = &scene.current.layout.fields;
    let Some(reference) = scene
        .reference
        .as_ref()
        .filter(|_| plan.warms_up && M::WARM_UP_GATES > 0)
    else {
        return Ok(());
    };
    let Some(earlier) = reference.field_named(fields[field].name) else {
        return Ok(());
    };
    let siblings = [0, 1].map(|rank| reference.field_named(fields[*plan.siblings.get(rank)?].name));
    let lessons: Vec<(usize, &PlanePlan)> = (plan.planes.iter().enumerate().rev())
        .filter_map(|(index, plan)| {
            Some((
                nearest_plane(
                    &reference.layout.fields[earlier],
                    &fields[field].planes[index],
                    index,
                    false,
                )?,
                plan.as_ref()?,
            ))
        })
        .collect();
    let available: usize = lessons
        .iter()
        .map(|&(at, _)| reference.raster(earlier, at).valid_gates())
        .sum();
    let (budget, mut credit) = (M::WARM_UP_GATES * fields.len().min(3), 0);
    for (at, borrowed) in lessons {
        let plane = &reference.layout.fields[earlier].planes[at];
        let guide = if borrowed.guide == Guide::Sibling {
            Guide::Sibling
        } else {
            Guide::None
        };
        // What the plan knows of its own plane need not hold for the reference, but a mask usually does.
        let plane_plan = PlanePlan {
            guide,
            ends_valid: false,
            band: None,
            motion: None,
            ..*borrowed
        };
        let mut bands: Vec<std::ops::Range<usize>> = Vec::new();
        for start in (0..plane.rays.len()).step_by(BAND_RAYS) {
            credit += budget.min(available);
            if credit >= available {
                credit -= available;
                let end = plane.rays.len().min(start + BAND_RAYS);
                match bands.last_mut().filter(|band| band.end == start) {
                    Some(band) => band.end = end,
                    None => bands.push(start..end),
                }
            }
        }
        for band in bands {
            let mut around = Around::new(
                plane,
                &plane_plan,
                &plan.tables[borrowed.table],
                Neighbours::within(reference, earlier, at, siblings),
            );
            scanner.code(
                &mut Coder::rehearsal(),
                &mut around,
                band,
                Some(reference.raster(earlier, at)),
            )?;
        }
    }
    Ok(())
}
