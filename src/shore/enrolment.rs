//! Adding a ship or a key to a shore's settings, and changing nothing else in the file.

use std::ops::Range;

use serde::Deserialize;
use toml::Spanned;
use uflink_protocol::{Fingerprint, PeerName};

use crate::service::settings::file::{SettingsError, SettingsFile};
use crate::service::settings::text_encoding::Spot;

/// Where the lists are in the text.
#[derive(Deserialize)]
struct ShipList {
    ships: List<Ship>,
}

#[derive(Deserialize)]
struct Ship {
    name: PeerName,
    fingerprints: List<Fingerprint>,
}

type List<T> = Spanned<Vec<Spanned<T>>>;

/// If the ship is listed, the key is added to its others.
pub(crate) fn enrol(
    file: &SettingsFile,
    name: &PeerName,
    key: Fingerprint,
) -> Result<SettingsFile, SettingsError> {
    let ShipList { ships } = file.parse()?;
    let mut listed = ships.get_ref().iter().map(Spanned::get_ref);
    if let Some(ship) = listed.find(|ship| ship.name == *name) {
        return Ok(append(file, &ship.fingerprints, &format!("\"{key}\"")));
    }

    let name = format!("name = \"{name}\"");
    let keys = format!("fingerprints = [\"{key}\"]");
    let is_in_tables = file.text()[ships.span()].starts_with("[[");
    if !is_in_tables {
        return Ok(append(file, &ships, &format!("{{ {name}, {keys} }}")));
    }
    let break_before = if file.text().ends_with('\n') {
        "\n"
    } else {
        "\n\n"
    };
    Ok(file.with(
        Spot::End,
        &format!("{break_before}[[ships]]\n{name}\n{keys}\n"),
    ))
}

/// Adds an item to a list in brackets.
fn append<T>(file: &SettingsFile, list: &List<T>, item: &str) -> SettingsFile {
    let Range { start, end } = list.span();
    let close = end - 1;
    let last_end = list.get_ref().last().map(|last| last.span().end);
    let tail = &file.text()[last_end.unwrap_or(start + 1)..close];
    let addition = if tail.contains('\n') {
        format!("  {item},\n")
    } else if last_end.is_none() {
        format!("\n  {item},\n")
    } else {
        format!(" {item}")
    };
    let longer = file.with(Spot::Before(close), &addition);

    let has_comma = tail.lines().any(|line| line.trim_start().starts_with(','));
    match last_end {
        Some(last_end) if !has_comma => longer.with(Spot::After(last_end - 1), ","),
        _ => longer,
    }
}
