//! Names that are safe in a path and in a log line.

use std::borrow::Borrow;
use std::ffi::OsStr;
use std::fmt::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// A file's path below its ship's folder ashore. That is its path below the watched folder, after
/// its source's name if it has one.
///
/// Its parts are any bytes that a file system takes for a name, so it can never lead upwards.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "Vec<u8>")]
pub struct FileName(Vec<u8>);

impl FileName {
    pub const MOST_FOLDERS: usize = 8;
    const LONGEST_PART: usize = 255;
    const LONGEST: usize = 1024;

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn as_path(&self) -> &Path {
        Path::new(OsStr::from_bytes(&self.0))
    }

    /// For JSON that other programs read. Bytes that are not UTF-8 are replaced.
    pub fn to_text(&self) -> String {
        String::from_utf8_lossy(&self.0).into_owned()
    }

    /// `None` if the path is too long or too deep.
    pub fn of(path: &Path) -> Option<Self> {
        path.as_os_str().as_bytes().to_vec().try_into().ok()
    }

    pub fn is_in_subfolder(&self) -> bool {
        self.0.contains(&b'/')
    }

    /// Whether its first folder has this name.
    pub fn is_in_folder(&self, folder: &PeerName) -> bool {
        let rest = self.0.strip_prefix(folder.as_str().as_bytes());
        rest.is_some_and(|rest| rest.starts_with(b"/"))
    }

    /// `None` unless it has one that could be a source's name.
    pub fn first_folder(&self) -> Option<PeerName> {
        let slash = self.0.iter().position(|&byte| byte == b'/')?;
        let folder = String::from_utf8(self.0[..slash].to_vec()).ok()?;
        folder.try_into().ok()
    }

    /// The name without its folders.
    pub fn last_part(&self) -> &[u8] {
        self.0
            .rsplit(|&byte| byte == b'/')
            .next()
            .unwrap_or_default()
    }

    /// With `_` for each `/`. If that is too long for one name, its start is cut.
    pub fn flattened(&self) -> Self {
        let kept = &self.0[self.0.len().saturating_sub(Self::LONGEST_PART)..];
        Self(
            kept.iter()
                .map(|&byte| if byte == b'/' { b'_' } else { byte })
                .collect(),
        )
    }

    /// For a UF layer of a file in another format. A name that has no room for it loses its end.
    pub fn with_uf_added(&self) -> Self {
        self.with_added(b".uf")
    }

    /// For a layer that is published as CfRadial.
    pub fn as_netcdf(&self) -> Self {
        const SUFFIX: &[u8] = b".nc";
        if self.0.to_ascii_lowercase().ends_with(SUFFIX) {
            return self.clone();
        }
        self.with_added(SUFFIX)
    }

    /// For the part of a log from this byte on, if it has to go as a file of its own.
    pub fn of_piece_at(&self, offset: u64) -> Self {
        self.with_added(format!(".from-{offset}").as_bytes())
    }

    fn with_added(&self, suffix: &[u8]) -> Self {
        if self.longest_last_part() < suffix.len() {
            return self.clone();
        }
        self.with_last_part(self.last_part(), suffix)
    }

    /// This name for 1, and the same with `~2`, `~3` and so on before its extension for others.
    pub fn numbered(&self, number: u32) -> Self {
        /// With its dot. Anything longer is part of the name.
        const LONGEST_EXTENSION: usize = 16;
        if number == 1 {
            return self.clone();
        }
        let name = self.last_part();
        let (stem, extension) = match name.iter().rposition(|&byte| byte == b'.') {
            Some(dot @ 1..) if name.len() - dot <= LONGEST_EXTENSION => name.split_at(dot),
            _ => (name, &[][..]),
        };
        let ending = [format!("~{number}").as_bytes(), extension].concat();
        self.with_last_part(stem, &ending)
    }

    /// The stem is cut as far as the ending needs.
    fn with_last_part(&self, stem: &[u8], ending: &[u8]) -> Self {
        let room = self.longest_last_part().saturating_sub(ending.len());
        Self(
            [
                self.before_last_part(),
                &stem[..stem.len().min(room)],
                ending,
            ]
            .concat(),
        )
    }

    fn longest_last_part(&self) -> usize {
        Self::LONGEST_PART.min(Self::LONGEST - self.before_last_part().len())
    }

    fn before_last_part(&self) -> &[u8] {
        &self.0[..self.0.len() - self.last_part().len()]
    }
}

impl TryFrom<Vec<u8>> for FileName {
    type Error = &'static str;

    fn try_from(bytes: Vec<u8>) -> Result<Self, Self::Error> {
        let is_a_name = |part: &[u8]| {
            !matches!(part, b"" | b"." | b"..")
                && !part.contains(&0)
                && part.len() <= Self::LONGEST_PART
        };
        let mut parts = bytes.split(|&byte| byte == b'/');
        let is_short =
            bytes.len() <= Self::LONGEST && parts.clone().count() <= Self::MOST_FOLDERS + 1;
        if is_short && parts.all(is_a_name) {
            Ok(Self(bytes))
        } else {
            Err("not a plain file name")
        }
    }
}

/// So that a map of names can be searched from the start of one.
impl Borrow<[u8]> for FileName {
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Plain names print as they are. Others are quoted and escaped, so that none can forge a log
/// line or a field.
impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_plain =
            |character: char| character.is_alphanumeric() || "._-+~:,@/".contains(character);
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

/// What the settings call a ship, a shore, a path or a source. It names folders, so it has no dot or slash.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct PeerName(String);

impl PeerName {
    pub fn built_in(name: &'static str) -> Self {
        Self(name.to_owned())
    }
    pub fn as_str(&self) -> &str {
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
            b"a/../../b",
            b"a//b",
            b"a/./b",
            b"a/",
            b"1/2/3/4/5/6/7/8/9/a",
            b"a\0b",
            &[b'a'; 256],
        ] {
            assert!(name(bytes).is_err(), "{bytes:?}");
        }
    }

    #[test]
    fn a_flattened_path_is_one_name_that_keeps_its_end() {
        assert_eq!(
            name(b"2026/1231/a.uf").unwrap().flattened().as_bytes(),
            b"2026_1231_a.uf"
        );
        let long = [&[b'a'; 255][..], b"/a.uf"].concat();
        let flat = name(&long).unwrap().flattened();
        assert_eq!(flat.as_bytes().len(), 255);
        assert!(flat.as_bytes().ends_with(b"a_a.uf"));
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
            name(b"1.2/scan").unwrap().numbered(2).as_bytes(),
            b"1.2/scan~2"
        );
        assert_eq!(
            name(b"scan.uf").unwrap().numbered(2).as_bytes(),
            b"scan~2.uf"
        );
        assert_eq!(
            name(&[b'a'; 255]).unwrap().numbered(10).as_bytes().len(),
            255
        );
    }

    #[test]
    fn uf_is_added_within_the_longest_name() {
        assert_eq!(
            name(b"1/a.h5").unwrap().with_uf_added().as_bytes(),
            b"1/a.h5.uf"
        );
        let longest = name(&[b'a'; 255]).unwrap().with_uf_added();
        assert!(name(longest.as_bytes()).is_ok() && longest.as_bytes().ends_with(b"a.uf"));
    }
}
