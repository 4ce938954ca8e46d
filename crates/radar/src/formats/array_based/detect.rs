//! Telling the formats apart by their content.

use std::panic::catch_unwind;

use super::inventory::Inventory;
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

/// A reader's panic counts as damage to the file.
pub fn inventory(file: &[u8], limit: u64) -> Result<Inventory, ParseError> {
    let inventory = catch_unwind(|| read(file, limit)).unwrap_or(Err(ParseError::Other))?;
    if inventory.unpacked_bytes(file.len()) > limit {
        return Err(ParseError::TooLarge);
    }
    if !inventory.has_gates_in_proportion() {
        return Err(ParseError::Other);
    }
    Ok(inventory)
}

fn read(file: &[u8], limit: u64) -> Result<Inventory, ParseError> {
    let inventory = if hdf5::is_hdf5(file) {
        if hdf5::is_cut(file) {
            return Err(ParseError::Cut);
        }
        const MEMBERS: [&str; 4] = [
            odim::MEMBER,
            cfradial::SWEEP_STARTS,
            cfradial::SWEEP_GROUPS,
            "azimuth",
        ];
        let root = hdf5::read(file, &MEMBERS).ok_or(ParseError::Other)?;
        if odim::is_cartesian(&root) {
            return Err(ParseError::Cartesian);
        }
        odim::read(&root).or_else(|| cfradial::read(&root, file))
    } else if netcdf3::is_netcdf3(file) {
        let dataset = netcdf3::read(file).ok_or(ParseError::Other)?;
        if dataset.length > file.len() {
            return Err(ParseError::Cut);
        }
        cfradial::read(&dataset.root, file)
    } else if iris::is_iris(file) {
        if iris::is_cut(file) {
            return Err(ParseError::Cut);
        }
        iris::read(file, limit)
    } else {
        None
    };
    inventory.ok_or(ParseError::Other)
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
