//! What an archived frame says of its file, beside the bytes.

use serde::{Deserialize, Serialize};
use uflink_frame::v1;

use super::error::Error;

/// It is stored in postcard's encoding. A reader ignores bytes after the fields that it knows.
#[derive(Serialize, Deserialize)]
pub struct Label {
    /// The file's name without its folders, as the file system has it.
    pub name: Vec<u8>,
    /// Both times are in seconds since 1970.
    pub scan_time: Option<i64>,
    pub modified: Option<i64>,
}

impl Label {
    /// `None` if the frame has no label.
    pub fn of(frame: &[u8]) -> Result<Option<Self>, Error> {
        let Some(bytes) = v1::label(frame)? else {
            return Ok(None);
        };
        let label = postcard::from_bytes(bytes);
        Ok(Some(label.map_err(|_| {
            v1::Error::Damaged("its label is unreadable")
        })?))
    }

    /// Releases up to 1.1.0 cannot decode the result.
    pub fn put_on(&self, frame: &[u8]) -> Vec<u8> {
        // This type has no value that postcard cannot write.
        v1::with_label(frame, &postcard::to_stdvec(self).unwrap_or_default())
    }
}
