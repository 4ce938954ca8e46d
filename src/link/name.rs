//! Names that are safe in a path and in a log line.

use std::ffi::OsStr;
use std::fmt::{self, Write};
use std::os::unix::ffi::OsStrExt;

use serde::{Deserialize, Serialize};

/// A file's name as the file system holds it: any bytes that make one path component.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "Vec<u8>")]
pub(crate) struct FileName(Vec<u8>);

impl FileName {
    const LONGEST: usize = 255;

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn as_os_str(&self) -> &OsStr {
        OsStr::from_bytes(&self.0)
    }

    /// This name, and then the same with `~2`, `~3` and so on before its extension.
    pub(crate) fn alternatives(&self) -> impl Iterator<Item = Self> {
        let numbered = (2..u32::MAX).map(|number| self.numbered(number));
        std::iter::once(self.clone()).chain(numbered)
    }

    fn numbered(&self, number: u32) -> Self {
        /// With its dot. Anything longer is part of the name.
        const LONGEST_EXTENSION: usize = 16;
        let (stem, extension) = match self.0.iter().rposition(|&byte| byte == b'.') {
            Some(dot @ 1..) if self.0.len() - dot <= LONGEST_EXTENSION => self.0.split_at(dot),
            _ => (&self.0[..], &[][..]),
        };
        let tag = format!("~{number}");
        let room = Self::LONGEST - tag.len() - extension.len();
        Self([&stem[..stem.len().min(room)], tag.as_bytes(), extension].concat())
    }
}

impl TryFrom<Vec<u8>> for FileName {
    type Error = &'static str;

    fn try_from(bytes: Vec<u8>) -> Result<Self, Self::Error> {
        let is_component = !matches!(&bytes[..], b"" | b"." | b"..")
            && !bytes.contains(&b'/')
            && !bytes.contains(&0);
        if is_component && bytes.len() <= Self::LONGEST {
            Ok(Self(bytes))
        } else {
            Err("not a plain file name")
        }
    }
}

/// Plain names print as they are. Others are quoted and escaped, so that none can forge a log
/// line or a field.
impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_plain =
            |character: char| character.is_alphanumeric() || "._-+~:,@".contains(character);
        if let Ok(text) = str::from_utf8(&self.0)
            && text.chars().all(is_plain)
        {
            return f.pad(text);
        }
        f.write_char('"')?;
        for chunk in self.0.utf8_chunks() {
            write!(
                f,
                "{}{}",
                chunk.valid().escape_debug(),
                chunk.invalid().escape_ascii()
            )?;
        }
        f.write_char('"')
    }
}

/// What the settings call a ship or a shore. It names folders, so it has no dots or slashes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct PeerName(String);

impl PeerName {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for PeerName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let is_plain = name
            .chars()
            .all(|character| character.is_alphanumeric() || "-_".contains(character));
        if is_plain && (1..=64).contains(&name.len()) && !name.starts_with('-') {
            Ok(Self(name))
        } else {
            Err(format!(
                "{name:?} cannot name a folder; \
                 use up to 64 letters, digits, hyphens and underscores, like \"ocean-star\""
            ))
        }
    }
}

impl fmt::Display for PeerName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(bytes: &[u8]) -> Result<FileName, &'static str> {
        bytes.to_vec().try_into()
    }

    #[test]
    fn no_name_can_leave_its_folder() {
        for bytes in [
            &b""[..],
            b".",
            b"..",
            b"../x",
            b"/etc/x",
            b"a/b",
            b"a\0b",
            &[b'a'; 256],
        ] {
            assert!(name(bytes).is_err(), "{bytes:?}");
        }
    }

    #[test]
    fn no_name_can_forge_a_log_line() {
        assert_eq!(
            name(b"a\ndelivered x=\"1\"\x1b\xff").unwrap().to_string(),
            r#""a\ndelivered x=\"1\"\u{1b}\xff""#
        );
        assert_eq!(
            name("météo_1.uf".as_bytes()).unwrap().to_string(),
            "météo_1.uf"
        );
    }

    #[test]
    fn a_numbered_name_keeps_its_extension_and_its_limit() {
        assert_eq!(
            name(b"scan.uf").unwrap().numbered(2).as_bytes(),
            b"scan~2.uf"
        );
        assert_eq!(
            name(&[b'a'; 255]).unwrap().numbered(10).as_bytes().len(),
            255
        );
    }
}
