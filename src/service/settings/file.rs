//! Reading a TOML file as people save it, and saying exactly what is wrong with it.

use std::cmp::Ordering;
use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;
use uflink_protocol::Identity;

use super::error_wording::reword;
use super::text_encoding;
use crate::service::status::daemon_status::Role;
use crate::service::storage::disk_error::DiskError;

/// Characters of a line that an error repeats.
const LONGEST_QUOTE: usize = 160;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SettingsError {
    /// Restarting cannot cure it, so it ends the process with `EX_CONFIG`.
    #[error("{0}")]
    Mistake(String),
    /// The disk failed, and may not at the next start.
    #[error("cannot read {0}")]
    Disk(DiskError),
}

impl SettingsError {
    /// For a file that the settings or the command line name. `fix` is for a wrong path.
    pub(crate) fn unreadable(path: &Path, cause: io::Error, fix: &str) -> Self {
        use ErrorKind::{IsADirectory, NotADirectory, NotFound, PermissionDenied};
        if matches!(
            cause.kind(),
            NotFound | NotADirectory | IsADirectory | PermissionDenied
        ) {
            return Self::Mistake(format!("cannot read {}: {cause}; {fix}", path.display()));
        }
        let path = path.to_owned();
        Self::Disk(DiskError { path, cause })
    }
    pub(crate) fn wrong_side(path: &Path, found: Role, needed: Role) -> Self {
        Self::Mistake(format!(
            "{} holds a {found}'s settings; this command needs a {needed}'s, such as {needed}.toml",
            path.display()
        ))
    }
}

pub(crate) fn load_key(path: &Path) -> Result<Identity, SettingsError> {
    let shown = path.display();
    let fix = format!("check `key`, or make a key with `uflink keygen {shown}`");
    let pem = std::fs::read(path).map_err(|error| SettingsError::unreadable(path, error, &fix))?;
    Identity::from_pem(&pem).map_err(|error| SettingsError::Mistake(format!("{shown} {error}")))
}

pub(crate) struct SettingsFile {
    path: PathBuf,
    /// What relative paths in the file are relative to.
    folder: PathBuf,
    text: String,
    /// The file's bytes, as they were saved.
    bytes: Vec<u8>,
}

impl SettingsFile {
    /// For a reader that can do without the lines that are wrong.
    pub(crate) fn read_as_it_is(path: &Path) -> Result<Self, SettingsError> {
        let fix = "check the path, or write a first pair with `uflink init`";
        let unreadable = |error| SettingsError::unreadable(path, error, fix);
        let bytes = std::fs::read(path).map_err(unreadable)?;
        Ok(Self {
            path: path.to_owned(),
            folder: std::path::absolute(path)
                .map_err(unreadable)?
                .with_file_name(""),
            text: text_encoding::decode(&bytes),
            bytes,
        })
    }

