//! Sending only once which gates have no echo.
//!
//! That pattern is speckled, and so can take a twentieth of the exact frame. A reduced layer that
//! follows its sketch gets nearly all of it from the sketch's metadata.

use crate::formats::layer_metadata::{self, Precision, Sketch};
use crate::formats::{LayerKind, RadarFile};
use crate::scan::Scan;

#[derive(Clone, Copy)]
pub struct DescribedLayer<'a> {
    pub uf: &'a [u8],
    pub metadata: &'a [u8],
}

pub enum MetadataOutcome {
    /// It needs no sketch, or cannot be read at all.
    Unchanged,
    Whole(Vec<u8>),
    /// Its sketch was not among the bases, so it no longer says which gates have no echo.
    WithoutStatuses(Vec<u8>),
}

/// Aboard: a reduced layer's metadata for a shore that has `sketch` and its metadata.
/// `None` unless they are such layers, and the result is smaller.
pub fn against_sketch(
    reduced: DescribedLayer,
    sketch: DescribedLayer,
    limit: u64,
) -> Option<Vec<u8>> {
    let sketch = Sketch::new(read(sketch)?, sketch.metadata, limit)?;
    let (metadata, _) = recode(reduced, None, Some(&sketch), limit)?;
    Some(metadata).filter(|metadata| metadata.len() < reduced.metadata.len())
}

/// Ashore: undoes [`against_sketch`]. `bases` are those of the layer's frame.
pub fn on_its_own(layer: DescribedLayer, bases: &[DescribedLayer], limit: u64) -> MetadataOutcome {
    if !layer_metadata::needs_sketch(layer.metadata) {
        return MetadataOutcome::Unchanged;
    }
    let mut described = bases.iter().filter(|base| !base.metadata.is_empty());
    let sketch = described.find_map(|&base| Sketch::new(read(base)?, base.metadata, limit));
    match recode(layer, sketch.as_ref(), None, limit) {
        Some((metadata, false)) => MetadataOutcome::Whole(metadata),
        Some((metadata, true)) => MetadataOutcome::WithoutStatuses(metadata),
        None => MetadataOutcome::Unchanged,
    }
}

/// Also returns whether the metadata needed a sketch other than `from`.
fn recode(
    layer: DescribedLayer,
    from: Option<&Sketch>,
    to: Option<&Sketch>,
    limit: u64,
) -> Option<(Vec<u8>, bool)> {
    let mut scan = read(layer)?;
    let restored = layer_metadata::restore(&mut scan, layer.metadata, from, limit).ok()?;
    if restored.layer != LayerKind::Reduced {
        return None;
    }
    scan.forget_values();
    let metadata =
        layer_metadata::describe(&scan, read(layer)?, restored.layer, Precision::Fine, to)?;
    Some((metadata, restored.lacks_sketch))
}

fn read(layer: DescribedLayer) -> Option<Scan> {
    RadarFile::parse(layer.uf)?.read()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::{DEFAULT_MAX_FILE_SIZE as LIMIT, ReducedFile, Weather};
    use crate::products::layers::{Layout, reduced, sketch};
    use crate::products::reduce::Profile;

    fn layers() -> [ReducedFile; 2] {
        let weather = Weather {
            seed: 1,
            tilts: 2,
            rays: 120,
            gates: 100,
        };
        let volume = weather.volume(0);
        let file = RadarFile::parse(&volume).unwrap();
        let sketch = sketch(&file, Layout::Compact).unwrap();
        [
            sketch,
            reduced(&file, &Profile::assimilation(), Layout::Compact).unwrap(),
        ]
    }

    fn described(file: &ReducedFile) -> DescribedLayer<'_> {
        DescribedLayer {
            uf: &file.bytes,
            metadata: &file.metadata,
        }
    }

    #[test]
    fn the_sketch_pays_for_the_reduced_layers_gaps_and_nothing_is_lost() {
        let [sketch, reduced] = layers();

        let sent = against_sketch(described(&reduced), described(&sketch), LIMIT).unwrap();

        assert!(2 * sent.len() < reduced.metadata.len());
        let arrived = DescribedLayer {
            uf: &reduced.bytes,
            metadata: &sent,
        };
        let outcome = on_its_own(arrived, &[described(&sketch)], LIMIT);
        assert!(matches!(outcome, MetadataOutcome::Whole(it) if it == reduced.metadata));
        assert!(matches!(
            on_its_own(arrived, &[], LIMIT),
            MetadataOutcome::WithoutStatuses(_)
        ));
    }
}
