//! Text in whichever form an editor saved it: reading it, and adding to it in the same form.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Old DOS editors end a file with this.
const END_OF_FILE: char = '\u{1a}';

/// A place in the decoded text. The character there is ASCII, and no line ending.
#[derive(Clone, Copy)]
pub(crate) enum Spot {
    Before(usize),
    After(usize),
    End,
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    // Settings start with ASCII, so a zero byte there means UTF-16 without its mark.
    let unless_marked = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    Encoding::for_bom(bytes).map_or(unless_marked, |(marked, _)| marked)
}

/// With plain line endings.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let (text, _) = encoding_of(bytes).decode_with_bom_removal(bytes);
    text.trim_end_matches(END_OF_FILE)
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn encode(text: &str, encoding: &Encoding) -> Vec<u8> {
    if encoding == UTF_16BE {
        text.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else if encoding == UTF_16LE {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else {
        text.as_bytes().to_vec()
    }
}

/// Decoding loses a legacy code page's letters, so the addition goes into the saved bytes.
pub(crate) fn insert(bytes: &[u8], spot: Spot, addition: &str) -> Vec<u8> {
    let encoding = encoding_of(bytes);
    let end_of_file = encode(&END_OF_FILE.to_string(), encoding);
    let unit = end_of_file.len();
    let offset = match spot {
        Spot::Before(at) => saved_offset(bytes, at),
        Spot::After(at) => saved_offset(bytes, at) + unit,
        Spot::End => {
            let marks = bytes.rchunks(unit).take_while(|&last| last == end_of_file);
            bytes.len() - unit * marks.count()
        }
    };
    let (saved, _) = encoding.decode_without_bom_handling(bytes);
    let ending = ["\r\n", "\r"]
        .into_iter()
        .find(|ending| saved.contains(ending));
    let addition = addition.replace('\n', ending.unwrap_or("\n"));
    let (before, after) = bytes.split_at(offset.min(bytes.len()));
    [before, &encode(&addition, encoding), after].concat()
}

/// Decoding keeps every such character, so the tenth `]` of the text is the tenth that was saved.
fn saved_offset(bytes: &[u8], at: usize) -> usize {
    let text = decode(bytes);
    let Some(wanted) = text.get(at..=at) else {
        return bytes.len();
    };
    let earlier = text[..at].matches(wanted).count();
    let wanted = encode(wanted, encoding_of(bytes));
    let units = bytes.chunks(wanted.len()).enumerate();
    let mut alike = units.filter(|&(_, unit)| unit == wanted);
    alike
        .nth(earlier)
        .map_or(bytes.len(), |(place, _)| place * wanted.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_addition_keeps_a_legacy_comment_and_the_line_endings() {
        let saved = b"# caf\xe9 [x]\r\na = [\r\n]\r\n\x1a";
        let close = decode(saved).rfind(']').unwrap();

        let inside = insert(saved, Spot::Before(close), "1,\n");
        let both = insert(&inside, Spot::End, "b = 2\n");

        assert_eq!(both, b"# caf\xe9 [x]\r\na = [\r\n1,\r\n]\r\nb = 2\r\n\x1a");
    }

    #[test]
    fn an_addition_to_utf_16_is_in_utf_16() {
        let saved = encode("\u{feff}a = [1]", UTF_16LE);

        let added = insert(&saved, Spot::After(5), ", 'é'");

        assert_eq!(added, encode("\u{feff}a = [1, 'é']", UTF_16LE));
    }
}
