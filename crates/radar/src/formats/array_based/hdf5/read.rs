//! An HDF5 file as a tree of groups.

use std::sync::Arc;

use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::datatype::StringSize;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::superblock::Superblock;
use hdf5_reader::{Attribute, ByteOrder, BytesStorage, Dataset, Datatype, Hdf5File, OpenOptions};
use uflink_frame::arrays::{Cell, Number};

use super::chunks::{self, Chunking};
use super::read_limits;
use crate::formats::array_based::groups::{self, Attributes, Content, Group, Value, Variable};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// It stands at the start, or after a user's own bytes.
const SIGNATURE_PLACES: [usize; 5] = [0, 512, 1024, 2048, 4096];
/// ODIM goes four deep, to `dataset1/data1/quality1/what`.
const DEEPEST: usize = 8;
/// Links can give one group many names.
const MOST_MEMBERS: usize = 50_000;
/// The library itself reads only text.
const MOST_BYTES_READ: usize = 1 << 20;

pub(crate) fn is_hdf5(file: &[u8]) -> bool {
    let has_signature =
        |&place: &usize| file.get(place..place + SIGNATURE.len()) == Some(SIGNATURE);
    SIGNATURE_PLACES.iter().any(has_signature)
}

/// Whether the file is shorter than its superblock says.
pub(crate) fn is_cut(file: &[u8]) -> bool {
    const START_BYTES: usize = 8192;
    let start = BytesStorage::new(file[..file.len().min(START_BYTES)].to_vec());
    match Superblock::parse_from_storage(&start) {
        Ok(superblock) => superblock.eof_address > file.len() as u64,
        Err(_) => file.len() < START_BYTES,
    }
}

/// `None` if it cannot be read. If any members are `wanted`, its root must have one of them.
pub(crate) fn read(file: &[u8], wanted: &'static [&str]) -> Option<Group> {
    read_limits::within(read_limits::PATIENCE, file, move |reader| {
        let options = OpenOptions::default()
            .with_chunk_cache_bytes(0)
            .with_max_chunk_bytes(MOST_BYTES_READ)
            .with_max_read_bytes(MOST_BYTES_READ);
        let file = Hdf5File::from_storage_with_options(Arc::new(reader), options).ok()?;
        let root = file.root_group().ok()?;
        let (groups, datasets) = root.member_names().ok()?;
        let mut names = groups.iter().chain(&datasets);
        if !wanted.is_empty() && !names.any(|name| wanted.contains(&name.as_str())) {
            return None;
        }
        let mut walk = Walk {
            file: &file,
            members_left: MOST_MEMBERS,
        };
        walk.group(&root, 0)
    })
}

struct Walk<'a> {
    file: &'a Hdf5File,
    members_left: usize,
}

impl Walk<'_> {
    fn group(&mut self, source: &hdf5_reader::group::Group, depth: usize) -> Option<Group> {
        let mut group = Group {
            attributes: attributes(source.attributes().ok()?),
            ..Group::default()
        };
        if depth == DEEPEST {
            return Some(group);
        }
        let (groups, datasets) = source.members().ok()?;
        self.members_left = self
            .members_left
            .checked_sub(groups.len() + datasets.len())?;
        for member in &groups {
            let inner = self.group(member, depth + 1)?;
            group.groups.insert(member.name().to_owned(), inner);
        }
        for dataset in &datasets {
            let sides = dataset.shape().iter().map(|&side| side.try_into().ok());
            let shape: Vec<usize> = sides.collect::<Option<_>>()?;
            group.variables.push(Variable {
                name: dataset.name().to_owned(),
                attributes: attributes(dataset.attributes()),
                is_text: matches!(dataset.dtype(), Datatype::String { .. }),
                content: self.content(dataset, &shape).unwrap_or(Content::Unreadable),
                shape,
            });
        }
        Some(group)
    }

    fn content(&self, dataset: &Dataset, shape: &[usize]) -> Option<Content> {
        let Some(cell) = cell_of(dataset.dtype()) else {
            return Some(Content::Value(Value::Texts(dataset.read_strings().ok()?)));
        };
        let size = groups::extent_of(shape)?;
        let header = self.file.get_or_parse_header(dataset.address()).ok()?;
        let mut layout = None;
        let mut filters = &[][..];
        for message in &header.messages {
            match message {
                HdfMessage::DataLayout(message) => layout = Some(&message.layout),
                HdfMessage::FilterPipeline(message) => filters = &message.filters,
                _ => {}
            }
        }
        let mut slice_shape = shape.to_vec();
        let mut block = match layout? {
            DataLayout::Compact { data } => {
                return Some(Content::Value(Value::of_numbers(data, cell)));
            }
            &DataLayout::Contiguous { address, .. } if chunks::is_undefined(address, self.file) => {
                groups::plain_block(size, size, cell, [])?
            }
            &DataLayout::Contiguous { address, .. } => {
                groups::plain_block(size, size, cell, [chunks::position(address, self.file)?])?
            }
            DataLayout::Chunked {
                address,
                dims,
                chunk_indexing,
                ..
            } => {
                let chunking = Chunking {
                    address: *address,
                    // A newer header ends the list with the size of a cell.
                    sides: dims.get(..shape.len())?,
                    index: chunk_indexing.as_ref(),
                    filters,
                };
                slice_shape = chunking.sides.iter().map(|&side| side as usize).collect();
                chunking.block(self.file, dataset, size, cell)?
            }
        };
        if let Some(fill) = dataset.fill_value().and_then(|fill| fill.value.as_ref())
            && fill.len() == cell.bytes()
        {
            block.fill.clone_from(fill);
        }
        Some(Content::of_block(block, cell, &slice_shape))
    }
}

/// Those that are neither numbers nor text are left out.
fn attributes(all: Vec<Attribute>) -> Attributes {
    let mut attributes = Attributes::default();
    for attribute in all {
        let value = match (&attribute.datatype, cell_of(&attribute.datatype)) {
            (Datatype::String { .. }, _) | (_, None) => attribute.read_strings().map(Value::Texts),
            (_, Some(cell)) => Ok(Value::of_numbers(&attribute.raw_data, cell)),
        };
        if let Ok(value) = value {
            attributes.0.insert(attribute.name, value);
        }
    }
    attributes
}

fn cell_of(datatype: &Datatype) -> Option<Cell> {
    let (number, size, order) = match *datatype {
        Datatype::FixedPoint {
            size,
            signed: true,
            byte_order,
        } => (Number::Signed, size, byte_order),
        Datatype::FixedPoint {
            size, byte_order, ..
        } => (Number::Unsigned, size, byte_order),
        Datatype::FloatingPoint { size, byte_order } => (Number::Float, size, byte_order),
        // netCDF's characters.
        Datatype::String {
            size: StringSize::Fixed(1),
            ..
        } => return Some(Cell::BYTE),
        _ => return None,
    };
    Cell::new(number, size.into(), order == ByteOrder::BigEndian)
}
