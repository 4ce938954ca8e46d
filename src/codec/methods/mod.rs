//! The published methods, each as its paper describes it.

mod bits;
pub mod bzip2;
mod huffman;
pub mod lp_rlm;
pub mod lzw_huffman;
pub mod pan;
pub mod rle;
mod steps;

use super::error::Result;

/// A method that sees a file as bytes, and so applies to any file.
pub trait ByteMethod: Sync {
    fn encode(&self, file: &[u8]) -> Vec<u8>;
    fn decode(&self, body: &[u8], length: usize) -> Result<Vec<u8>>;
}
