//! `bzip2 -9`: the baseline, and the coder of side streams.

use std::io::Read;

use super::byte_method::ByteMethod;
use crate::v1::error::{Result, ensure};

pub(crate) struct Bzip2;

impl ByteMethod for Bzip2 {
    fn encode(&self, file: &[u8]) -> Vec<u8> {
        pack(file)
    }

    fn decode(&self, body: &[u8], length: usize) -> Result<Vec<u8>> {
        unpack(body, length)
    }
}

/// An empty input gives an empty output.
pub fn pack(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    if !bytes.is_empty() {
        // Reading from memory into memory cannot fail.
        let _ = bzip2::bufread::BzEncoder::new(bytes, bzip2::Compression::best())
            .read_to_end(&mut packed);
    }
    packed
}

pub(crate) fn unpack(packed: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if !packed.is_empty() {
        // One byte more than the limit shows that the stream is too long.
        let mut decoder =
            bzip2::bufread::BzDecoder::new(packed).take((limit as u64).saturating_add(1));
        let read = decoder.read_to_end(&mut bytes);
        ensure(
            read.is_ok_and(|length| length <= limit),
            "a bzip2 stream is invalid",
        )?;
    }
    Ok(bytes)
}
