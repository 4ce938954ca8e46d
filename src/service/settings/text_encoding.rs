//! Turns a settings file's bytes into text, and edited text back into the form that it was saved
//! in.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const BYTE_ORDER_MARK: char = '\u{feff}';
/// Old DOS editors end a file with this.
const END_OF_FILE: char = '\u{1a}';

/// Release 1.1.0 opened UTF-16 that has no byte-order mark, so such files must keep opening.
/// Settings start with ASCII, so a zero among the first two bytes gives them away.
fn encoding_without_mark(bytes: &[u8], otherwise: &'static Encoding) -> &'static Encoding {
    match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => otherwise,
    }
}

pub(crate) fn decode(bytes: &[u8]) -> String {
    let (text, _, _) = encoding_without_mark(bytes, UTF_8).decode(bytes);
    with_plain_line_endings(&text)
}

/// TOML allows neither a lone carriage return nor the end-of-file mark. Release 1.1.0 allowed both.
fn with_plain_line_endings(text: &str) -> String {
    let text = text.trim_end_matches(END_OF_FILE);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Changes a file's text, and keeps its encoding and its line endings.
pub(super) fn edit(bytes: &[u8], change: impl FnOnce(&str) -> Option<String>) -> Option<Vec<u8>> {
    // Windows-1252 has a character for every byte, so comments in any code page come back
    // unchanged.
    let (saved, encoding, _) = encoding_without_mark(bytes, WINDOWS_1252).decode(bytes);
    let mut text = change(&with_plain_line_endings(&saved))?;

    if let Some(ending) = ["\r\n", "\r"]
        .into_iter()
        .find(|ending| saved.contains(ending))
    {
        text = text.replace('\n', ending);
    }
    if Encoding::for_bom(bytes).is_some() {
        text.insert(0, BYTE_ORDER_MARK);
    }
    // The library does not write UTF-16.
    Some(if encoding == UTF_16BE {
        text.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else if encoding == UTF_16LE {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else {
        encoding.encode(&text).0.into_owned()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_a_line_added(saved: &[u8]) -> Vec<u8> {
        edit(saved, |text| Some(format!("{text}b = 2\n"))).unwrap()
    }

    #[test]
    fn an_edit_keeps_a_comment_in_any_code_page_and_the_line_endings() {
        let saved = b"# caf\xe9 \x81 caf\xc3\xa9\r\na = 1\r\n";

        assert_eq!(
            with_a_line_added(saved),
            [&saved[..], b"b = 2\r\n"].concat()
        );
    }

    #[test]
    fn an_edit_of_utf_16_is_in_utf_16() {
        let utf_16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));

        let edited = with_a_line_added(&utf_16("\u{feff}a = 'é'\n"));

        assert_eq!(edited, utf_16("\u{feff}a = 'é'\nb = 2\n"));
    }
}
