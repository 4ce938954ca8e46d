//! Frames with an unpacked recipe, as seeds for a fuzzer. Its changes to a packed one would never
//! unpack.

use super::lzma;
use super::serialization::MOST_RECIPE_BYTES;
use crate::v1::{Body, Frame};

/// LZMA2's codes for a first chunk that is stored as it is, and for the end.
const STORED: u8 = 1;
const END: u8 = 0;

/// The same frame with its recipe stored plainly. `None` unless it has one that fits one chunk.
pub fn with_unpacked_recipe(frame: &[u8]) -> Option<Vec<u8>> {
    let frame = Frame::parse(frame).ok()?;
    let mut body = Body::parse(&frame).ok()?;
    let (&method, packed) = body.headers.split_first()?;
    let recipe = lzma::unpack(packed, &[], MOST_RECIPE_BYTES).ok()?;
    let last = u16::try_from(recipe.len().checked_sub(1)?).ok()?;
    let headers = [&[method, STORED], &last.to_be_bytes(), &recipe[..], &[END]].concat();
    body.headers = &headers;
    let body = &body.into_bytes();
    Some(Frame { body, ..frame }.to_bytes())
}
