//! A number for a volume's scan strategy.

use super::record::{DEGREE, word};
use super::reduced_tag;
use super::volume::Volume;

/// Tilts wander, so only the top one counts, in steps of this size.
const TOP_TILT_STEP: i32 = 3 * DEGREE as i32;
/// Moves the steps' edges off whole and half degrees, where tilts are often set.
const TOP_TILT_SHIFT: i32 = 40;

/// A hash of the radar's name, each sweep's mode, fields and gate spacing, and the top tilt.
///
/// Spools and shores hold these numbers, so a change here costs each ship a poorer reference.
pub(crate) fn strategy(volume: &Volume) -> u32 {
    let mut hasher = blake3::Hasher::new();
    hasher.update(&[u8::from(reduced_tag::is_reduced(volume))]);
    let mut top_tilt = None;
    for sweep in &volume.sweeps {
        let record = volume.record(sweep.start);
        hasher.update(record.name(word::RADAR_NAME).as_bytes());
        hasher.update(&record.word(word::MODE).to_be_bytes());
        for run in record.fields() {
            hasher.update(&run.name.0);
            hasher.update(&record.spacing_m(&run).to_be_bytes());
        }
        if !record.is_rhi() {
            top_tilt = top_tilt.max(Some(volume.held_angle(sweep)));
        }
    }
    let top_step = (i32::from(top_tilt.unwrap_or(0)) + TOP_TILT_SHIFT) / TOP_TILT_STEP;
    hasher.update(&top_step.to_be_bytes());
    let [a, b, c, d, ..] = *hasher.finalize().as_bytes();
    u32::from_be_bytes([a, b, c, d])
}
