//! Telling the formats apart by their content.

use std::panic::catch_unwind;

use super::groups::Group;
use super::inventory::Inventory;
use super::other_arrays::{self, OtherArray};
use super::{cfradial, hdf5, iris, netcdf3, odim};

/// Why a file has no inventory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParseError {
    /// It is in none of the formats, or is damaged.
    Other,
    /// It is a radar's product on a map, such as a composite, and has no rays.
    Cartesian,
    /// Its own header says that there is more of it.
    Cut,
    /// It would unpack to more than the limit.
    TooLarge,
}

/// All the numbers in a file, whether or not it is a radar's.
pub(crate) struct FileArrays {
    pub inventory: Option<Inventory>,
    /// Those that are not among the inventory's fields.
    pub others: Vec<OtherArray>,
}

/// A reader's panic counts as damage to the file.
pub fn inventory(file: &[u8], limit: u64) -> Result<Inventory, ParseError> {
    /// A radar's file has one of these at its root. Any other is not worth reading through.
    const MEMBERS: [&str; 4] = [
        odim::MEMBER,
        cfradial::SWEEP_STARTS,
        cfradial::SWEEP_GROUPS,
        "azimuth",
    ];
    let read = || inventory_of(root(file, &MEMBERS)?.as_ref(), file, limit);
    let inventory = catch_unwind(read).unwrap_or(Err(ParseError::Other))?;
    if inventory.unpacked_bytes(file.len()) > limit {
        return Err(ParseError::TooLarge);
    }
    Ok(inventory)
}

/// `None` if it is in none of the formats, or cannot be read. The arrays may well exceed `limit`,
/// which only bounds what is unpacked to find them.
pub(crate) fn all_arrays(file: &[u8], limit: u64) -> Option<FileArrays> {
    let read = || {
        let root = root(file, &[]).ok()?;
        let inventory = catch_unwind(|| inventory_of(root.as_ref(), file, limit).ok());
        let inventory = inventory.unwrap_or(None);
        let others = other_arrays::list(root.unwrap_or_default(), inventory.as_ref());
        Some(FileArrays { inventory, others })
    };
    catch_unwind(read).unwrap_or(None)
}

/// The length of a file with all its arrays unpacked, or `None` if it has none.
pub fn unpacked_bytes(file: &[u8], limit: u64) -> Option<u64> {
    let FileArrays { inventory, others } = all_arrays(file, limit)?;
    let mut bytes = inventory.map_or(file.len() as u64, |it| it.unpacked_bytes(file.len()));
    for array in others {
        let stored = array.block.stored_bytes();
        let growth = array.block.unpacked_bytes()?.saturating_sub(stored);
        bytes = bytes.saturating_add(growth as u64);
    }
    Some(bytes)
}

/// `None` for IRIS RAW, which has no groups. See [`hdf5::read`] for `wanted`.
fn root(file: &[u8], wanted: &'static [&str]) -> Result<Option<Group>, ParseError> {
    if hdf5::is_hdf5(file) {
        if hdf5::is_cut(file) {
            return Err(ParseError::Cut);
        }
        hdf5::read(file, wanted).map(Some).ok_or(ParseError::Other)
    } else if netcdf3::is_netcdf3(file) {
        let dataset = netcdf3::read(file).ok_or(ParseError::Other)?;
        if dataset.length > file.len() {
            return Err(ParseError::Cut);
        }
        Ok(Some(dataset.root))
    } else if !iris::is_iris(file) {
        Err(ParseError::Other)
    } else if iris::is_cut(file) {
        Err(ParseError::Cut)
    } else {
        Ok(None)
    }
}

fn inventory_of(root: Option<&Group>, file: &[u8], limit: u64) -> Result<Inventory, ParseError> {
    let inventory = match root {
        Some(root) if odim::is_cartesian(root) => return Err(ParseError::Cartesian),
        Some(root) => odim::read(root).or_else(|| cfradial::read(root, file)),
        None => iris::read(file, limit),
    };
    let inventory = inventory.ok_or(ParseError::Other)?;
    if !inventory.has_gates_in_proportion() {
        return Err(ParseError::Other);
    }
    Ok(inventory)
}

/// Whether only the rest of a file that starts so can tell.
pub(crate) fn may_start_array_file(start: &[u8]) -> bool {
    hdf5::is_hdf5(start) || netcdf3::is_netcdf3(start) || iris::is_iris(start)
}

/// Whether a file that starts so is very likely to have an inventory.
pub(crate) fn starts_array_file(start: &[u8]) -> bool {
    let mentions = |word: &str| start.windows(word.len()).any(|it| it == word.as_bytes());
    iris::is_iris(start)
        || may_start_array_file(start)
            && (mentions("H5rad")
                || mentions(cfradial::SWEEP_STARTS)
                || mentions(cfradial::SWEEP_GROUPS))
}
