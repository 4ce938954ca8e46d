//! Rewords the TOML parser's messages, which name Rust's types, in words that a user knows.

/// What the parser calls a kind of value, and what a user would.
const KINDS: [(&str, &str); 15] = [
    ("a sequence", "a list in [square brackets]"),
    ("sequence", "a list"),
    ("a map", "a table"),
    ("map", "a table"),
    ("struct ", "a table in {braces}"),
    ("a boolean", "true or false, without quotes"),
    ("a string", "text in \"quotes\""),
    ("path string", "a path in \"quotes\""),
    ("string or table", "a word in \"quotes\""),
    ("f32", "a number, without quotes"),
    ("f64", "a number, without quotes"),
    ("i64", "a whole number, without quotes"),
    ("u8", "a whole number from 0 to 255, without quotes"),
    ("a nonzero usize", "a whole number from 1, without quotes"),
    ("usize", "a whole number, without quotes"),
];

/// What the parser puts before a value that it found.
const FOUND: [&str; 4] = ["floating point ", "integer ", "boolean ", "string "];

pub(super) fn reword(message: &str) -> String {
    let message = message.trim();
    if let Some(wanted) = message.strip_prefix("wanted ") {
        return format!("write {}", kind(wanted).unwrap_or("one word in \"quotes\""));
    }
    let mismatch = ["invalid type: ", "invalid value: "]
        .iter()
        .find_map(|start| message.strip_prefix(start));
    if let Some((found, expected)) = mismatch.and_then(|rest| rest.rsplit_once(", expected ")) {
        let value = FOUND.iter().find_map(|start| found.strip_prefix(start));
        let found = value.or(kind(found)).unwrap_or(found);
        return format!(
            "{found} does not fit here; write {}",
            kind(expected).unwrap_or(expected)
        );
    }
    if message.starts_with("invalid length") {
        return "a list does not fit here; write a table in {braces}".to_owned();
    }
    message
        .replace("unknown field", "unknown setting")
        .replace("unknown variant", "unknown choice")
}

fn kind(jargon: &str) -> Option<&'static str> {
    let (_, plain) = KINDS.iter().find(|(start, _)| jargon.starts_with(start))?;
    Some(plain)
}
