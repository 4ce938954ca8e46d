//! Making the frame that an order calls for.

use anyhow::Result;
use uflink_protocol::{ContentHash, Layer};
use uflink_radar::codec::{self, Bases, FrameSummary, Method, Options};
use uflink_radar::products::layers::{self, MOST_GLANCE_BYTES};

use crate::service::runtime::tasks::catch_panic;
use crate::service::storage::disk_error::in_words;
use crate::service::storage::durable::Loaded;
use crate::ship::encode::encode_order::{
    EncodeError, EncodeOrder, Encoded, EncodingOutcome, Unreadable,
};
use crate::ship::io::state_folder::StateFolder;
use crate::ship::spool::io::spool_folder::ItemContent;
use crate::ship::spool::items::Item;

pub(crate) struct Encoder {
    pub state: StateFolder,
}

impl Encoder {
    pub(crate) fn encode(&self, order: EncodeOrder) -> EncodingOutcome {
        let mut unreadable = Vec::new();
        let frame = self.make_frame(&order, &mut unreadable);
        EncodingOutcome {
            shore: order.shore,
            spec: order.spec,
            frame,
            unreadable,
        }
    }

    fn make_frame(
        &self,
        order: &EncodeOrder,
        unreadable: &mut Vec<Unreadable>,
    ) -> Result<Encoded, EncodeError> {
        let mut file = self
            .read(&order.item, unreadable)
            .map_err(EncodeError::Disk)?;
        if !order.spec.has_metadata {
            file.metadata.clear();
        }
        // Without its bases the file still goes, as an intra frame.
        let bases = order
            .bases
            .and_then(|item| self.read(item, unreadable).ok());
        let crashes = self.state.begin_encoding(order.item.id);
        let mut options = Options::default();
        options.method = order.method(crashes);
        options.grid = order.item.label.grid;
        options.decoder = order.spec.decoder;
        options.frame_version = order.spec.frame_version;
        options.max_file_size = order.spec.max_file_size;
        let layer = order.item.label.file.layer();
        let frame = catch_panic(|| {
            let frame = compress(&file, &bases, order.is_layered(), options.clone())?;
            // Only a glance's intra frame is sure to be small enough.
            if layer == Layer::Glance && frame.bytes.len() > MOST_GLANCE_BYTES {
                return compress(&file, &Bases::default(), false, options);
            }
            Ok(frame)
        });
        self.state.end_encoding(order.item.id);
        frame.map_err(|error| EncodeError::Codec(format!("the codec failed: {error:#}")))
    }

    fn read(&self, item: &Item, unreadable: &mut Vec<Unreadable>) -> Result<ItemContent, String> {
        let cause = match in_words(self.state.spool().read(item))? {
            Loaded::Sound(content) => return Ok(content),
            Loaded::Absent => "it is gone".to_owned(),
            Loaded::Damaged(cause) => cause,
        };
        unreadable.push(Unreadable {
            id: item.id,
            cause: cause.clone(),
        });
        Err(cause)
    }
}

/// A file that the chosen method cannot code goes as bzip2.
fn compress(
    content: &ItemContent,
    base_contents: &Bases<ItemContent>,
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
            options.method = Method::Bzip2;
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
