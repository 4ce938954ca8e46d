//! What the methods that know nothing of radar have in common.

use crate::v1::error::Result;

/// A method that sees a file as bytes, and so applies to any file.
pub(crate) trait ByteMethod: Sync {
    fn encode(&self, file: &[u8]) -> Vec<u8>;
    fn decode(&self, body: &[u8], length: usize) -> Result<Vec<u8>>;
}
