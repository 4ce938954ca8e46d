//! Carrying a layer's metadata in its frame.

use uflink_frame::v1::{self, Frame};

use super::error::Error;

/// Every release decodes the result, and those that do not know of metadata ignore it.
pub fn with_metadata(frame: Vec<u8>, metadata: &[u8]) -> Result<Vec<u8>, Error> {
    if metadata.is_empty() {
        return Ok(frame);
    }
    Ok(v1::attach(&frame, metadata)?)
}

/// Empty if the frame has none.
pub fn metadata_of(frame: &[u8]) -> Result<&[u8], Error> {
    Ok(v1::attachment(&Frame::parse(frame)?))
}
