//! The published methods, each as its paper describes it.

mod bits;
pub(super) mod bzip2;
mod huffman;
pub(super) mod lp_rlm;
pub(super) mod lzw_huffman;
pub(super) mod pan;
pub(super) mod rle;
mod steps;

use super::error::Result;

/// A method that sees a file as bytes, and so applies to any file.
pub(super) trait ByteMethod: Sync {
    fn encode(&self, file: &[u8]) -> Vec<u8>;
    fn decode(&self, body: &[u8], length: usize) -> Result<Vec<u8>>;
}
