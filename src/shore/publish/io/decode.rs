//! Making a file from its frame. Nothing that comes out of here differs from what was offered.

use anyhow::{Result, ensure};
use bytes::Bytes;
use uflink_protocol::messages::{FileInfo, Offer, Refusal};
use uflink_protocol::{ContentHash, FrameId};
use uflink_radar::codec::{self, Bases, FrameSummary, Options};

use crate::service::runtime::tasks::catch_panic;
use crate::shore::publish::job::Rebuilt;

const ANOTHER_FILE: &str = "the frame does not hold the file that was offered";

/// Neither the disk nor the decoder is trusted: the frame, its bases and the result must
/// each have the hash that the offer gives. A piece of a log is checked later, with the log's start.
pub(crate) fn rebuild(
    offer: &Offer,
    frame: &[u8],
    bases: Bases<&[u8]>,
    decode: impl FnOnce(&FileInfo, &[u8], Bases<&[u8]>) -> Result<Vec<u8>>,
) -> Result<Rebuilt, Refusal> {
    if FrameId::of(frame) != offer.frame {
        return Err(Refusal::Garbled);
    }
    if bases.reference.map(ContentHash::of) != offer.reference
        || bases.lower.map(ContentHash::of) != offer.layering.lower
    {
        return Err(Refusal::NoReference);
    }
    let file = match catch_panic(|| decode(&offer.file, frame, bases)) {
        Ok(file) => file,
        Err(error) => return Err(Refusal::Undecodable(error.to_string())),
    };
    if !may_be(&offer.file, ContentHash::of(&file)) {
        return Err(Refusal::Undecodable(ANOTHER_FILE.to_owned()));
    }
    Ok(Rebuilt {
        bytes: file.into(),
        metadata: Bytes::copy_from_slice(codec::metadata_of(frame).unwrap_or_default()),
        ..Rebuilt::default()
    })
}

fn may_be(offered: &FileInfo, content: ContentHash) -> bool {
    offered.offset() > 0 || content == offered.content
}

pub(crate) fn decode(
    file: &FileInfo,
    frame: &[u8],
    bases: Bases<&[u8]>,
    options: &Options,
) -> Result<Vec<u8>> {
    // A mismatch that shows in the frame's header saves decoding the whole frame.
    let summary = FrameSummary::of(frame)?;
    ensure!(
        summary.original_bytes == file.piece_length() && may_be(file, ContentHash(summary.hash.0)),
        ANOTHER_FILE
    );
    Ok(codec::decompress_layer(frame, bases, options)?)
}
