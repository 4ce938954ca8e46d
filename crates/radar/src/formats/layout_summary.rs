//! How a radar file is laid out, for `inspect`.

use serde::Serialize;

use super::array_based::Inventory;

/// How a radar file is laid out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FormSummary {
    /// `UF`, `ODIM HDF5`, `CfRadial` or `IRIS RAW`.
    pub format: &'static str,
    /// `big-endian` or `little-endian`.
    pub word_order: &'static str,
    /// Width of the count before each UF record: 0, 2 or 4.
    pub marker_bytes: usize,
    /// Sound UF records, or in another format, the chunks that hold its gates.
    pub records: usize,
    /// Bytes that belong neither to those nor to their markers.
    pub other_bytes: usize,
    /// The file's length with its arrays unpacked. UF has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unpacked_bytes: Option<u64>,
    /// `gzip` or `bzip2`, if the file was wrapped.
    pub wrapper: Option<&'static str>,
}

impl FormSummary {
    pub(super) fn of_inventory(inventory: &Inventory, file_length: usize) -> Self {
        let pieces = inventory.blocks.iter().map(|block| block.pieces.len());
        let is_big_endian = inventory.moments().any(|it| it.cell.is_big_endian());
        Self {
            format: inventory.format.name(),
            word_order: word_order(is_big_endian),
            marker_bytes: 0,
            records: pieces.sum(),
            other_bytes: inventory.bytes_outside_arrays(file_length),
            unpacked_bytes: Some(inventory.unpacked_bytes(file_length)),
            wrapper: None,
        }
    }
}

pub(super) fn word_order(is_big_endian: bool) -> &'static str {
    if is_big_endian {
        "big-endian"
    } else {
        "little-endian"
    }
}
