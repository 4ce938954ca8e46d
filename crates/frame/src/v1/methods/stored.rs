//! The file as it is, for one that no method makes smaller.

use super::byte_method::ByteMethod;
use crate::v1::error::{Result, ensure};

pub(crate) struct Stored;

impl ByteMethod for Stored {
    fn encode(&self, file: &[u8]) -> Vec<u8> {
        file.to_vec()
    }

    fn decode(&self, body: &[u8], length: usize) -> Result<Vec<u8>> {
        // An attachment may follow.
        ensure(body.len() >= length, "its body is shorter than its file")?;
        Ok(body[..length].to_vec())
    }
}
