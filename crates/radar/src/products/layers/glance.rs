//! The glance: the lowest tilt's reflectivity, as fine as a small frame allows.

use super::merge::Merging;
use super::regular_layout::{Reach, regular};
use crate::codec::{self, Options};
use crate::formats::layer_metadata::Precision;
use crate::formats::{LayerKind, RadarFile, ReducedFile};
use crate::products::reduce::{Profile, ReduceError, reduce_scan};
use crate::scan::{Scan, Shape, Sweep, nearer_side};

/// The most bytes that a glance's intra frame may take, by `best` and with its metadata.
pub const MOST_GLANCE_BYTES: usize = 6000;
/// Real weather with more valid gates than this has no chance of fitting, and is slow to try.
const MOST_GATES_TRIED: usize = 120_000;

/// So few gates and rays fit whatever they hold, beside this much metadata.
const FEWEST_GATES_TRIED: usize = 700;
const FEWEST_RAYS_TRIED: usize = 350;
const SMALL_METADATA_BYTES: usize = 1500;

pub fn glance(file: &RadarFile) -> Result<ReducedFile, ReduceError> {
    let fine = lowest_tilt(&file.outline)?;
    let sweep = &fine.sweeps[0];
    let mut excess = valid_gates(sweep) as f64 / MOST_GATES_TRIED as f64;
    let mut merging = Merging::NONE;
    loop {
        let wanted = merging.gates_a_cell() as f64 * excess;
        while (merging.gates_a_cell() as f64) < wanted {
            merging = merging.coarser(sweep).ok_or(ReduceError::NoGlance)?;
        }
        let merged = fine.with_sweeps(vec![merging.apply(sweep)]);
        let still = fine.with_sweeps(vec![held_still(&merged.sweeps[0], sweep)]);
        let Some(bytes) = file.origin.write_plain(&still) else {
            // Its rays are too long for a record.
            excess = 2.0;
            continue;
        };
        let mut glance = file.origin.layer(bytes).ok_or(ReduceError::NoGlance)?;
        let frame_bytes =
            describe_to_fit(&mut glance, &merged).map_err(|_| ReduceError::NoGlance)?;
        if frame_bytes <= MOST_GLANCE_BYTES {
            return Ok(glance);
        }
        // The strongest of several gates varies less than each, so bytes fall faster than gates do.
        excess = (frame_bytes as f64 / MOST_GLANCE_BYTES as f64).sqrt();
    }
}

/// Gives a glance the finest metadata that fits. Returns the length of its frame, or zero if that
/// is sure to be small enough.
fn describe_to_fit(glance: &mut ReducedFile, scan: &Scan) -> Result<usize, codec::Error> {
    glance.describe(scan, LayerKind::Glance, Precision::Fine);
    let gates: usize = scan.gates().map(|gates| gates.words.len()).sum();
    let is_small = gates < FEWEST_GATES_TRIED
        && scan.rays().count() < FEWEST_RAYS_TRIED
        && glance.metadata.len() <= SMALL_METADATA_BYTES;
    if is_small {
        return Ok(0);
    }
    let frame = codec::compress(&glance.bytes, None, &Options::default())?;
    let length = codec::with_metadata(frame.clone(), &glance.metadata)?.len();
    if length <= MOST_GLANCE_BYTES {
        return Ok(length);
    }
    glance.describe(scan, LayerKind::Glance, Precision::Coarse);
    Ok(codec::with_metadata(frame, &glance.metadata)?.len())
}

/// With the sketch's values, on one grid of gates.
fn lowest_tilt(scan: &Scan) -> Result<Scan, ReduceError> {
    scan.check()?;
    let lowest = scan.lowest_sweep().ok_or(ReduceError::NoReflectivity)?;
    let sweep = lowest.with_only(lowest.reflectivity().as_slice());
    let rounded = reduce_scan(scan.with_sweeps(vec![sweep]), &Profile::sketch())?;
    regular(rounded, Reach::LastValue).ok_or(ReduceError::NoGlance)
}

/// Gives every ray the same UF headers, apart from the angle that moves. A ship's roll and
/// position, ray by ray, would take much of the frame there. The metadata has them more cheaply.
fn held_still(merged: &Sweep, fine: &Sweep) -> Sweep {
    let mut sweep = merged.clone();
    let time = fine.time();
    let placed = fine.rays.iter().find(|ray| ray.position.is_some());
    let Some(pattern) = placed.or(fine.rays.first()) else {
        return sweep;
    };
    let shape = fine.shape();
    let is_rhi = fine.is_rhi();
    let plane_azimuth = fine.plane_azimuth();
    for ray in &mut sweep.rays {
        ray.index = pattern.index;
        ray.position = pattern.position;
        ray.platform = pattern.platform;
        ray.time = time;
        match shape {
            Shape::Ppi if !is_rhi => ray.elevation = sweep.held_angle,
            Shape::Rhi => ray.azimuth = nearer_side(plane_azimuth, ray.azimuth),
            _ => {}
        }
    }
    sweep
}

fn valid_gates(sweep: &Sweep) -> usize {
    sweep
        .gates()
        .flat_map(|gates| gates.values().flatten())
        .count()
}
