//! The arrays of numbers in an HDF5 or netCDF file that are no radar's fields.

use std::collections::BTreeSet;

use uflink_frame::arrays::{Block, Cell, Key};

use super::groups::{Content, Group};
use super::inventory::Inventory;
use super::moment::key_of;

pub(crate) struct OtherArray {
    /// Its path, without the digits in its groups' names. So the same array of each sweep has the
    /// same name.
    pub name: String,
    pub block: Block,
    pub cell: Cell,
    /// The rows of each of the tables that the block holds.
    pub slice_rows: usize,
    /// The keys that are declared to hold no value.
    pub missing: Vec<Key>,
}

pub(super) fn list(root: Group, inventory: Option<&Inventory>) -> Vec<OtherArray> {
    let mut arrays = Vec::new();
    add_group(root, "", &mut arrays);
    // Links can give one array several names.
    let start = |block: &Block| Some(block.pieces.first()?.bytes.start);
    let fields = inventory.iter().flat_map(|inventory| &inventory.blocks);
    let mut listed = BTreeSet::from_iter(fields.filter_map(start));
    arrays.retain(|array| start(&array.block).is_some_and(|start| listed.insert(start)));
    arrays
}

fn add_group(group: Group, path: &str, arrays: &mut Vec<OtherArray>) {
    for variable in group.variables {
        let (slice_rows, block, cell) = match variable.content {
            Content::Array(block, cell) => (block.size.rows, block, cell),
            Content::Slices(block, cell, rows) => (rows, block, cell),
            Content::Value(_) | Content::Unreadable => continue,
        };
        if variable.is_text || block.unpacked_bytes().is_none() {
            continue;
        }
        let declared = ["_FillValue", "missing_value"].map(|name| variable.attributes.number(name));
        let missing = declared.into_iter().flatten();
        arrays.push(OtherArray {
            name: format!("{path}/{}", variable.name),
            missing: missing.filter_map(|value| key_of(cell, value)).collect(),
            block,
            cell,
            slice_rows,
        });
    }
    // Shorter names first, so that `sweep_2` comes before `sweep_10`.
    let mut groups = Vec::from_iter(group.groups);
    groups.sort_by_key(|(name, _)| name.len());
    for (name, inner) in groups {
        let name = name.replace(|letter: char| letter.is_ascii_digit(), "");
        add_group(inner, &format!("{path}/{name}"), arrays);
    }
}
