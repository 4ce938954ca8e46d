//! The methods beside the learned model. Each published one is as its paper describes it.

mod bits;
mod byte_method;
pub(crate) mod bzip2;
mod huffman;
pub(crate) mod lp_rlm;
pub(crate) mod lzw_huffman;
pub(crate) mod pan;
pub(crate) mod rle;
mod steps;
pub(crate) mod stored;

pub(super) use byte_method::ByteMethod;
