//! The reduced layer, which a profile defines.

use super::regular_layout::lay_out;
use crate::formats::layer_metadata::Precision;
use crate::formats::{LayerKind, RadarFile, ReducedFile, SourceHeaders};
use crate::products::reduce::{Profile, ReduceError, reduce_scan};
use crate::scan::Scan;

/// How a layer's UF is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// As like the original as can be, so that the original costs little after it.
    Compact,
    /// As [`lay_out`] leaves it.
    Regular,
}

/// It uses the scan up, since a copy would double the memory that a large volume takes.
pub fn reduced(
    file: RadarFile,
    profile: &Profile,
    layout: Layout,
) -> Result<ReducedFile, ReduceError> {
    let scan = reduce_scan(file.scan, profile)?;
    to_file(&scan, &file.origin, LayerKind::Reduced, layout)
}

pub(super) fn to_file(
    scan: &Scan,
    origin: &SourceHeaders,
    layer: LayerKind,
    layout: Layout,
) -> Result<ReducedFile, ReduceError> {
    let mut file = origin.rewrite(scan).ok_or(ReduceError::BeyondUf)?;
    if layout == Layout::Regular
        && let Some(bytes) = lay_out(&file.bytes)
    {
        file.bytes = bytes;
    }
    file.describe(scan, layer, Precision::Fine);
    Ok(file)
}
