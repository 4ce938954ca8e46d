//! The glance: the lowest tilt's reflectivity, as fine as a small frame allows.

use super::merge::Merging;
use super::regular_layout::regular;
use crate::codec::{self, Options};
use crate::formats::{RadarFile, ReducedFile};
use crate::products::reduce::{Profile, ReduceError, reduce_scan};
use crate::scan::{Scan, Shape, Sweep, nearer_side};

/// The most bytes that a glance's intra frame may take, by `best`.
pub const MOST_GLANCE_BYTES: usize = 6000;
/// Real weather with more valid gates than this has no chance of fitting, and is slow to try.
const MOST_GATES_TRIED: usize = 120_000;
/// So few gates fit whatever they hold, even with a ray and a new value for each.
const FEWEST_GATES_TRIED: usize = 700;

pub fn glance(file: &RadarFile) -> Result<ReducedFile, ReduceError> {
    let fine = lowest_tilt(&file.scan)?;
    let sweep = &fine.sweeps[0];
    let mut excess = valid_gates(sweep) as f64 / MOST_GATES_TRIED as f64;
    let mut merging = Merging::NONE;
    loop {
        let wanted = merging.gates_a_cell() as f64 * excess;
        while (merging.gates_a_cell() as f64) < wanted {
            merging = merging.coarser(sweep).ok_or(ReduceError::NoGlance)?;
        }
        let merged = fine.with_sweeps(vec![merging.apply(sweep)]);
        let Some(bytes) = file.origin.write_plain(&merged) else {
            // Its rays are too long for a record.
            excess = 2.0;
            continue;
        };
        let mut frame_bytes = 0;
        if merged.gates().map(|gates| gates.words.len()).sum::<usize>() >= FEWEST_GATES_TRIED {
            let frame = codec::compress(&bytes, None, &Options::default());
            frame_bytes = frame.map_err(|_| ReduceError::NoGlance)?.len();
        }
        if frame_bytes <= MOST_GLANCE_BYTES {
            return file.origin.layer(bytes).ok_or(ReduceError::NoGlance);
        }
        // The strongest of several gates varies less than each, so bytes fall faster than gates do.
        excess = (frame_bytes as f64 / MOST_GLANCE_BYTES as f64).sqrt();
    }
}

/// With the sketch's values, on one grid of gates.
fn lowest_tilt(scan: &Scan) -> Result<Scan, ReduceError> {
    scan.check()?;
    let lowest = scan.lowest_sweep().ok_or(ReduceError::NoReflectivity)?;
    let mut sweep = lowest.with_only(lowest.reflectivity().as_slice());
    hold_still(&mut sweep);
    let rounded = reduce_scan(scan.with_sweeps(vec![sweep]), &Profile::sketch())?;
    regular(rounded).ok_or(ReduceError::NoGlance)
}

/// Gives every ray the same headers, apart from the angle that moves. A ship's roll and position,
/// ray by ray, would take much of the frame.
fn hold_still(sweep: &mut Sweep) {
    let time = sweep.time();
    let mut rays = sweep.rays.iter();
    let placed = rays.find(|ray| ray.position.is_some() && !ray.fields.is_empty());
    let Some(pattern) = placed.or(sweep.rays.first()).cloned() else {
        return;
    };
    let shape = sweep.shape();
    let is_rhi = sweep.is_rhi();
    let plane_azimuth = sweep.plane_azimuth();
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
}

fn valid_gates(sweep: &Sweep) -> usize {
    sweep
        .gates()
        .flat_map(|gates| gates.values().flatten())
        .count()
}
