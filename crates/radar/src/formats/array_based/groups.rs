//! Groups, variables and attributes, which HDF5 and netCDF-3 have in common.

use std::collections::BTreeMap;

use uflink_frame::arrays::{Block, Cell, Extent, Number, PackedChunk};

/// A variable that describes rays or sweeps unpacks to far less than this.
const MOST_BYTES_READ: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Group {
    pub attributes: Attributes,
    pub groups: BTreeMap<String, Group>,
    /// In the order of the file.
    pub variables: Vec<Variable>,
}

pub(super) struct Variable {
    pub name: String,
    pub shape: Vec<usize>,
    pub attributes: Attributes,
    pub is_text: bool,
    pub content: Content,
}

pub(super) enum Content {
    /// Characters count as bytes.
    Array(Block, Cell),
    /// An array of more than two dimensions, which no field has. The block holds its slices one
    /// below the other, each of this many rows.
    Slices(Block, Cell, usize),
    /// Something small, which has been read already.
    Value(Value),
    Unreadable,
}

pub(super) enum Value {
    /// With the type in which they are stored.
    Numbers(Vec<f64>, Cell),
    Texts(Vec<String>),
}

#[derive(Default)]
pub(super) struct Attributes(pub BTreeMap<String, Value>);

impl Group {
    pub(super) fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }
}

impl Attributes {
    /// Empty if there is no such attribute.
    pub(super) fn numbers(&self, name: &str) -> &[f64] {
        match self.0.get(name) {
            Some(Value::Numbers(numbers, _)) => numbers,
            _ => &[],
        }
    }

    /// Some writers give a number as text.
    pub(super) fn number(&self, name: &str) -> Option<f64> {
        match self.numbers(name) {
            [first, ..] => Some(*first),
            [] => self.text(name)?.trim().parse().ok(),
        }
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        match self.0.get(name)? {
            Value::Texts(texts) => texts.first().map(String::as_str),
            Value::Numbers(..) => None,
        }
    }

    /// Trimmed and in small letters, for comparing. Empty if there is no such attribute.
    pub(super) fn keyword(&self, name: &str) -> String {
        self.text(name).unwrap_or_default().trim().to_lowercase()
    }

    pub(super) fn is_float(&self, name: &str) -> bool {
        matches!(self.0.get(name), Some(Value::Numbers(_, cell)) if cell.number() == Number::Float)
    }
}

impl Variable {
    /// As they are stored, and their type.
    pub(super) fn numbers(&self, file: &[u8]) -> Option<(Vec<f64>, Cell)> {
        match &self.content {
            Content::Array(block, cell) => {
                Some((numbers_in(&small_array(block, file)?, *cell), *cell))
            }
            Content::Value(Value::Numbers(numbers, cell)) => Some((numbers.clone(), *cell)),
            Content::Value(Value::Texts(_)) | Content::Slices(..) | Content::Unreadable => None,
        }
    }

    /// Of an array of characters, each row is one text.
    pub(super) fn texts(&self, file: &[u8]) -> Option<Vec<String>> {
        match &self.content {
            Content::Array(block, _) => {
                let characters = small_array(block, file)?;
                Some(characters.chunks(block.size.columns).map(text_in).collect())
            }
            Content::Value(Value::Texts(texts)) => Some(texts.clone()),
            // HDF5 keeps a small array of characters in its header, where it was read as numbers.
            Content::Value(Value::Numbers(numbers, _)) => {
                let characters = Vec::from_iter(numbers.iter().map(|&number| number as u8));
                let width = self.shape.last().copied().unwrap_or(1).max(1);
                Some(characters.chunks(width).map(text_in).collect())
            }
            Content::Slices(..) | Content::Unreadable => None,
        }
    }
}

fn small_array(block: &Block, file: &[u8]) -> Option<Vec<u8>> {
    if block.unpacked_bytes()? > MOST_BYTES_READ {
        return None;
    }
    Some(block.unpack(file)?.array)
}

impl Value {
    pub(super) fn of_numbers(bytes: &[u8], cell: Cell) -> Self {
        Self::Numbers(numbers_in(bytes, cell), cell)
    }
}

fn numbers_in(bytes: &[u8], cell: Cell) -> Vec<f64> {
    let mut numbers = Vec::new();
    cell.read(bytes, &mut numbers, |key| cell.value(key));
    numbers
}

/// Up to the first zero byte.
pub(super) fn text_in(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(text).into_owned()
}

/// The last dimension gives the columns, and all the others the rows.
pub(super) fn extent_of(shape: &[usize]) -> Option<Extent> {
    let (&columns, others) = shape.split_last().unwrap_or((&1, &[]));
    let mut rows: usize = 1;
    for &side in others {
        rows = rows.checked_mul(side)?;
    }
    Some(Extent { rows, columns })
}

impl Content {
    /// `shape` is that of the array, or of its chunks if it has any.
    pub(super) fn of_block(block: Block, cell: Cell, shape: &[usize]) -> Self {
        match *shape {
            [_, .., rows, _] => Self::Slices(block, cell, rows),
            _ => Self::Array(block, cell),
        }
    }
}

/// An array that is stored unpacked, in chunks of this size that start at these bytes.
pub(super) fn plain_block(
    size: Extent,
    chunk_size: Extent,
    cell: Cell,
    starts: impl IntoIterator<Item = usize>,
) -> Option<Block> {
    let cells = chunk_size.rows.checked_mul(chunk_size.columns)?;
    let length = cells.checked_mul(cell.bytes())?;
    let mut pieces = Vec::new();
    for (chunk, start) in starts.into_iter().enumerate() {
        pieces.push(PackedChunk {
            chunk,
            bytes: start..start.checked_add(length)?,
            ..PackedChunk::default()
        });
    }
    Some(Block {
        size,
        chunk_size,
        tail: 0,
        fill: vec![0; cell.bytes()],
        pieces,
    })
}
