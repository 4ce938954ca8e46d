//! The body of a frame that holds planes: its headers, then four streams for each field.

use super::envelope::{Content, Frame};
use super::error::{Result, ensure};
use super::planes::word_levels::WordLevels;
use super::records::{FieldName, MOST_FIELDS};
use super::varint::{Reader, put_number, put_section};
use super::wire_method::WireMethod;

/// Method 10 lists each part of a field as the other methods list a field.
pub(crate) const MOST_PARTS: usize = 4096;

/// What a method writes for one field. Methods leave unused streams empty.
#[derive(Default)]
pub struct Streams<B> {
    pub tables: B,
    pub vectors: B,
    pub gates: B,
}

pub struct FieldBody<B> {
    pub name: FieldName,
    pub reading: WordLevels,
    pub blanks: B,
    pub streams: Streams<B>,
}

/// `B` is `Vec<u8>` when writing and `&[u8]` when reading.
#[derive(Default)]
pub struct Body<B> {
    pub headers: B,
    pub junk: B,
    pub fields: Vec<FieldBody<B>>,
}

impl<B: AsRef<[u8]>> Body<B> {
    /// It frees each field as it goes, so that a large body is never held twice.
    pub fn into_bytes(self) -> Vec<u8> {
        let mut out = Vec::new();
        put_section(&mut out, self.headers.as_ref());
        put_section(&mut out, self.junk.as_ref());
        put_number(&mut out, self.fields.len() as u64);
        for field in self.fields {
            out.extend(field.name.0);
            out.extend(field.reading.blank.to_be_bytes());
            out.extend(field.reading.scale.to_be_bytes());
            put_section(&mut out, field.blanks.as_ref());
            put_section(&mut out, field.streams.tables.as_ref());
            put_section(&mut out, field.streams.vectors.as_ref());
            put_section(&mut out, field.streams.gates.as_ref());
        }
        out
    }
}

impl<'a> Body<&'a [u8]> {
    pub fn parse(frame: &Frame<'a>) -> Result<Self> {
        let mut reader = Reader(frame.body);
        let mut body = Self {
            headers: reader.section()?,
            junk: reader.section()?,
            fields: Vec::new(),
        };
        let count = reader.number()?;
        let most = match frame.method {
            WireMethod::PlannedRecipe => MOST_PARTS,
            _ => MOST_FIELDS,
        };
        ensure(count <= most as u64, "too many fields")?;
        for _ in 0..count {
            body.fields.push(FieldBody {
                name: FieldName(reader.array()?),
                reading: WordLevels {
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

/// How many of a frame's bytes go to each part of its file.
#[derive(Default)]
pub struct Shares {
    pub headers: usize,
    pub vectors: usize,
    /// Each field's name, and the bytes of its gates and value tables.
    pub fields: Vec<([u8; 2], usize)>,
}

impl Shares {
    pub fn of(frame: &Frame) -> Result<Self> {
        let mut shares = Self::default();
        if matches!(frame.content, Content::Bytes | Content::Repeat) {
            return Ok(shares);
        }
        let body = Body::parse(frame)?;
        shares.headers = body.headers.len();
        for FieldBody {
            name,
            blanks,
            streams,
            ..
        } in body.fields
        {
            shares.vectors += streams.vectors.len();
            let bytes = blanks.len() + streams.tables.len() + streams.gates.len();
            match shares.fields.iter_mut().find(|(known, _)| *known == name.0) {
                Some((_, so_far)) => *so_far += bytes,
                None => shares.fields.push((name.0, bytes)),
            }
        }
        Ok(shares)
    }
}
