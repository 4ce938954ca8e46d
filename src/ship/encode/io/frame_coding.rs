//! Running the codec on one item and its bases.

use anyhow::Result;
use uflink_protocol::{ContentHash, Layer};
use uflink_radar::codec::{self, Bases, FrameSummary, Method, Options};
use uflink_radar::products::layers::{self, MOST_GLANCE_BYTES};

use crate::ship::encode::encode_order::Encoded;
use crate::ship::spool::io::spool_folder::ItemContent;

pub(super) fn compress_to_fit(
    file: &ItemContent,
    bases: Bases<&ItemContent>,
    layer: Layer,
    options: Options,
) -> Result<Encoded> {
    let is_layered = bases.lower.is_some() || layer.is_coarse();
    let frame = compress(file, bases, is_layered, options.clone())?;
    // Only a glance's intra frame is sure to be small enough.
    if layer == Layer::Glance && frame.bytes.len() > MOST_GLANCE_BYTES {
        return compress(file, Bases::default(), false, options);
    }
    Ok(frame)
}

/// A file that the chosen method cannot code goes as bzip2, unless it is compressed already.
fn compress(
    content: &ItemContent,
    base_contents: Bases<&ItemContent>,
    is_layered: bool,
    mut options: Options,
) -> Result<Encoded> {
    let file = &content.bytes;
    let bases = base_contents.and_then(|base| Some(base.bytes.as_slice()));
    let chosen = if is_layered {
        codec::compress_layer(file, bases, &options)
    } else {
        codec::compress(file, bases.reference, &options)
    };
    let frame = match chosen {
        Err(codec::Error::NotApplicable(_)) => {
            options.method = match codec::is_compressed(file) {
                true => Method::Stored,
                false => Method::Bzip2,
            };
            codec::compress(file, None, &options)?
        }
        frame => frame?,
    };
    let summary = FrameSummary::of(&frame)?;
    let needed = Bases {
        reference: summary.reference.map(|hash| ContentHash(hash.0)),
        lower: summary.lower_layer.map(|hash| ContentHash(hash.0)),
    };
    let mut shorter = None;
    if let Some(lower) = &base_contents.lower
        && !content.metadata.is_empty()
        && layers::MEMORY_MULTIPLE * file.len() as u64 <= options.max_memory
        && [needed.reference, needed.lower].contains(&Some(ContentHash::of(&lower.bytes)))
    {
        shorter = layers::against_sketch(
            content.described(),
            lower.described(),
            options.max_file_size,
        );
    }
    let frame = codec::with_metadata(frame, shorter.as_ref().unwrap_or(&content.metadata))?;
    Ok(Encoded::new(frame, needed))
}
