//! Adds a ship or a key to a shore's settings, and keeps the rest of the file as it is.

use toml_edit::{Array, DocumentMut, InlineTable, Item, RawString, TableLike, Value};
use uflink_protocol::{Fingerprint, PeerName};

/// If the ship is listed already, the key is added to its others.
/// The result is `None` if the text has no list of ships that can be added to.
pub(crate) fn enrol(text: &str, name: &PeerName, key: Fingerprint) -> Option<String> {
    let mut settings: DocumentMut = text.parse().ok()?;
    let ships = settings.get_mut("ships")?;

    if let Some(ship) = find(ships, name) {
        append(
            ship.get_mut("fingerprints")?.as_array_mut()?,
            key.to_string().into(),
        );
        return Some(ending_as(text, &settings));
    }
    let mut ship = InlineTable::new();
    ship.insert("name", name.as_str().into());
    ship.insert("fingerprints", Array::from_iter([key.to_string()]).into());
    if let Item::ArrayOfTables(tables) = ships {
        tables.push(ship.into_table());
        return Some(settings.to_string());
    }
    append(ships.as_array_mut()?, ship.into());
    Some(ending_as(text, &settings))
}

/// The library always ends the last line, which the original may not have done.
fn ending_as(original: &str, settings: &DocumentMut) -> String {
    let text = settings.to_string();
    if original.ends_with('\n') {
        text
    } else {
        text.trim_end_matches('\n').to_owned()
    }
}

/// The ships may be written as `[[ships]]` tables, or as a list in brackets.
fn find<'a>(ships: &'a mut Item, name: &PeerName) -> Option<&'a mut dyn TableLike> {
    let listed = (0..).map_while(|index| ships.get(index));
    let mut names = listed.map(|ship| ship.get("name").and_then(Item::as_str));
    let index = names.position(|listed| listed == Some(name.as_str()))?;
    ships.get_mut(index)?.as_table_like_mut()
}

/// A list on one line stays on one line. In any other, the value gets a line of its own.
fn append(list: &mut Array, value: Value) {
    // What stands between the last value and the bracket may hold that value's comment.
    let text_of = |raw: Option<&RawString>| {
        raw.and_then(RawString::as_str)
            .unwrap_or_default()
            .to_owned()
    };
    let mut tail = text_of(Some(list.trailing()));
    let has_comma = list.trailing_comma();
    if !has_comma && let Some(last) = list.iter_mut().last() {
        tail = text_of(last.decor().suffix()) + &tail;
        last.decor_mut().set_suffix("");
    }

    if !list.is_empty() && !tail.contains('\n') {
        list.push_formatted(value.decorated(" ", ""));
        return list.set_trailing(tail);
    }
    list.push_formatted(value.decorated(format!("{}\n  ", tail.trim_end()), ""));
    list.set_trailing_comma(true);
    list.set_trailing("\n");
}
