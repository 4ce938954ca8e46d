//! Turning a layer, as it has arrived, into CfRadial.

use jiff::{SignedDuration, Timestamp};

use super::regular_layout::{Reach, regular};
use crate::formats::layer_metadata::{self, MetadataError};
use crate::formats::{LayerKind, RadarFile, write_cfradial};
use crate::products::reduce::{Profile, note_bounds};
use crate::scan::{Defect, Sweep};

/// Every ray is filled up to the longest, and each gate's status is added. So a layer may grow
/// to this many times the limit on a file.
const MOST_GROWTH: u64 = 4;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ConversionError {
    #[error("it is no layer of a radar volume")]
    NoLayer,
    #[error(transparent)]
    Metadata(#[from] MetadataError),
    #[error(transparent)]
    Defect(#[from] Defect),
    #[error("its sweeps have no gates, or are too unlike to share one grid of ranges")]
    NoGrid,
    #[error("as CfRadial it would be over {MOST_GROWTH} times max-file-size; raise that")]
    TooLarge,
}

impl ConversionError {
    pub fn is_damage(&self) -> bool {
        *self == Self::Metadata(MetadataError::Damaged)
    }
}

/// `uf` is the layer. One from an older ship has no `metadata`, and then only `layer` can say
/// which layer it is.
pub fn to_cfradial(
    uf: &[u8],
    metadata: &[u8],
    mut layer: Option<LayerKind>,
    max_file_size: u64,
) -> Result<Vec<u8>, ConversionError> {
    let file = RadarFile::parse(uf).filter(|file| file.outline.is_reduced);
    let mut scan = file
        .and_then(|file| file.read())
        .ok_or(ConversionError::NoLayer)?;
    scan.check()?;
    if !metadata.is_empty() {
        layer = Some(layer_metadata::restore(&mut scan, metadata, None, max_file_size)?.layer);
    } else if matches!(layer, Some(LayerKind::Glance | LayerKind::Sketch)) {
        note_bounds(&mut scan, &Profile::sketch());
    }
    scan.time().ok_or(Defect::NoTime)?;
    let mut scan = regular(scan, Reach::LastGate).ok_or(ConversionError::NoGrid)?;
    put_in_order_of_time(&mut scan.sweeps);
    let limit = max_file_size.saturating_mul(MOST_GROWTH);
    write_cfradial(&scan, layer, limit).ok_or(ConversionError::TooLarge)
}

/// xradar sorts all of a file's rays by time before it cuts them into sweeps, so it would mix up
/// sweeps that are in another order, or that overlap.
fn put_in_order_of_time(sweeps: &mut [Sweep]) {
    /// Times that were rounded to whole seconds can overlap by this much.
    const ROUNDING: SignedDuration = SignedDuration::from_secs(1);
    sweeps.sort_by_key(|sweep| sweep.rays.iter().filter_map(|ray| ray.time).min());
    let mut earlier_end = Timestamp::MIN;
    for sweep in sweeps {
        let mut end = earlier_end;
        for time in sweep.rays.iter_mut().filter_map(|ray| ray.time.as_mut()) {
            if earlier_end.duration_since(*time) <= ROUNDING {
                *time = earlier_end.max(*time);
            }
            end = end.max(*time);
        }
        earlier_end = end;
    }
}
