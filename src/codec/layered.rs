//! Compressing one layer of a volume, against the layer below and the previous volume's same layer.

use super::convert::{compress, source};
use super::error::Error;
use super::method::Method;
use super::options::Options;
use super::v1::{Bases, Content, Travel, WireMethod};
use crate::formats;

/// Any method but `best` has use for one reference, and so has a decoder of the first release.
/// That is then the lower layer, if there is one.
pub(crate) fn compress_layer(
    file: &[u8],
    bases: Bases<&[u8]>,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let single = bases.lower.or(bases.reference);
    let can_take_both =
        options.method == Method::Best && options.decoder.contains(WireMethod::Layered);
    if !can_take_both || bases.reference.is_none() {
        return compress(file, single, options);
    }
    let source = source(file, options)?;
    if source.content() != Content::Volume {
        return compress(file, single, options);
    }

    let mut tuning = options.tuning();
    tuning.travel = bases.reference.and_then(|earlier| travel(earlier, file));
    let frame = source.encode(WireMethod::Layered, bases, &tuning);
    frame.ok_or(Error::NotApplicable(options.method))
}

/// `None` unless both volumes say where they were scanned, and the places differ.
fn travel(earlier: &[u8], file: &[u8]) -> Option<Travel> {
    let from = formats::first_position(earlier)?;
    let to = formats::first_position(file)?;
    if from == to {
        return None;
    }
    let offset = from.offset_to(to);
    Some(Travel {
        east: 1000.0 * offset.east as f32,
        north: 1000.0 * offset.north as f32,
    })
}
