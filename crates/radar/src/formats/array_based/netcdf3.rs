//! The header of netCDF-3, in its classic, 64-bit offset and 64-bit data variants.

use uflink_frame::arrays::{Cell, Extent, Number};

use super::groups::{self, Attributes, Content, Group, Value, Variable};

const CHARACTERS: usize = 2;
/// Everything is padded to a multiple of this many bytes.
const ALIGNMENT: usize = 4;
/// Each record of each variable counts as one chunk.
const MOST_PIECES: usize = 1 << 20;

pub(super) fn is_netcdf3(file: &[u8]) -> bool {
    matches!(file, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

pub(super) struct Dataset {
    pub root: Group,
    /// How long the header says that the file is, at the least.
    pub length: usize,
}

/// `None` if the header is cut or damaged.
pub(super) fn read(file: &[u8]) -> Option<Dataset> {
    let version = *file.get(3)?;
    let mut header = Header {
        rest: &file[4..],
        count_bytes: if version == 5 { 8 } else { 4 },
        offset_bytes: if version == 1 { 4 } else { 8 },
    };
    let records = header.count()?;
    let dimensions = header.list(|header| header.name().and(header.count()))?;
    let attributes = header.attributes()?;
    let declarations = header.list(|header| header.declaration(&dimensions))?;

    let in_records: Vec<_> = declarations.iter().filter(|it| it.is_in_records).collect();
    if records.checked_mul(in_records.len())? > MOST_PIECES {
        return None;
    }
    let record_bytes = record_bytes(&in_records)?;
    let mut dataset = Dataset {
        root: Group {
            attributes,
            ..Group::default()
        },
        length: 0,
    };
    for declaration in declarations {
        let end = declaration.end(records, record_bytes)?;
        dataset.length = dataset.length.max(end);
        let variable = declaration.into_variable(records, record_bytes);
        dataset.root.variables.push(variable);
    }
    Some(dataset)
}

/// A record with one variable is not padded.
fn record_bytes(variables: &[&Declaration]) -> Option<usize> {
    if let [only] = variables {
        return Some(only.slab_bytes);
    }
    let mut bytes: usize = 0;
    for variable in variables {
        bytes = bytes.checked_add(variable.slab_bytes.checked_next_multiple_of(ALIGNMENT)?)?;
    }
    Some(bytes)
}

struct Declaration {
    name: String,
    shape: Vec<usize>,
    attributes: Attributes,
    cell: Cell,
    is_text: bool,
    /// Whether its first dimension is the unlimited one, so that each record has a slab of it.
    is_in_records: bool,
    /// Those of one record, or else all of them.
    slab_bytes: usize,
    start: usize,
}

impl Declaration {
    fn end(&self, records: usize, record_bytes: usize) -> Option<usize> {
        let mut last_start = self.start;
        if self.is_in_records {
            let Some(earlier) = records.checked_sub(1) else {
                return Some(0);
            };
            last_start = last_start.checked_add(earlier.checked_mul(record_bytes)?)?;
        }
        last_start.checked_add(self.slab_bytes)
    }

    /// Its end must be known not to overflow.
    fn into_variable(mut self, records: usize, record_bytes: usize) -> Variable {
        let mut slabs = 1;
        let mut slab_shape = self.shape.clone();
        if self.is_in_records {
            slabs = records;
            self.shape[0] = records;
            slab_shape[0] = 1;
        }
        let starts = (0..slabs).map(|record| self.start + record * record_bytes);
        let sizes: Option<(Extent, Extent)> =
            groups::extent_of(&self.shape).zip(groups::extent_of(&slab_shape));
        let block =
            sizes.and_then(|(size, slab)| groups::plain_block(size, slab, self.cell, starts));
        let content = block.map(|block| Content::of_block(block, self.cell, &self.shape));
        Variable {
            name: self.name,
            shape: self.shape,
            attributes: self.attributes,
            is_text: self.is_text,
            content: content.unwrap_or(Content::Unreadable),
        }
    }
}

struct Header<'a> {
    rest: &'a [u8],
    count_bytes: usize,
    offset_bytes: usize,
}

impl<'a> Header<'a> {
    fn padded(&mut self, length: usize) -> Option<&'a [u8]> {
        let with_padding = length.checked_next_multiple_of(ALIGNMENT)?;
        Some(&self.rest.split_off(..with_padding)?[..length])
    }

    fn integer(&mut self, width: usize) -> Option<usize> {
        let bytes = self.padded(width)?.iter();
        let number = bytes.fold(0, |number, &byte| number << 8 | u64::from(byte));
        number.try_into().ok()
    }

    fn count(&mut self) -> Option<usize> {
        self.integer(self.count_bytes)
    }

    fn name(&mut self) -> Option<String> {
        let length = self.count()?;
        Some(groups::text_in(self.padded(length)?))
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let _tag = self.integer(4)?;
        (0..self.count()?).map(|_| item(self)).collect()
    }

    fn attributes(&mut self) -> Option<Attributes> {
        let attributes = self.list(|header| Some((header.name()?, header.value()?)))?;
        Some(Attributes(attributes.into_iter().collect()))
    }

    fn value(&mut self) -> Option<Value> {
        let kind = self.integer(4)?;
        let cell = cell_of(kind)?;
        let length = self.count()?.checked_mul(cell.bytes())?;
        let bytes = self.padded(length)?;
        Some(match kind {
            CHARACTERS => Value::Texts(vec![groups::text_in(bytes)]),
            _ => Value::of_numbers(bytes, cell),
        })
    }

    fn declaration(&mut self, dimensions: &[usize]) -> Option<Declaration> {
        let name = self.name()?;
        let mut shape = Vec::new();
        for _ in 0..self.count()? {
            shape.push(*dimensions.get(self.count()?)?);
        }
        let attributes = self.attributes()?;
        let kind = self.integer(4)?;
        let cell = cell_of(kind)?;
        // It can overflow its field, so it is worked out again.
        let _declared_bytes = self.count()?;

        let is_in_records = shape.first() == Some(&0);
        let mut slab = shape.iter().skip(is_in_records.into());
        Some(Declaration {
            slab_bytes: slab.try_fold(cell.bytes(), |bytes, &side| bytes.checked_mul(side))?,
            start: self.integer(self.offset_bytes)?,
            name,
            shape,
            attributes,
            cell,
            is_text: kind == CHARACTERS,
            is_in_records,
        })
    }
}

fn cell_of(kind: usize) -> Option<Cell> {
    let (number, bytes) = match kind {
        1 => (Number::Signed, 1),
        CHARACTERS | 7 => (Number::Unsigned, 1),
        3 => (Number::Signed, 2),
        4 => (Number::Signed, 4),
        5 => (Number::Float, 4),
        6 => (Number::Float, 8),
        8 => (Number::Unsigned, 2),
        9 => (Number::Unsigned, 4),
        10 => (Number::Signed, 8),
        11 => (Number::Unsigned, 8),
        _ => return None,
    };
    Cell::new(number, bytes, true)
}
