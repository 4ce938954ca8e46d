//! Sizes for the synthetic volumes to claim, so that they load the link as real ones do.
//!
//! They are those of the corpus's second huntsville volume, by `best`, in bytes.

use uflink_protocol::Layer;

pub(crate) struct Sizes {
    pub file: u64,
    pub stored: u64,
    /// Its frame, against the previous volume alone.
    alone: usize,
    /// Against the layer just below as well.
    refined: usize,
}

pub(crate) fn sizes(layer: Layer) -> Sizes {
    let (file, stored, alone, refined) = match layer {
        Layer::Glance => (380_000, 20_000, 4_500, 4_500),
        Layer::Sketch => (10_070_000, 340_000, 50_900, 46_900),
        Layer::Reduced => (16_690_000, 1_010_000, 266_400, 229_800),
        Layer::Exact => (16_690_000, 2_320_000, 869_200, 626_800),
    };
    Sizes {
        file,
        stored,
        alone,
        refined,
    }
}

pub(crate) fn frame_bytes(layer: Layer, mut bases: impl Iterator<Item = Layer>) -> usize {
    if bases.any(|base| base as usize + 1 == layer as usize) {
        sizes(layer).refined
    } else {
        sizes(layer).alone
    }
}
