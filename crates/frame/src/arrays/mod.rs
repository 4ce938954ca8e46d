//! Arrays inside a file: where they lie, how they are packed, and how to pack them again.
//!
//! Frames depend on every byte that this folder writes. It knows no file format: the readers in
//! `uflink_radar::formats` describe a file in these terms.

mod block;
mod cell;
mod deflate;
mod packed_chunk;
pub mod run_lengths;
mod shuffle;
mod unpacker;

pub use block::{Block, Extent, Span, Unpacked};
pub use cell::{Cell, Key, Number};
pub use packed_chunk::{PackedChunk, Packing};
pub use unpacker::Unpacker;
