//! Which names in the watched folder are wanted.

use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use globset::{GlobBuilder, GlobMatcher};
use serde::Deserialize;

/// What is excluded unless the settings say otherwise, in any letter case: hidden files,
/// LROSE's notes about its newest file, and the names that uploads have until they are done.
const USUAL_STARTS: [&str; 2] = [".", "_latest_data_info"];
const USUAL_ENDS: [&str; 5] = [".tmp", ".part", ".filepart", ".partial", "~"];

/// A pattern with a `/` is for the whole path, and any other for its last part.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Glob {
    exact: GlobMatcher,
    in_any_case: GlobMatcher,
}

impl TryFrom<String> for Glob {
    type Error = String;

    fn try_from(pattern: String) -> Result<Self, String> {
        let matcher = |ignores_case| match GlobBuilder::new(&pattern)
            .case_insensitive(ignores_case)
            .build()
        {
            Ok(glob) => Ok(glob.compile_matcher()),
            Err(error) => Err(format!("{error}; write a pattern like \"*.uf\"")),
        };
        Ok(Self {
            exact: matcher(false)?,
            in_any_case: matcher(true)?,
        })
    }
}

impl Glob {
    pub(crate) fn matches(&self, path: &Path) -> bool {
        self.exact.is_match(self.part_of(path))
    }

    fn matches_in_any_case(&self, path: &Path) -> bool {
        self.in_any_case.is_match(self.part_of(path))
    }

    fn part_of<'a>(&self, path: &'a Path) -> &'a OsStr {
        if self.exact.glob().glob().contains('/') {
            path.as_os_str()
        } else {
            path.file_name().unwrap_or_default()
        }
    }
}

impl fmt::Display for Glob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.exact.glob().fmt(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    Wanted,
    Ignored,
    /// It would be included but for its letter case, which is seldom meant.
    Miscased,
}

/// Paths are those below the watched folder.
#[derive(Clone, Copy)]
pub(crate) struct Filter<'a> {
    pub include: Option<&'a [Glob]>,
    pub exclude: Option<&'a [Glob]>,
}

impl Filter<'_> {
    /// Folders are excluded as files are.
    pub(crate) fn excludes(self, path: &Path) -> bool {
        match self.exclude {
            Some(globs) => globs.iter().any(|glob| glob.matches(path)),
            None => is_usually_excluded(path.file_name().unwrap_or_default().as_bytes()),
        }
    }

    /// For a file in a folder that is not excluded.
    pub(crate) fn choose(self, path: &Path) -> Choice {
        if self.excludes(path) {
            return Choice::Ignored;
        }
        let Some(globs) = self.include else {
            return Choice::Wanted;
        };
        if globs.iter().any(|glob| glob.matches(path)) {
            Choice::Wanted
        } else if globs.iter().any(|glob| glob.matches_in_any_case(path)) {
            Choice::Miscased
        } else {
            Choice::Ignored
        }
    }

    pub(crate) fn describe_include(self) -> String {
        match self.include {
            None => "every file".to_owned(),
            Some(globs) => listed(globs),
        }
    }

    pub(crate) fn describe_exclude(self) -> String {
        if let Some(globs) = self.exclude {
            return listed(globs);
        }
        let starts = USUAL_STARTS.map(|start| format!("{start}*"));
        let ends = USUAL_ENDS.map(|end| format!("*{end}"));
        format!(
            "{}, {}, in any letter case",
            starts.join(", "),
            ends.join(", ")
        )
    }
}

fn listed(globs: &[Glob]) -> String {
    if globs.is_empty() {
        return "nothing".to_owned();
    }
    let patterns: Vec<String> = globs.iter().map(Glob::to_string).collect();
    patterns.join(", ")
}

fn is_usually_excluded(name: &[u8]) -> bool {
    let name = name.to_ascii_lowercase();
    USUAL_STARTS
        .iter()
        .any(|start| name.starts_with(start.as_bytes()))
        || USUAL_ENDS.iter().any(|end| name.ends_with(end.as_bytes()))
}
