//! The post-delivery command: run at least once for each published file, across restarts.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal};
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;
use tracing::{error, warn};

use super::inbox::Kind;
use super::{Shore, ShoreSettings};
use crate::link::{FileName, PeerName};
use crate::service::logging::Hush;
use crate::service::status::label;
use crate::service::{durable, lock};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(600);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Call {
    pub ship: PeerName,
    pub kind: Kind,
    pub name: FileName,
}

impl Call {
    fn file(&self, inbox: &Path) -> PathBuf {
        self.kind
            .folder(inbox, &self.ship)
            .join(self.name.as_os_str())
    }
}

#[derive(Clone)]
struct Waiting {
    call: Call,
    due: Instant,
    failures: u32,
}

/// Each call that has not yet succeeded has a file in `folder`.
pub(super) struct Hooks {
    folder: PathBuf,
    pub is_enabled: AtomicBool,
    waiting: Mutex<BTreeMap<PathBuf, Waiting>>,
    released: Notify,
    pub fault: Mutex<Option<String>>,
}

impl Hooks {
    pub(super) fn new(folder: PathBuf) -> Self {
        let paths = durable::sweep(&folder).into_iter().filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "json")
        });
        let waiting = paths.filter_map(|path| {
            Some((
                path.clone(),
                Waiting {
                    call: durable::load(&path)?,
                    due: Instant::now(),
                    failures: 0,
                },
            ))
        });
        Self {
            folder,
            is_enabled: false.into(),
            waiting: Mutex::new(waiting.collect()),
            released: Notify::new(),
            fault: Mutex::default(),
        }
    }

    /// Records a call before its file is published, so that no crash can lose it.
    pub(super) fn prepare(&self, number: u64, call: Call) -> io::Result<Option<(PathBuf, Call)>> {
        let path = self.folder.join(format!("{number:012}-{}.json", call.ship));
        self.is_enabled
            .load(Ordering::Relaxed)
            .then(|| durable::save(&path, &call).map(|()| (path, call)))
            .transpose()
    }

    pub(super) fn release(&self, prepared: Option<(PathBuf, Call)>) {
        lock(&self.waiting).extend(prepared.map(|(path, call)| {
            (
                path,
                Waiting {
                    call,
                    due: Instant::now(),
                    failures: 0,
                },
            )
        }));
        self.released.notify_one();
    }

    pub(super) fn waiting_files(&self, inbox: &Path) -> Vec<PathBuf> {
        lock(&self.waiting)
            .values()
            .map(|waiting| waiting.call.file(inbox))
            .collect()
    }
}

/// Runs calls one at a time. One that fails waits its turn again behind the others.
pub(super) async fn run(shore: Arc<Shore>) -> Result<()> {
    let (hooks, mut hush) = (&shore.hooks, Hush::default());
    loop {
        let settings = shore.settings();
        let next = lock(&hooks.waiting)
            .iter()
            .min_by_key(|(_, waiting)| waiting.due)
            .map(|(path, waiting)| (path.clone(), waiting.clone()));
        let (Some((path, waiting)), Some(command)) = (
            next.filter(|(_, waiting)| waiting.due <= Instant::now()),
            settings.post_delivery(),
        ) else {
            let _ = tokio::time::timeout(FIRST_RETRY, hooks.released.notified()).await;
            continue;
        };
        let Waiting { call, failures, .. } = waiting;
        if !call.file(&settings.inbox).exists() {
            warn!(ship = %call.ship, file = %call.name, "the file left the inbox before the post-delivery command succeeded for it");
        } else if let Err(error) = execute(command, &call, &settings).await {
            let fault = format!("the post-delivery command failed: {error:#}");
            if hush.allows(&fault) {
                error!(ship = %call.ship, file = %call.name, "{fault}; trying again");
            }
            *lock(&hooks.fault) = Some(fault);
            let due = Instant::now() + (FIRST_RETRY * (1 << failures.min(10))).min(LONGEST_RETRY);
            lock(&hooks.waiting).insert(
                path,
                Waiting {
                    call,
                    due,
                    failures: failures + 1,
                },
            );
            continue;
        }
        let _ = std::fs::remove_file(&path);
        let mut waiting = lock(&hooks.waiting);
        waiting.remove(&path);
        if waiting.values().all(|waiting| waiting.failures == 0) {
            *lock(&hooks.fault) = None;
        }
    }
}

async fn execute(command: &[String], call: &Call, settings: &ShoreSettings) -> Result<()> {
    let (program, arguments) = command.split_first().context("it is empty")?;
    let file = call.file(&settings.inbox);
    // The path goes in last and is never searched, so braces in a ship's file name stay as they are.
    let fill = |argument: &String| -> OsString {
        let argument = argument
            .replace("{ship}", call.ship.as_str())
            .replace("{kind}", &label(&call.kind));
        argument
            .split("{path}")
            .map(OsString::from)
            .collect::<Vec<_>>()
            .join(file.as_os_str())
    };
    let names_path = arguments.iter().any(|argument| argument.contains("{path}"));
    let located = if program.contains('/') {
        settings.folder.join(program)
    } else {
        program.into()
    };
    let mut child = tokio::process::Command::new(located)
        .args(arguments.iter().map(fill))
        .args((!names_path).then_some(&file))
        .current_dir(&settings.folder)
        .env_remove("NOTIFY_SOCKET")
        .env_remove("CREDENTIALS_DIRECTORY")
        .stdin(Stdio::null())
        .process_group(0)
        .kill_on_drop(true)
        .spawn()
        .with_context(|| format!("cannot start {program:?}"))?;
    match tokio::time::timeout(settings.post_delivery_timeout.0, child.wait()).await {
        Ok(status) => match status? {
            status if status.success() => Ok(()),
            status => bail!("{status}"),
        },
        Err(_) => {
            if let Some(group) = child.id().and_then(|id| Pid::from_raw(id.cast_signed())) {
                let _ = rustix::process::kill_process_group(group, Signal::KILL);
            }
            bail!("it ran past post-delivery-timeout and was killed")
        }
    }
}
