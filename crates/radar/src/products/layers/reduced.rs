//! The reduced layer, which a profile defines.

use super::regular_layout::lay_out;
use crate::formats::layer_metadata::Precision;
use crate::formats::{LayerKind, RadarFile, ReducedFile, SourceHeaders};
use crate::products::reduce::{Profile, ReduceError, fields_needed, reduce_scan};
use crate::scan::{Scan, Sweep};

/// Laying out or converting a layer takes up to this many times its length in memory.
pub const MEMORY_MULTIPLE: u64 = 4;

/// How a layer's UF is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// As like the original as can be, so that the original costs little after it.
    Compact,
    /// As [`lay_out`] leaves it.
    Regular,
}

pub fn reduced(
    file: &RadarFile,
    profile: &Profile,
    layout: Layout,
) -> Result<ReducedFile, ReduceError> {
    let needed = |sweep: &Sweep| Some(fields_needed(profile, &file.outline, sweep));
    let scan = reduce_scan(file.read_only(needed).ok_or(ReduceError::Damaged)?, profile)?;
    to_file(scan, &file.origin, LayerKind::Reduced, layout)
}

/// The most bytes that [`reduced`] takes, with the file itself.
pub fn memory_to_reduce(file: &RadarFile, profile: &Profile) -> u64 {
    let outline = &file.outline;
    let kept = outline
        .sweeps
        .iter()
        .map(|it| fields_needed(profile, outline, it).len());
    let kept = kept.max().unwrap_or(0) as u64;
    let layer_bytes = 2 * file.gates() * kept / outline.fields.len().max(1) as u64;
    // The layer is held as a scan and as UF, each with a header for every ray and field.
    file.length() + layer_bytes * 5 / 2
}

pub(super) fn to_file(
    mut scan: Scan,
    origin: &SourceHeaders,
    layer: LayerKind,
    layout: Layout,
) -> Result<ReducedFile, ReduceError> {
    let mut file = origin.rewrite(&scan).ok_or(ReduceError::BeyondUf)?;
    scan.forget_values();
    if layout == Layout::Regular
        && let Some(bytes) = lay_out(&file.bytes)
    {
        file.bytes = bytes;
    }
    file.describe(&scan, layer, Precision::Fine);
    Ok(file)
}
