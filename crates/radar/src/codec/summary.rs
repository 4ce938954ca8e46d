//! A description of a frame, for `inspect`.

use jiff::Timestamp;
use serde::Serialize;
use uflink_frame::recipe;
use uflink_frame::v1::{Body, Frame, Shares};

use super::error::Error;
use super::hash::Hash;
use super::label::Label;
use super::method::Method;
use super::method_choice;

/// What a frame holds and where its bytes go.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FrameSummary {
    /// The frame format's version.
    pub version: u8,
    /// The file's name. Only a frame that was compressed into a folder has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The same for a volume's scan time, like `2026-12-31T23:59:00Z`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scan_time: Option<String>,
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
    /// The hash of a lower layer that it needs as well. Only frames on the link have one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_layer: Option<Hash>,
    /// Bytes spent on UF headers and record markers, or on the recipe for another format.
    pub header_bytes: u64,
    /// Bytes spent on motion vectors.
    pub vector_bytes: u64,
    /// Bytes spent on each field's gates and value tables.
    pub fields: Vec<FieldBytes>,
    /// The rest: the envelope, and whatever lies outside the fields.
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
    #[doc(hidden)]
    pub fn of(bytes: &[u8]) -> Result<Self, Error> {
        let frame = Frame::parse(bytes)?;
        let shares = Shares::of(&frame)?;
        let mut method = frame.method;
        if method.has_recipe() {
            method = recipe::inner_method(&Body::parse(&frame)?)?;
        }
        let mut other_bytes = bytes.len() - shares.headers - shares.vectors;
        let mut fields = Vec::new();
        for (name, bytes) in shares.fields {
            if frame.method.has_recipe() && name == recipe::UNNAMED.0 {
                continue;
            }
            other_bytes -= bytes;
            fields.push(FieldBytes {
                name: name.escape_ascii().to_string(),
                bytes: bytes as u64,
            });
        }
        let label = Label::of(bytes)?;
        let scan_time = label
            .as_ref()
            .and_then(|label| Timestamp::from_second(label.scan_time?).ok());
        Ok(Self {
            version: frame.version.number(),
            name: label.map(|label| String::from_utf8_lossy(&label.name).into_owned()),
            scan_time: scan_time.map(|time| time.to_string()),
            kind: if frame.reference.or(frame.lower).is_some() {
                "delta"
            } else {
                "intra"
            },
            method: method_choice::name_of(method),
            reduced: frame.reduced,
            bytes: bytes.len() as u64,
            original_bytes: frame.length,
            hash: Hash(frame.hash),
            reference: frame.reference.map(Hash),
            lower_layer: frame.lower.map(Hash),
            header_bytes: shares.headers as u64,
            vector_bytes: shares.vectors as u64,
            fields,
            other_bytes: other_bytes as u64,
        })
    }
}
