//! The sketch: every tilt's echoes, as coarse reflectivity and velocity.

use super::reduced::{Layout, to_file};
use crate::formats::{LayerKind, RadarFile, ReducedFile};
use crate::products::reduce::{Profile, ReduceError, reduce_scan, remove_where_missing};
use crate::scan::{Ray, SAME_TILT, Sweep};

/// Rays further apart than this many degrees do not see the same echo.
const SAME_BEARING: f64 = 1.5;

pub fn sketch(file: &RadarFile, layout: Layout) -> Result<ReducedFile, ReduceError> {
    file.outline.check()?;
    file.outline
        .lowest_sweep()
        .ok_or(ReduceError::NoReflectivity)?;
    let names =
        |sweep: &Sweep| Vec::from_iter(sweep.reflectivity().into_iter().chain(sweep.velocity()));
    let mut original = file
        .read_only(|sweep| Some(names(sweep)))
        .ok_or(ReduceError::Damaged)?;
    for sweep in &mut original.sweeps {
        // A ray of UF may have a field twice.
        *sweep = sweep.with_only(&names(sweep));
    }
    let mut scan = reduce_scan(original, &Profile::sketch())?;

    for place in 0..scan.sweeps.len() {
        if let Some(partner) = reflectivity_cut(&scan.sweeps, place) {
            let partner = scan.sweeps[partner].clone();
            keep_echoes(&mut scan.sweeps[place], &partner);
        }
    }
    to_file(scan, &file.origin, LayerKind::Sketch, layout)
}

/// For the Doppler half of a split cut: the place of the half beside it that has the reflectivity.
fn reflectivity_cut(sweeps: &[Sweep], place: usize) -> Option<usize> {
    let own = &sweeps[place];
    if own.is_rhi() || own.reflectivity().is_some() {
        return None;
    }
    let is_partner = |other: &Sweep| {
        let is_same_tilt = (other.held_angle - own.held_angle).abs() < SAME_TILT;
        is_same_tilt && !other.is_rhi() && other.reflectivity().is_some()
    };
    let neighbours = [place.wrapping_sub(1), place + 1];
    neighbours
        .into_iter()
        .find(|&at| sweeps.get(at).is_some_and(is_partner))
}

fn keep_echoes(sweep: &mut Sweep, partner: &Sweep) {
    let Some(name) = partner.reflectivity() else {
        return;
    };
    let mut by_azimuth: Vec<&Ray> = partner.rays.iter().collect();
    by_azimuth.sort_by(|a, b| a.azimuth.total_cmp(&b.azimuth));
    for ray in &mut sweep.rays {
        if let Some(mask) = nearest(&by_azimuth, ray).and_then(|nearest| nearest.field(name)) {
            remove_where_missing(ray, mask);
        }
    }
}

fn nearest<'a>(by_azimuth: &[&'a Ray], ray: &Ray) -> Option<&'a Ray> {
    let count = by_azimuth.len();
    let after = by_azimuth.partition_point(|other| other.azimuth < ray.azimuth);
    let gap = |other: &Ray| ray.turn_to(other).abs();
    let either_side = [after + count - 1, after].map(|place| by_azimuth[place % count]);
    let nearest = either_side
        .into_iter()
        .min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
    if gap(nearest) > SAME_BEARING {
        return None;
    }
    Some(nearest)
}
