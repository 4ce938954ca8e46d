//! Talking to a running daemon, and saying why that fails.

use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::{Error, Result, anyhow};
use serde::de::DeserializeOwned;

use super::find_state;
use crate::service::runtime::command::Command;
use crate::service::runtime::control_socket;
use crate::service::status::daemon_status::{Role, Status};

pub(super) fn status(settings: &Path) -> Result<Status> {
    let (state, _) = find_state::find(settings)?;
    control_socket::ask(&state).map_err(|error| explain(&error, &state))
}

pub(super) fn tell<T: DeserializeOwned>(
    role: Role,
    settings: &Path,
    command: &Command,
) -> Result<T> {
    let state = find_state::find_for(role, settings)?;
    match control_socket::tell(&state, command) {
        Ok(outcome) => outcome.map_err(Error::msg),
        Err(error) => Err(explain(&error, &state)),
    }
}

pub(super) fn explain(error: &io::Error, state: &Path) -> Error {
    let shown = state.display();
    if control_socket::is_not_running(error) {
        anyhow!("the daemon is not running on {shown}; start it")
    } else if error.kind() == ErrorKind::PermissionDenied {
        anyhow!("permission denied for {shown}; run this as root or as the daemon's user")
    } else {
        anyhow!("the daemon on {shown} does not answer: {error}")
    }
}