    pub(crate) fn read(path: &Path) -> Result<Self, SettingsError> {
        let file = Self::read_as_it_is(path)?;
        // A legacy code page does no harm in a comment. In a value it would have to be guessed.
        for (at, _) in file.text.match_indices(char::REPLACEMENT_CHARACTER) {
            let line_so_far = file.text[..at].rsplit('\n').next().unwrap_or_default();
            if !line_so_far.contains('#') {
                return Err(file.error(
                    at..at,
                    "this is not UTF-8 or UTF-16; save the file as UTF-8",
                ));
            }
        }
        Ok(file)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same file after a change to its text. Nothing is written.
    pub(crate) fn edited(&self, change: impl FnOnce(&str) -> Option<String>) -> Option<Self> {
        let bytes = text_encoding::edit(&self.bytes, change)?;
        Some(Self {
            path: self.path.clone(),
            folder: self.folder.clone(),
            text: text_encoding::decode(&bytes),
            bytes,
        })
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = &str> {
        self.text.lines()
    }

    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T, SettingsError> {
        toml::from_str(&self.text).map_err(|error| self.explain(&error))
    }

    /// Puts the parser's message in a user's words, with the likely fix.
    fn explain(&self, error: &toml::de::Error) -> SettingsError {
        let message = reword(error.message());
        let span = error.span().unwrap_or_default();
        if let Some(name) = message.strip_prefix("missing field ") {
            // The whole file is to blame, and not its first line.
            if span.start == 0 {
                return self.file_error(format!(
                    "the setting {name} is missing; add it above any [table]"
                ));
            }
            return self.error(span, format!("the setting {name} is missing here; add it"));
        }
        let rest = self.text.get(span.start..).unwrap_or_default();
        if rest.starts_with(['\u{a0}', '“', '”', '‘', '’']) {
            let fix = "a word processor has left a no-break space or a curly quote here; retype it";
            return self.error(span, fix);
        }
        if message.contains("escape") || message.contains("unicode") {
            let fix = "put a path with backslashes in 'single quotes'";
            return self.error(span, format!("{message}; {fix}"));
        }
        self.error(span, message)
    }

    /// An error that no single line is to blame for.
    pub(crate) fn file_error(&self, message: impl Display) -> SettingsError {
        SettingsError::Mistake(format!("{}: {message}", self.path.display()))
    }

    /// Whose settings these are, by which side's keys they hold more of. `None` if that is neither.
    fn role_by_keys(&self) -> Result<Option<Role>, SettingsError> {
        let table: toml::Table = self.parse()?;
        if table.is_empty() {
            return Err(self.file_error("it holds no settings; write some with `uflink init`"));
        }
        let count = |keys: &[&str]| keys.iter().filter(|&&key| table.contains_key(key)).count();
        Ok(
            match count(&["inbox", "listen", "ships"]).cmp(&count(&["watch", "shores"])) {
                Ordering::Greater => Some(Role::Shore),
                Ordering::Less => Some(Role::Ship),
                Ordering::Equal => None,
            },
        )
    }

    /// The file's name decides where its keys do not.
    pub(crate) fn role(&self) -> Result<Role, SettingsError> {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        match self.role_by_keys()? {
            Some(role) => Ok(role),
            None if name.to_lowercase().contains("shore") => Ok(Role::Shore),
            None => Ok(Role::Ship),
        }
    }

    pub(crate) fn parse_as<T: DeserializeOwned>(&self, role: Role) -> Result<T, SettingsError> {
        match self.role_by_keys()? {
            Some(found) if found != role => Err(SettingsError::wrong_side(&self.path, found, role)),
            _ => self.parse(),
        }
    }

    /// An error that names the line at `span`, and quotes it unless it may hold a password.
    pub(crate) fn error(&self, span: Range<usize>, message: impl Display) -> SettingsError {
        let number = self
            .text
            .bytes()
            .take(span.start)
            .filter(|&byte| byte == b'\n')
            .count();
        let line = self.text.lines().nth(number).unwrap_or_default().trim();
        let place = format!("{}, line {}", self.path.display(), number + 1);
        if may_hold_a_password(line) {
            return SettingsError::Mistake(format!("{place}: {message}"));
        }
        let quoted: String = line
            .chars()
            .filter(|character| !character.is_control())
            .take(LONGEST_QUOTE)
            .collect();
        SettingsError::Mistake(format!("{place}: `{quoted}`: {message}"))
    }

    pub(crate) fn resolve(&self, path: &Path) -> PathBuf {
        self.folder.join(path).components().collect()
    }

    /// systemd's credential `key`, or the copy that the unit makes where systemd is too old for
    /// that, or else the file in the settings.
    pub(crate) fn key_path(&self, key: &Path) -> Result<PathBuf, SettingsError> {
        #[derive(Deserialize)]
        struct Line {
            key: Spanned<PathBuf>,
        }
        let variable = |name| std::env::var_os(name).map(PathBuf::from);
        let credential = variable("CREDENTIALS_DIRECTORY").map(|folder| folder.join("key"));
        let mut given = credential.into_iter().chain(variable("UFLINK_KEY"));
        // If it cannot be told whether one exists, reading it says why.
        if let Some(path) = given.find(|path| path.try_exists().unwrap_or(true)) {
            return Ok(path);
        }
        if key.as_os_str().is_empty() {
            let fix = "write the path of this host's key, which `uflink keygen FILE` makes";
            let line: Line = self.parse()?;
            return Err(self.error(line.key.span(), format!("it is empty; {fix}")));
        }
        Ok(self.resolve(key))
    }

    /// Fails at the first value that repeats an earlier one.
    pub(crate) fn all_different<'a, T: Ord + Display + 'a>(
        &self,
        values: impl Iterator<Item = &'a Spanned<T>>,
        fix: &str,
    ) -> Result<(), SettingsError> {
        let mut seen = std::collections::BTreeSet::new();
        for value in values {
            let is_new = seen.insert(value.get_ref());
            if !is_new {
                return Err(self.error(
                    value.span(),
                    format!("{} is listed twice; {fix}", value.get_ref()),
                ));
            }
        }
        Ok(())
    }
}

fn may_hold_a_password(line: &str) -> bool {
    let line = line.to_lowercase();
    ["proxy", "passw", "://"]
        .iter()
        .any(|sign| line.contains(sign))
}
