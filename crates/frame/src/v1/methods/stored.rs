//! The file as it is, for one that no method makes smaller.

use super::ByteMethod;
use crate::v1::error::{Result, ensure};

pub(crate) struct Stored;

impl ByteMethod for Stored {
    fn encode(&self, file: &[u8]) -> Vec<u8> {
        file.to_vec()
    }

    fn decode(&self, body: &[u8], length: usize) -> Result<Vec<u8>> {
        ensure(body.len() == length, "its body is not as long as its file")?;
        Ok(body.to_vec())
    }
}
