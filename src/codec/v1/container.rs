//! The body of a frame that holds planes: its headers, then four streams for each field.

use super::bytes::{Reader, put_number, put_section};
use super::error::{Result, ensure};
use super::reading::Reading;
use crate::uf::FieldName;

/// What a method writes for one field. Methods leave unused streams empty.
#[derive(Default)]
pub(super) struct Streams<B> {
    pub tables: B,
    pub vectors: B,
    pub gates: B,
}

pub(super) struct FieldBody<B> {
    pub name: FieldName,
    pub reading: Reading,
    pub blanks: B,
    pub streams: Streams<B>,
}

/// `B` is `Vec<u8>` when writing and `&[u8]` when reading.
pub(super) struct Body<B> {
    pub headers: B,
    pub junk: B,
    pub fields: Vec<FieldBody<B>>,
}

impl Body<Vec<u8>> {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_section(&mut out, &self.headers);
        put_section(&mut out, &self.junk);
        put_number(&mut out, self.fields.len() as u64);
        for field in &self.fields {
            out.extend(field.name.0);
            out.extend(
                [field.reading.blank, field.reading.scale]
                    .map(i16::to_be_bytes)
                    .as_flattened(),
            );
            for section in [
                &field.blanks,
                &field.streams.tables,
                &field.streams.vectors,
                &field.streams.gates,
            ] {
                put_section(&mut out, section);
            }
        }
        out
    }
}

impl<'a> Body<&'a [u8]> {
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader(bytes);
        let mut body = Self {
            headers: reader.section()?,
            junk: reader.section()?,
            fields: Vec::new(),
        };
        let count = reader.number()?;
        ensure(count <= 64, "too many fields")?;
        for _ in 0..count {
            body.fields.push(FieldBody {
                name: FieldName(reader.array()?),
                reading: Reading {
                    blank: i16::from_be_bytes(reader.array()?),
                    scale: i16::from_be_bytes(reader.array()?),
                },
                blanks: reader.section()?,
                streams: Streams {
                    tables: reader.section()?,
                    vectors: reader.section()?,
                    gates: reader.section()?,
                },
            });
        }
        ensure(reader.0.is_empty(), "bytes follow the last field")?;
        Ok(body)
    }
}
