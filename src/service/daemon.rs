//! A daemon's life under systemd: readiness, the watchdog, reloading and stopping.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;
use tracing::{error, info, warn};

use super::logging::Hush;
use super::page::Panel;
use super::settings::SettingsError;
use super::status::{AlarmKind, PeerStatus, Status};
use super::watchdog::Watchdog;
use super::{control, http};

/// Workers run for as long as the daemon does. One that ends, ends the process.
pub(crate) type Workers = JoinSet<Result<()>>;

pub(crate) trait Daemon: Send + Sync + 'static {
    fn status(&self) -> Status;
    fn watchdog(&self) -> &Watchdog;
    /// Reads the settings again, and returns the names of changed ones that need a restart.
    fn reload(&self) -> Result<Vec<&'static str>, SettingsError>;
    /// Saves whatever is not already durable.
    fn stop(&self) {}

    fn panel(&self, _peer: &PeerStatus) -> Panel {
        Panel::default()
    }

    fn picture(&self, _peer: &str) -> Option<Vec<u8>> {
        None
    }
}

pub(crate) fn full_status(daemon: &impl Daemon) -> Status {
    let mut status = daemon.status();
    if let Some(job) = daemon.watchdog().stuck() {
        status.raise(
            AlarmKind::WorkerStuck,
            None,
            format!("a worker is stuck {job}"),
        );
    }
    status
}

/// Runs a daemon's main future. It does not wait for blocking work at the end:
/// every step is safe against `kill -9`, so abandoning one is safe too.
pub(crate) fn block_on(main: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(main);
    runtime.shutdown_background();
    outcome
}

pub(crate) async fn supervise(
    daemon: Arc<impl Daemon>,
    state: &Path,
    web: &http::Web,
    mut workers: Workers,
) -> Result<()> {
    let (mut terminate, mut interrupt, mut hang_up) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
        signal(SignalKind::hangup())?,
    );
    // Handled, a file-size limit is one more write error and not the end of the process.
    let _file_too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let socket = control::bind(state)
        .with_context(|| format!("cannot make the status socket in {}", state.display()))?;
    workers.spawn(control::serve(socket, daemon.clone()));
    if let Some(listener) = web.bind(daemon.status().role).await? {
        info!(address = %listener.local_addr()?, "serving the status page");
        workers.spawn(http::serve(listener, daemon.clone()));
    }
    notify(&[NotifyState::Ready]);
    info!(version = %env!("CARGO_PKG_VERSION"), "ready");

    let period = sd_notify::watchdog_enabled().map_or(Duration::MAX, |limit| limit / 4);
    let mut ticks =
        tokio::time::interval(period.clamp(Duration::from_millis(10), Duration::from_secs(2)));
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    let mut hush = Hush::default();
    let outcome = loop {
        tokio::select! {
            _ = terminate.recv() => break Ok(()),
            _ = interrupt.recv() => break Ok(()),
            _ = hang_up.recv() => reload(&*daemon),
            Some(ended) = workers.join_next() => break ended.map_err(Into::into).flatten().and(Err(anyhow!("a worker ended"))),
            _ = ticks.tick() => {
                notify(&[NotifyState::Status(&full_status(&*daemon).headline())]);
                match daemon.watchdog().stuck() {
                    None => notify(&[NotifyState::Watchdog]),
                    Some(job) if hush.allows(job) => error!("a worker is stuck {job}; watchdog pings stop so that systemd restarts the daemon"),
                    Some(_) => {}
                }
            }
        }
    };
    notify(&[NotifyState::Stopping]);
    daemon.stop();
    info!("stopped");
    outcome
}

fn reload(daemon: &impl Daemon) {
    match daemon.reload() {
        Ok(unapplied) if unapplied.is_empty() => info!("reloaded the settings"),
        Ok(unapplied) => warn!(
            "reloaded the settings, but a change to {} needs a restart",
            unapplied.join(", ")
        ),
        Err(error) => error!("the new settings are bad, so the old ones stay: {error}"),
    }
}

/// Outside systemd this does nothing, and under it a lost message is followed by another.
fn notify(state: &[NotifyState]) {
    let _ = sd_notify::notify(state);
}

/// Puts the running value back if a reload changed a setting that only a restart can apply.
pub(crate) fn keep<T: PartialEq + Clone>(
    name: &'static str,
    running: &T,
    new: &mut T,
) -> Option<&'static str> {
    (std::mem::replace(new, running.clone()) != *running).then_some(name)
}
