//! A description of a frame, for `inspect`.

use serde::Serialize;

use super::container::Body;
use super::error::Result;
use super::frame::{Content, FRAME_VERSION, Frame};
use super::{Hash, Method};

/// What a frame holds and where its bytes go.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FrameSummary {
    /// The frame format's version.
    pub version: u8,
    /// `intra` or `delta`.
    pub kind: &'static str,
    /// The method that made it.
    pub method: Method,
    /// Whether it holds a reduced volume rather than an original.
    pub reduced: bool,
    /// The frame's length.
    pub bytes: u64,
    /// The length of the file that it holds.
    pub original_bytes: u64,
    /// The hash of the file that it holds.
    pub hash: Hash,
    /// The hash of the file that it needs as its reference.
    pub reference: Option<Hash>,
    /// Bytes spent on UF headers and record markers.
    pub header_bytes: u64,
    /// Bytes spent on motion vectors.
    pub vector_bytes: u64,
    /// Bytes spent on each field's gates and value tables.
    pub fields: Vec<FieldBytes>,
    /// The rest: the envelope, and whatever was not modelled as UF.
    pub other_bytes: u64,
}

/// One field's share of a frame.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FieldBytes {
    /// The field's two-letter name.
    pub name: String,
    /// Bytes spent on it.
    pub bytes: u64,
}

impl FrameSummary {
    pub(crate) fn of(bytes: &[u8]) -> Result<Self> {
        let frame = Frame::parse(bytes)?;
        let body = match frame.content {
            Content::Volume | Content::Grid => Body::parse(frame.body)?,
            Content::Bytes | Content::Repeat => Body {
                headers: &[][..],
                junk: &[],
                fields: Vec::new(),
            },
        };
        let fields: Vec<FieldBytes> = body
            .fields
            .iter()
            .map(|field| FieldBytes {
                name: field.name.to_string(),
                bytes: (field.blanks.len() + field.streams.tables.len() + field.streams.gates.len())
                    as u64,
            })
            .collect();
        let header_bytes = body.headers.len() as u64;
        let vector_bytes: u64 = body
            .fields
            .iter()
            .map(|field| field.streams.vectors.len() as u64)
            .sum();
        Ok(Self {
            version: FRAME_VERSION,
            kind: if frame.reference.is_some() {
                "delta"
            } else {
                "intra"
            },
            method: frame.method,
            reduced: frame.reduced,
            bytes: bytes.len() as u64,
            original_bytes: frame.length,
            hash: frame.hash,
            reference: frame.reference,
            header_bytes,
            vector_bytes,
            other_bytes: bytes.len() as u64
                - header_bytes
                - vector_bytes
                - fields.iter().map(|field| field.bytes).sum::<u64>(),
            fields,
        })
    }
}
