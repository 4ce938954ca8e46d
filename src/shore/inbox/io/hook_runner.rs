//! Runs the post-delivery command, and records the calls that have yet to succeed.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, bail, ensure};
use rustix::process::{Pid, Signal};
use tokio::process::{Child, Command};
use uflink_protocol::PeerName;
use uflink_protocol::time::wall_text;

use crate::service::storage::disk_error::{AtPath, DiskError};
use crate::service::storage::durable;
use crate::shore::inbox::call_id::CallId;
use crate::shore::inbox::hook_call::{CallOutcome, HookCall, Place};
use crate::shore::settings::ShoreSettings;

const EXTENSION: &str = "json";
const PATH_MARK: &str = "{path}";

/// Each call that has not yet succeeded has a file in this folder.
pub(crate) struct CallRecords(PathBuf);

impl CallRecords {
    pub(crate) fn new(state: &Path) -> Self {
        Self(state.join("hooks"))
    }

    pub(crate) fn load(&self) -> Result<BTreeMap<CallId, HookCall>, DiskError> {
        let mut calls = BTreeMap::new();
        for path in durable::sweep(&self.0)? {
            if durable::has_extension(&path, EXTENSION)
                && let Some(stem) = durable::parse_stem(&path)
                && let Some(call) = durable::load(&path)?
            {
                calls.insert(CallId(stem), call);
            }
        }
        Ok(calls)
    }

    pub(crate) fn save(&self, id: &CallId, call: &HookCall) -> Result<(), DiskError> {
        durable::save(&self.path(id), call).at(&self.0)
    }

    pub(crate) fn remove(&self, id: &CallId) {
        // If it stays, the command runs once more after the next start.
        let _ = fs::remove_file(self.path(id));
    }

    fn path(&self, id: &CallId) -> PathBuf {
        self.0.join(format!("{}.{EXTENSION}", id.0))
    }
}

pub(crate) async fn run(id: &CallId, call: &HookCall, settings: &ShoreSettings) -> CallOutcome {
    let file = call.file(&settings.inbox);
    if let Err(error) = file.symlink_metadata() {
        let record = CallRecords::new(&settings.state).path(id);
        let is_gone = error.kind() == ErrorKind::NotFound && is_in_place(call, &settings.inbox);
        if is_gone || matches!(record.try_exists(), Ok(false)) {
            return CallOutcome::FileGone;
        }
        return CallOutcome::Failed(format!(
            "its file cannot be found, and the inbox is not as it was: {error}; \
             mount the inbox, or if the file is gone for good, remove {}",
            record.display()
        ));
    }
    match execute(call, settings).await {
        Ok(()) => CallOutcome::Succeeded,
        Err(error) => CallOutcome::Failed(format!("{error:#}")),
    }
}

pub(crate) fn place_of(inbox: &Path, folder: &Path) -> io::Result<Place> {
    Ok(Place {
        inbox_inode: inbox.metadata()?.ino(),
        folder_inode: folder.metadata()?.ino(),
    })
}

/// Whether the folder that the file was published in is the one that is there now.
fn is_in_place(call: &HookCall, inbox: &Path) -> bool {
    let Ok(now) = place_of(inbox, &call.kind.folder(inbox, &call.ship)) else {
        return false;
    };
    call.place.is_none_or(|then| then == now)
}

async fn execute(call: &HookCall, settings: &ShoreSettings) -> Result<()> {
    let mut child = start(call, settings)?;
    let Ok(status) = tokio::time::timeout(settings.post_delivery_timeout.0, child.wait()).await
    else {
        if let Some(group) = child.id().and_then(|id| Pid::from_raw(id.cast_signed())) {
            // It may have ended just now.
            let _ = rustix::process::kill_process_group(group, Signal::KILL);
        }
        bail!("it ran past post-delivery-timeout and was killed");
    };
    let status = status?;
    let is_done = status.code().is_some_and(|code| settings.means_done(code));
    ensure!(is_done, "{status}");
    Ok(())
}

fn start(call: &HookCall, settings: &ShoreSettings) -> Result<Child> {
    let words = settings.post_delivery().unwrap_or_default();
    let (program, arguments) = words.split_first().context("it is empty")?;
    let file = call.file(&settings.inbox);

    let mut command = Command::new(settings.locate(program));
    for argument in arguments {
        command.arg(fill_in(argument, call, &file));
    }
    if !arguments
        .iter()
        .any(|argument| argument.contains(PATH_MARK))
    {
        command.arg(&file);
    }
    command
        .current_dir(&settings.folder)
        .env_remove("NOTIFY_SOCKET")
        .env_remove("CREDENTIALS_DIRECTORY")
        .env_remove("UFLINK_KEY")
        .stdin(Stdio::null())
        .process_group(0)
        .kill_on_drop(true);
    command
        .spawn()
        .with_context(|| format!("cannot start {program:?}"))
}

/// The path goes in last and is never searched, so braces in a ship's file name stay as they are.
fn fill_in(argument: &str, call: &HookCall, file: &Path) -> OsString {
    let argument = argument.replace("{ship}", call.ship.as_str());
    let mut argument = argument.replace("{kind}", &call.kind.to_string());
    let position = call.scan.position;
    let degrees = |degrees: f64| format!("{degrees:.5}");
    let marks = [
        ("{source}", call.source.as_ref().map(PeerName::to_string)),
        ("{time}", call.scan.time.map(wall_text)),
        ("{latitude}", position.map(|it| degrees(it.latitude))),
        ("{longitude}", position.map(|it| degrees(it.longitude))),
    ];
    for (mark, value) in marks {
        // A script that was written for an earlier release may have a shell variable of that name.
        let variable = format!("${mark}");
        let value = value.unwrap_or_default();
        let pieces = argument
            .split(&variable)
            .map(|piece| piece.replace(mark, &value));
        argument = Vec::from_iter(pieces).join(&variable);
    }
    let pieces: Vec<_> = argument.split(PATH_MARK).map(OsString::from).collect();
    pieces.join(file.as_os_str())
}
