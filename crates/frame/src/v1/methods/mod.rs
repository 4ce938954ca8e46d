//! The published methods, each as its paper describes it.

mod bits;
mod byte_method;
pub(crate) mod bzip2;
mod huffman;
pub(crate) mod lp_rlm;
pub(crate) mod lzw_huffman;
pub(crate) mod pan;
pub(crate) mod rle;
mod steps;

pub(super) use byte_method::ByteMethod;
