//! Which rays make each sweep.

use std::ops::Range;

use super::rays::FileRay;
use super::tilts;
use super::variables::Variables;
use crate::scan::{Direction, SweepMode};

pub(crate) const SWEEP_STARTS: &str = "sweep_start_ray_index";

/// A sweep's rays, or those that are left out of every sweep.
pub(super) struct SweepRays {
    /// Never empty.
    pub rays: Vec<usize>,
    /// The place of the sweep in the file's lists.
    pub place: usize,
    pub number: Option<i16>,
    pub mode: SweepMode,
    /// NaN if it is not known.
    pub fixed_angle: f64,
}

/// The sweeps, and after them whatever rays they leave out.
pub(super) fn find(variables: &Variables, rays: &[FileRay]) -> Vec<SweepRays> {
    let numbers = variables.numbers("sweep_number");
    let own_angles = ["fixed_angle", "sweep_fixed_angle"].map(|name| variables.own.variable(name));
    let angles = own_angles
        .into_iter()
        .flatten()
        .next()
        .map_or(Vec::new(), |it| variables.numbers_of(it));
    let modes = variables.texts("sweep_mode");

    let mut sweeps = Vec::new();
    let mut is_in_sweep = vec![false; rays.len()];
    let mut was_split = false;
    for (place, declared) in declared_sweeps(variables, rays.len()) {
        let mode = modes.get(place).map_or(SweepMode::Ppi, |name| mode(name));
        let sound = Vec::from_iter(declared.filter(|&ray| rays[ray].pointing.defect.is_none()));
        let directions: Vec<Direction> = sound.iter().map(|&ray| rays[ray].steered).collect();
        let parts = tilts::find(&directions, mode == SweepMode::Rhi);
        was_split |= parts.len() > 1;
        let number = numbers.get(place).filter(|number| !number.is_nan());
        let fixed_angle = angles.get(place).filter(|_| parts.len() == 1);
        for part in parts {
            for &ray in &sound[part.clone()] {
                is_in_sweep[ray] = true;
            }
            sweeps.push(SweepRays {
                rays: sound[part].to_vec(),
                place,
                number: Some(number.map_or(place as i16, |&it| it as i16)),
                mode,
                fixed_angle: fixed_angle.copied().unwrap_or(f64::NAN),
            });
        }
    }
    if was_split {
        for (number, sweep) in (0..=i16::MAX).zip(&mut sweeps) {
            sweep.number = Some(number);
        }
    }

    let left_out = Vec::from_iter((0..rays.len()).filter(|&ray| !is_in_sweep[ray]));
    if !left_out.is_empty() {
        sweeps.push(SweepRays {
            rays: left_out,
            place: 0,
            number: None,
            mode: sweeps.first().map_or(SweepMode::Ppi, |first| first.mode),
            fixed_angle: f64::NAN,
        });
    }
    sweeps
}

/// Each sweep's place in the file's lists, and its rays. No ray is in two sweeps.
fn declared_sweeps(variables: &Variables, ray_count: usize) -> Vec<(usize, Range<usize>)> {
    let ends = variables.numbers("sweep_end_ray_index");
    let mut sweeps = Vec::new();
    for (place, start) in variables.numbers(SWEEP_STARTS).into_iter().enumerate() {
        let end = ends.get(place).copied().filter(|&end| end >= 0.0);
        if start >= 0.0 {
            let end = end.map_or(ray_count, |end| ray_count.min((end + 1.0) as usize));
            sweeps.push((place, start as usize..end));
        }
    }
    sweeps.retain(|(_, rays)| !rays.is_empty());
    if sweeps.is_empty() {
        // The rays' own angles then show where the tilts change.
        return vec![(0, 0..ray_count)];
    }
    sweeps.sort_by_key(|(_, rays)| rays.start);
    // Some writers give the ray after the last, which is the next sweep's first.
    for next in 1..sweeps.len() {
        let next_start = sweeps[next].1.start;
        let (_, rays) = &mut sweeps[next - 1];
        rays.end = rays.end.min(next_start);
    }
    sweeps
}

fn mode(name: &str) -> SweepMode {
    match name.trim().to_lowercase().as_str() {
        "azimuth_surveillance" | "sector" | "manual_ppi" | "ppi" | "" => SweepMode::Ppi,
        "rhi" | "manual_rhi" | "elevation_surveillance" => SweepMode::Rhi,
        "vertical_pointing" => SweepMode::Vertical,
        _ => SweepMode::Other,
    }
}
