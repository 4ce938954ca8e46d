//! The envelope of a frame: what it holds, what it needs, and a checksum.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Method;
use super::bytes::{Reader, put_number};
use super::error::{Error, Result, ensure};

/// The newest frame format that this build writes and reads.
pub(crate) const FRAME_VERSION: u8 = 1;
const MAGIC: &[u8] = b"UFLK";
const CHECKSUM_BYTES: usize = 4;
const IS_DELTA: u8 = 0x10;
const IS_REDUCED: u8 = 0x20;

/// The BLAKE3 hash of a file. It prints as `b3sum` does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Hash(#[serde(with = "hex")] pub(crate) [u8; 32]);

impl Hash {
    /// The hash of these bytes.
    pub fn of(bytes: &[u8]) -> Self {
        Self(*blake3::hash(bytes).as_bytes())
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// How the body sees the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Bytes = 0,
    Volume = 1,
    Grid = 2,
    /// The file equals its reference, and the body is empty.
    Repeat = 3,
}

pub(crate) struct Frame<'a> {
    pub method: Method,
    pub content: Content,
    pub reduced: bool,
    pub length: u64,
    pub hash: Hash,
    pub reference: Option<Hash>,
    pub body: &'a [u8],
}

impl<'a> Frame<'a> {
    pub(crate) fn is_frame(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let flags = self.content as u8
            | (u8::from(self.reference.is_some()) * IS_DELTA)
            | (u8::from(self.reduced) * IS_REDUCED);
        let mut bytes = [MAGIC, &[FRAME_VERSION, self.method.number(), flags]].concat();
        put_number(&mut bytes, self.length);
        bytes.extend(self.hash.0);
        bytes.extend(self.reference.iter().flat_map(|hash| hash.0));
        bytes.extend_from_slice(self.body);
        seal(bytes)
    }

    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self> {
        if !Self::is_frame(bytes) {
            return Err(Error::NotAFrame);
        }
        // Every version keeps this checksum, so that damage is never taken for a newer format.
        let (sealed, checksum) = bytes.split_at(bytes.len() - CHECKSUM_BYTES);
        ensure(
            Hash::of(sealed).0.starts_with(checksum),
            "its checksum does not match: it was cut or altered",
        )?;
        let mut reader = Reader(sealed);
        let [.., version, method, flags] = reader.array::<7>()?;
        if version > FRAME_VERSION {
            return Err(Error::Newer {
                what: "format version",
                number: version,
            });
        }
        let content = match flags & !(IS_DELTA | IS_REDUCED) {
            0 => Content::Bytes,
            1 => Content::Volume,
            2 => Content::Grid,
            3 => Content::Repeat,
            _ => return Err(Error::Damaged("unknown flags")),
        };
        Ok(Self {
            method: Method::from_number(method).ok_or(Error::Newer {
                what: "method",
                number: method,
            })?,
            content,
            reduced: flags & IS_REDUCED != 0,
            length: reader.number()?,
            hash: Hash(reader.array()?),
            reference: if flags & IS_DELTA == 0 {
                None
            } else {
                Some(Hash(reader.array()?))
            },
            body: reader.0,
        })
    }
}

/// Appends a frame's checksum.
pub fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend_from_slice(&Hash::of(&bytes).0[..CHECKSUM_BYTES]);
    bytes
}
