//! Finding a daemon's state folder, even while its settings file has a mistake in it.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::service::settings::file::{SettingsError, SettingsFile};
use crate::service::status::daemon_status::Role;
use crate::service::storage::state_lock::owner_of;

#[derive(Deserialize)]
struct State {
    state: PathBuf,
}

/// Returns the folder, and which daemon it is for.
pub(super) fn find(settings: &Path) -> Result<(PathBuf, Role), SettingsError> {
    let file = SettingsFile::read_as_it_is(settings)?;
    let error = match file.parse::<State>() {
        Ok(State { state }) => return Ok((file.resolve(&state), file.role()?)),
        Err(error) => error,
    };
    // A guess counts only if a daemon has used that folder.
    for guess in file.lines().filter_map(guess_from) {
        let state = file.resolve(&guess);
        if let Ok(Some(role)) = owner_of(&state) {
            return Ok((state, role));
        }
    }
    Err(error)
}

/// For a command that only one side has.
pub(super) fn find_for(role: Role, settings: &Path) -> Result<PathBuf, SettingsError> {
    match find(settings)? {
        (state, found) if found == role => Ok(state),
        (_, found) => Err(SettingsError::wrong_side(settings, found, role)),
    }
}

/// The mistake may be on this very line, such as a quote that is missing or curly.
fn guess_from(line: &str) -> Option<PathBuf> {
    if let Ok(State { state }) = toml::from_str(line) {
        return Some(state);
    }
    let value = line.trim().strip_prefix("state")?;
    let (value, _comment) = value.split_once(" #").unwrap_or((value, ""));
    let is_around_it =
        |character: char| character.is_whitespace() || "=:\"'“”‘’,;".contains(character);
    Some(value.trim_matches(is_around_it).into())
}
