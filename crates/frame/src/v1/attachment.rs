//! Bytes that travel in a frame and are no part of its file.
//!
//! They stand after the end of a stream, where no release's decoder reads, so a frame that has
//! them keeps its version.

use super::body::Body;
use super::envelope::{Content, Frame};
use super::error::{Error, Result, ensure};

/// An attachment ends with its length and these bytes.
const TAG: &[u8] = b"UFLA";
/// A bzip2 stream of no bytes.
const EMPTY_STREAM: &[u8] = b"BZh9\x17\x72\x45\x38\x50\x90\0\0\0\0";

/// Adds an attachment to a frame that has none.
pub fn attach(frame: &[u8], attachment: &[u8]) -> Result<Vec<u8>> {
    let frame = Frame::parse(frame)?;
    ensure(!frame.method.has_recipe(), "it takes no attachment")?;
    let length = u32::try_from(attachment.len()).map_err(|_| Error::Damaged("it is too long"))?;
    let extended = |stream: &[u8]| {
        let stream = if stream.is_empty() {
            EMPTY_STREAM
        } else {
            stream
        };
        [stream, attachment, &length.to_be_bytes(), TAG].concat()
    };
    let body = if has_planes(&frame) {
        let body = Body::parse(&frame)?;
        let junk = extended(body.junk);
        Body {
            junk: &junk[..],
            ..body
        }
        .into_bytes()
    } else {
        extended(frame.body)
    };
    Ok(Frame {
        body: &body,
        ..frame
    }
    .to_bytes())
}

/// Empty if the frame has none.
pub fn attachment<'a>(frame: &Frame<'a>) -> &'a [u8] {
    let find = || {
        let mut stream = frame.body;
        if has_planes(frame) {
            stream = Body::parse(frame).ok()?.junk;
        }
        let (rest, length) = stream.strip_suffix(TAG)?.split_last_chunk()?;
        let start = rest
            .len()
            .checked_sub(u32::from_be_bytes(*length) as usize)?;
        Some(&rest[start..])
    };
    find().unwrap_or_default()
}

fn has_planes(frame: &Frame) -> bool {
    matches!(frame.content, Content::Volume | Content::Grid)
}
