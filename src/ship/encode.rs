//! Making the frame that an order calls for.

use std::io::{self, ErrorKind};

use anyhow::{Context, Result};

use super::core::{EncodeOrder, Encoded, EncodingOutcome, Item, Unreadable};
use super::state::StateFolder;
use crate::codec::{self, FrameSummary, Method, Options};
use crate::link::ContentHash;
use crate::service::tasks::contain;

pub(super) struct Encoder {
    pub state: StateFolder,
}

impl Encoder {
    pub(super) fn encode(&self, order: EncodeOrder) -> EncodingOutcome {
        let mut unreadable = Vec::new();
        let frame = self.make_frame(&order, &mut unreadable);
        EncodingOutcome {
            shore: order.shore,
            recipe: order.recipe,
            frame: frame.map_err(|error| format!("{error:#}")),
            unreadable,
        }
    }

    fn make_frame(&self, order: &EncodeOrder, unreadable: &mut Vec<Unreadable>) -> Result<Encoded> {
        let file = self
            .read(&order.item, unreadable)
            .context("its copy in the spool cannot be read")?;
        // Without its reference the file still goes, as an intra frame.
        let reference = match &order.reference {
            Some(item) => self.read(item, unreadable).ok(),
            None => None,
        };
        let deaths = self.state.begin_encoding(order.item.id);
        let options = Options {
            method: order.method(deaths),
            grid: order.item.label.grid,
            decoder: order.recipe.decoder,
            ..Options::default()
        };
        let frame = contain(|| compress(&file, reference.as_deref(), options));
        self.state.end_encoding(order.item.id);
        frame.context("the codec failed")
    }

    fn read(&self, item: &Item, unreadable: &mut Vec<Unreadable>) -> io::Result<Vec<u8>> {
        let outcome = self.state.spool().read(item);
        if let Err(error) = &outcome
            && matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::NotFound)
        {
            unreadable.push(Unreadable {
                id: item.id,
                cause: error.to_string(),
            });
        }
        outcome
    }
}

/// A file that the chosen method cannot code goes as bzip2.
fn compress(file: &[u8], reference: Option<&[u8]>, mut options: Options) -> Result<Encoded> {
    let frame = match codec::compress(file, reference, &options) {
        Err(codec::Error::NotApplicable(_)) => {
            options.method = Method::Bzip2;
            codec::compress(file, reference, &options)?
        }
        frame => frame?,
    };
    let reference = FrameSummary::of(&frame)?.reference;
    Ok(Encoded::new(
        frame,
        reference.map(|hash| ContentHash(hash.0)),
    ))
}
