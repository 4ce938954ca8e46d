//! Where the packages' units expect the settings.

use std::path::{Path, PathBuf};

use super::find_state;
use crate::service::runtime::control_socket;
use crate::service::settings::file::SettingsError;

pub(super) const FOLDER: &str = "/etc/uflink";
pub(super) const SHIP: &str = "/etc/uflink/ship.toml";
pub(super) const SHORE: &str = "/etc/uflink/shore.toml";

/// The side whose settings are in the folder. If both are, the one that is running.
pub(super) fn either(folder: &Path) -> Result<PathBuf, SettingsError> {
    let shown = folder.display();
    let mut found = vec![folder.join("ship.toml"), folder.join("shore.toml")];
    // If the folder cannot be read, reading the file says so.
    found.retain(|path| path.try_exists().unwrap_or(true));
    if found.is_empty() {
        return Err(SettingsError::Mistake(format!(
            "{shown} has neither ship.toml nor shore.toml; name the settings with --config"
        )));
    }
    if found.len() > 1 {
        found.retain(|path| is_running(path));
    }
    match <[PathBuf; 1]>::try_from(found) {
        Ok([only]) => Ok(only),
        Err(_) => Err(SettingsError::Mistake(format!(
            "cannot tell whether ship.toml or shore.toml in {shown} is meant; choose with --config"
        ))),
    }
}

fn is_running(settings: &Path) -> bool {
    find_state::find(settings).is_ok_and(|(state, _)| control_socket::ask(&state).is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_installed_settings_are_found_unless_that_would_be_a_guess() {
        let folder = tempfile::tempdir().unwrap();
        let found = || either(folder.path()).map_err(|error| error.to_string());
        assert!(found().unwrap_err().contains("neither"));

        std::fs::write(folder.path().join("shore.toml"), "").unwrap();
        assert_eq!(found(), Ok(folder.path().join("shore.toml")));

        std::fs::write(folder.path().join("ship.toml"), "").unwrap();
        assert!(found().unwrap_err().contains("choose with --config"));
    }
}
