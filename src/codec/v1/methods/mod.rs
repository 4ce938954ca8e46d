//! The published methods, each as its paper describes it.

mod bits;
mod byte_method;
pub(super) mod bzip2;
mod huffman;
pub(super) mod lp_rlm;
pub(super) mod lzw_huffman;
pub(super) mod pan;
pub(super) mod rle;
mod steps;

pub(super) use byte_method::ByteMethod;
