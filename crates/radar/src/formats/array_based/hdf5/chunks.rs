//! Where a dataset's chunks lie, and which filters each has been through.

use hdf5_reader::btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage};
use hdf5_reader::chunk_index::{self, ChunkEntry};
use hdf5_reader::messages::filter_pipeline::{
    FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE, FilterDescription,
};
use hdf5_reader::messages::layout::ChunkIndexing;
use hdf5_reader::{Dataset, Hdf5File, extensible_array, fixed_array};
use uflink_frame::arrays::{Block, Cell, Extent, PackedChunk, Packing};

use crate::formats::array_based::groups::extent_of;

const CHECKSUM_BYTES: usize = 4;

/// What a dataset's header says of its chunks.
pub(super) struct Chunking<'a> {
    pub address: u64,
    pub sides: &'a [u32],
    pub index: Option<&'a ChunkIndexing>,
    pub filters: &'a [FilterDescription],
}

impl Chunking<'_> {
    /// `None` if the index is damaged, or there is a filter that `arrays` lacks.
    pub(super) fn block(
        &self,
        file: &Hdf5File,
        dataset: &Dataset,
        size: Extent,
        cell: Cell,
    ) -> Option<Block> {
        let sides: Vec<usize> = self.sides.iter().map(|&side| side as usize).collect();
        if sides.contains(&0) {
            return None;
        }
        let has_inner_checksum =
            matches!(self.filters, [first, _, ..] if first.id == FILTER_FLETCHER32);
        let mut block = Block {
            size,
            chunk_size: extent_of(&sides)?,
            tail: if has_inner_checksum {
                CHECKSUM_BYTES
            } else {
                0
            },
            fill: vec![0; cell.bytes()],
            pieces: Vec::new(),
        };
        if is_undefined(self.address, file) {
            return Some(block);
        }
        let entries = self.entries(file, dataset, cell)?;
        if sides.len() > 2 {
            // Such chunks do not tile a table, so they are simply put one below the other.
            block.size = block.chunk_size;
            block.size.rows = block.size.rows.checked_mul(entries.len())?;
            for (chunk, entry) in entries.iter().enumerate() {
                block.pieces.push(self.piece(entry, chunk, file, &block)?);
            }
            return Some(block);
        }
        for entry in entries {
            // A dataset that has shrunk can leave chunks behind.
            if let Some(chunk) = chunk_number(&entry, &block) {
                block.pieces.push(self.piece(&entry, chunk, file, &block)?);
            }
        }
        Some(block)
    }

    fn piece(
        &self,
        entry: &ChunkEntry,
        chunk: usize,
        file: &Hdf5File,
        block: &Block,
    ) -> Option<PackedChunk> {
        let start = position(entry.address, file)?;
        let mut length = usize::try_from(entry.size).ok()?;
        if self.filters.is_empty() {
            // Some indexes give no size for a chunk that has no filters.
            let cells = block
                .chunk_size
                .rows
                .checked_mul(block.chunk_size.columns)?;
            length = cells.checked_mul(block.fill.len())?;
        }
        let mut piece = PackedChunk {
            chunk,
            ..PackedChunk::default()
        };
        for (place, filter) in self.filters.iter().enumerate() {
            let was_skipped = entry.filter_mask.unbounded_shr(place as u32) & 1 == 1;
            let is_plain = piece.packing == Packing::Plain;
            match filter.id {
                _ if was_skipped => {}
                FILTER_SHUFFLE if is_plain && !piece.is_shuffled => piece.is_shuffled = true,
                FILTER_DEFLATE if is_plain => {
                    piece.packing = Packing::deflate(*filter.client_data.first()?)?;
                }
                // A checksum that is added last stays in the file, with its other bytes.
                FILTER_FLETCHER32 if place + 1 == self.filters.len() => {
                    length = length.checked_sub(CHECKSUM_BYTES)?;
                }
                FILTER_FLETCHER32 if place == 0 => {}
                _ => return None,
            }
        }
        piece.bytes = start..start.checked_add(length)?;
        Some(piece)
    }

    fn entries(&self, file: &Hdf5File, dataset: &Dataset, cell: Cell) -> Option<Vec<ChunkEntry>> {
        let storage = file.storage();
        let offset_size = file.superblock().offset_size;
        let length_size = file.superblock().length_size;
        let Self { address, sides, .. } = *self;
        let Some(index) = self.index else {
            return self.entries_of_old_tree(file);
        };
        let entries = match *index {
            ChunkIndexing::SingleChunk {
                filtered_size,
                filters,
            } => Ok(vec![chunk_index::single_chunk_entry(
                address,
                filtered_size,
                filters,
                sides.len(),
            )]),
            ChunkIndexing::BTreeV2 => chunk_index::collect_v2_chunk_entries_storage(
                storage,
                address,
                offset_size,
                length_size,
                sides.len() as u32,
                sides,
                None,
            ),
            ChunkIndexing::Implicit => chunk_index::collect_implicit_chunk_entries(
                address,
                dataset.shape(),
                sides,
                cell.bytes(),
                None,
                storage.len(),
            ),
            ChunkIndexing::FixedArray { .. } => {
                fixed_array::collect_fixed_array_chunk_entries_storage(
                    storage,
                    address,
                    offset_size,
                    length_size,
                    // The index is laid out for the largest that the dataset may become.
                    dataset.max_dims().unwrap_or(dataset.shape()),
                    sides,
                    None,
                )
            }
            ChunkIndexing::ExtensibleArray { .. } => {
                extensible_array::collect_extensible_array_chunk_entries_storage(
                    storage,
                    address,
                    offset_size,
                    length_size,
                    dataset.shape(),
                    dataset.max_dims(),
                    sides,
                    None,
                )
            }
        };
        entries.ok()
    }

    fn entries_of_old_tree(&self, file: &Hdf5File) -> Option<Vec<ChunkEntry>> {
        let leaves = collect_btree_v1_leaves_storage(
            file.storage(),
            self.address,
            file.superblock().offset_size,
            file.superblock().length_size,
            Some(self.sides.len() as u32),
            self.sides,
            None,
        );
        let mut entries = Vec::new();
        for (key, address) in leaves.ok()? {
            let BTreeV1Key::RawData {
                chunk_size,
                filter_mask,
                mut offsets,
            } = key
            else {
                return None;
            };
            offsets.truncate(self.sides.len());
            entries.push(ChunkEntry {
                address,
                size: chunk_size.into(),
                filter_mask,
                offsets,
            });
        }
        Some(entries)
    }
}

/// `None` for a chunk outside the array.
fn chunk_number(entry: &ChunkEntry, block: &Block) -> Option<usize> {
    let (row, column) = match *entry.offsets.as_slice() {
        [column] => (0, column),
        [row, column] => (row, column),
        _ => return None,
    };
    if row >= block.size.rows as u64 || column >= block.size.columns as u64 {
        return None;
    }
    let across = block.size.columns.div_ceil(block.chunk_size.columns);
    let before = (row as usize / block.chunk_size.rows).checked_mul(across)?;
    before.checked_add(column as usize / block.chunk_size.columns)
}

/// As it is for a dataset that was never written to.
pub(super) fn is_undefined(address: u64, file: &Hdf5File) -> bool {
    address.trailing_ones() >= 8 * u32::from(file.superblock().offset_size)
}

/// Addresses count from the superblock, which a user's own bytes may precede.
pub(super) fn position(address: u64, file: &Hdf5File) -> Option<usize> {
    let position = address.checked_add(file.superblock().base_address)?;
    position.try_into().ok()
}
