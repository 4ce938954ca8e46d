//! Why a file cannot be coded or a frame cannot be decoded.

use uflink_frame::v1;

use super::grid::GridShape;
use super::hash::Hash;
use super::method::Method;

/// Why compressing, decompressing or inspecting failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes do not start as a frame does.
    #[error("this is not a uflink frame; frames are made by `uflink compress`")]
    NotAFrame,
    /// The frame was cut or altered.
    #[error("the frame is damaged ({0}); get another copy of it")]
    Damaged(&'static str),
    /// The frame uses a format version or a method that this build lacks.
    #[error(
        "the frame was made by a newer uflink ({what} {number}); \
         upgrade uflink on this side to read it"
    )]
    Newer {
        /// `format version` or `method`.
        what: &'static str,
        /// The number that the frame gives.
        number: u8,
    },
    /// A delta frame was given no reference.
    #[error(
        "this is a delta frame and its reference is missing; \
         it needs the file whose BLAKE3 hash is {needed}"
    )]
    MissingReference {
        /// The reference's hash.
        needed: Hash,
    },
    /// A delta frame was given another file as its reference.
    #[error(
        "wrong reference: the frame needs the file whose BLAKE3 hash is {needed}, \
         but the one given has {given}"
    )]
    WrongReference {
        /// The reference's hash.
        needed: Hash,
        /// The hash of the file that was given.
        given: Hash,
    },
    /// The frame holds more bytes than the caller allows.
    #[error(
        "the frame holds a file of {size} bytes, over the limit of {limit}; raise max-file-size"
    )]
    TooLarge {
        /// The length that the frame declares, with any arrays unpacked.
        size: u64,
        /// The caller's limit.
        limit: u64,
    },
    /// The work needs more memory than the caller allows.
    #[error("this file needs {} MB of memory, which is more than is allowed", needed.div_ceil(1_000_000))]
    NeedsMemory {
        /// In bytes.
        needed: u64,
    },
    /// The method codes planes, and the file has none.
    #[error(
        "method `{0}` applies only to radar volumes and 16-bit grids; \
         give a grid's size, or use `bzip2` or `lzw-huffman`"
    )]
    NotApplicable(Method),
    /// The grid's size does not match the file's.
    #[error(
        "a {shape} grid of 16-bit values is {} bytes, but the file has {size}; \
         correct the grid size",
        shape.bytes()
    )]
    GridMismatch {
        /// The size that was given.
        shape: GridShape,
        /// The file's length.
        size: u64,
    },
}

impl From<v1::Error> for Error {
    fn from(error: v1::Error) -> Self {
        match error {
            v1::Error::Exceeds { size, limit } => Self::TooLarge { size, limit },
            v1::Error::NeedsMemory(needed) => Self::NeedsMemory { needed },
            v1::Error::NotAFrame => Self::NotAFrame,
            v1::Error::Damaged(how) => Self::Damaged(how),
            v1::Error::UnknownVersion(number) => Self::Newer {
                what: "format version",
                number,
            },
            v1::Error::UnknownMethod(number) => Self::Newer {
                what: "method",
                number,
            },
        }
    }
}
