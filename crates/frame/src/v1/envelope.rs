//! The envelope of a frame: what it holds, what it needs, and a checksum.

use super::error::{Error, Result, ensure};
use super::varint::{Reader, put_number, put_section};
use super::version::Version;
use super::wire_method::WireMethod;
const MAGIC: &[u8] = b"UFLK";
const CHECKSUM_BYTES: usize = 4;
/// Flags that share a byte with the content's number.
const IS_DELTA: u8 = 0x10;
const IS_REDUCED: u8 = 0x20;
/// This version is a label and then a frame of an earlier version. It never crosses a link.
const LABELLED: u8 = 3;

pub type Digest = [u8; 32];

pub fn digest(bytes: &[u8]) -> Digest {
    *blake3::hash(bytes).as_bytes()
}

/// How the body sees the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Bytes = 0,
    Volume = 1,
    Grid = 2,
    /// The file equals its reference, and the body is empty.
    Repeat = 3,
}

pub struct Frame<'a> {
    pub version: Version,
    pub method: WireMethod,
    pub content: Content,
    pub reduced: bool,
    pub length: u64,
    pub hash: Digest,
    pub reference: Option<Digest>,
    /// The same volume's lower layer. Only a method that takes two bases can have one.
    pub lower: Option<Digest>,
    pub body: &'a [u8],
}

impl<'a> Frame<'a> {
    pub fn is_frame(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.around(self.body.to_vec())
    }

    /// The same frame with another body, which is grown in place since it may be large.
    pub fn around(&self, mut body: Vec<u8>) -> Vec<u8> {
        let mut flags = self.content as u8;
        if self.reference.is_some() {
            flags |= IS_DELTA;
        }
        if self.reduced {
            flags |= IS_REDUCED;
        }
        let mut bytes = MAGIC.to_vec();
        bytes.extend([self.version.number(), self.method.number(), flags]);
        put_number(&mut bytes, self.length);
        bytes.extend(self.hash);
        if let Some(reference) = self.reference {
            bytes.extend(reference);
        }
        if self.method.takes_two_bases() {
            bytes.push(self.lower.is_some().into());
            bytes.extend(self.lower.iter().flatten());
        }
        body.reserve_exact(bytes.len() + CHECKSUM_BYTES);
        body.splice(..0, bytes);
        let mut frame = seal(body);
        frame.shrink_to_fit();
        frame
    }

    /// Hands back a rebuilt file if it is the one that the frame names.
    pub fn check(&self, file: Vec<u8>) -> Result<Vec<u8>> {
        let is_exact = file.len() as u64 == self.length && digest(&file) == self.hash;
        ensure(is_exact, "the rebuilt file does not match its hash")?;
        Ok(file)
    }

    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = unseal(bytes)?;
        if split_off_label(&mut reader)?.is_some() {
            reader = unseal(reader.0)?;
        }
        let [version, method, flags] = reader.array()?;
        if version > Version::NEWEST.number() {
            return Err(Error::UnknownVersion(version));
        }
        let content = match flags & !(IS_DELTA | IS_REDUCED) {
            0 => Content::Bytes,
            1 => Content::Volume,
            2 => Content::Grid,
            3 => Content::Repeat,
            _ => return Err(Error::Damaged("unknown flags")),
        };
        let method = WireMethod::from_number(method).ok_or(Error::UnknownMethod(method))?;
        let length = reader.number()?;
        let hash = reader.array()?;
        let reference = match flags & IS_DELTA {
            0 => None,
            _ => Some(reader.array()?),
        };
        let mut lower = None;
        if method.takes_two_bases() && reader.byte()? != 0 {
            lower = Some(reader.array()?);
        }
        Ok(Self {
            version: Version::up_to(version),
            lower,
            method,
            content,
            reduced: flags & IS_REDUCED != 0,
            length,
            hash,
            reference,
            body: reader.0,
        })
    }
}

/// Puts bytes that describe a frame before it. They are no part of its file.
pub fn with_label(frame: &[u8], label: &[u8]) -> Vec<u8> {
    let mut bytes = [MAGIC, &[LABELLED]].concat();
    put_section(&mut bytes, label);
    bytes.extend(frame);
    seal(bytes)
}

/// `None` if the frame has none.
pub fn label(frame: &[u8]) -> Result<Option<&[u8]>> {
    split_off_label(&mut unseal(frame)?)
}

fn split_off_label<'a>(reader: &mut Reader<'a>) -> Result<Option<&'a [u8]>> {
    let Some(rest) = reader.0.strip_prefix(&[LABELLED]) else {
        return Ok(None);
    };
    reader.0 = rest;
    reader.section().map(Some)
}

/// Checks a frame's checksum, and returns what lies between its first four bytes and that.
fn unseal(bytes: &[u8]) -> Result<Reader<'_>> {
    if !Frame::is_frame(bytes) {
        return Err(Error::NotAFrame);
    }
    // Every version keeps this checksum, so that damage is never taken for a newer format.
    let (sealed, checksum) = bytes.split_at(bytes.len() - CHECKSUM_BYTES);
    let is_intact = digest(sealed).starts_with(checksum);
    ensure(
        is_intact,
        "its checksum does not match: it was cut or altered",
    )?;
    let mut reader = Reader(sealed);
    reader.take(MAGIC.len())?;
    Ok(reader)
}

/// Appends a frame's checksum.
pub fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    let checksum = digest(&bytes);
    bytes.extend_from_slice(&checksum[..CHECKSUM_BYTES]);
    bytes
}
