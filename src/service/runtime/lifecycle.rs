//! A daemon's life under systemd: readiness, the watchdog, reloading and stopping.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Interval, MissedTickBehavior};
use tracing::{error, info, warn};
use uflink_protocol::time::Time;

use super::allocator;
use super::command::{Caller, Command};
use super::control_socket::{self, Commands};
use super::log_throttle::RepeatFilter;
use super::monitor::Monitor;
use super::tasks::{Failures, Tasks};
use crate::service::settings::file::SettingsError;
use crate::service::status::daemon_status::Role;
use crate::service::status::http;

/// Sockets and the core need little. Disk and codec work has threads of its own.
const WORKER_THREADS: usize = 2;
/// The daemon pings this many times within systemd's limit, so that a few pings may be late.
const PINGS_A_LIMIT: u32 = 4;
const SHORTEST_PING_PERIOD: Duration = Duration::from_millis(10);
const LONGEST_PING_PERIOD: Duration = Duration::from_secs(2);
/// How long a stuck disk may delay a reload's log line, or the end.
const TIMEOUT: Duration = Duration::from_secs(10);

/// A daemon that has started.
pub(crate) trait Daemon {
    fn endpoints(&self) -> Endpoints;
    /// Reads the settings again, and returns the names of changed ones that need a restart.
    async fn reload(&mut self) -> Result<Vec<&'static str>, SettingsError>;
    /// Any command but a reload.
    async fn on_command(&mut self, command: Command, caller: Caller);
    /// Saves whatever is not already durable.
    async fn stop(&mut self) {}
}

/// What the status socket and the web routes need to know of a daemon.
pub(crate) struct Endpoints {
    pub role: Role,
    pub state: PathBuf,
    pub web: http::Web,
    pub monitor: Monitor,
}

/// Starts a daemon, and runs it until it is told to stop or a task fails.
pub(crate) fn run<D: Daemon>(start: impl AsyncFnOnce(&Tasks) -> Result<D>) -> Result<()> {
    allocator::keep_lean();
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder
        .worker_threads(WORKER_THREADS)
        .enable_all()
        .build()?;
    let (tasks, failures) = Tasks::new(runtime.handle().clone());
    let outcome = runtime.block_on(async {
        // With this signal handled, passing a file-size limit is a write error and does not end the
        // process.
        let _file_too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
        supervise(start(&tasks).await?, &tasks, failures).await
    });
    // Every step is safe against `kill -9`, so abandoning one is safe too.
    runtime.shutdown_background();
    outcome
}

async fn supervise(mut daemon: impl Daemon, tasks: &Tasks, mut failures: Failures) -> Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    let endpoints = daemon.endpoints();
    let mut commands = show(&endpoints, tasks).await?;
    notify(NotifyState::Ready);
    info!(version = %env!("CARGO_PKG_VERSION"), "ready");

    let mut pings = ping_times();
    let mut repeats = RepeatFilter::default();
    let outcome = loop {
        tokio::select! {
            _ = terminate.recv() => break Ok(()),
            _ = interrupt.recv() => break Ok(()),
            Some(failure) = failures.recv() => break Err(failure),
            // The log has the outcome.
            _ = hang_up.recv() => drop(reload(&mut daemon).await),
            Some((command, caller)) = commands.recv() => match command {
                Command::Reload => caller.answer(reload(&mut daemon).await).send(),
                command => daemon.on_command(command, caller).await,
            },
            _ = pings.tick() => ping(&endpoints.monitor, &mut repeats).await,
        }
    };
    notify(NotifyState::Stopping);
    let _ = tokio::time::timeout(TIMEOUT, daemon.stop()).await;
    info!("stopped");
    outcome
}

/// Opens the local sockets and the web routes.
async fn show(endpoints: &Endpoints, tasks: &Tasks) -> Result<Commands> {
    let commands = control_socket::serve(&endpoints.state, endpoints.monitor.clone(), tasks)
        .with_context(|| {
            format!(
                "cannot make the status socket in {}",
                endpoints.state.display()
            )
        })?;
    if let Some(listener) = endpoints.web.bind(endpoints.role).await? {
        info!(address = %listener.local_addr()?, "serving the status page");
        let serving = http::serve(listener, endpoints.monitor.clone(), tasks.clone());
        tasks.spawn("serving the status page", serving);
    }
    Ok(commands)
}

fn ping_times() -> Interval {
    let limit = sd_notify::watchdog_enabled().unwrap_or(Duration::MAX);
    let period = (limit / PINGS_A_LIMIT).clamp(SHORTEST_PING_PERIOD, LONGEST_PING_PERIOD);
    let mut times = tokio::time::interval(period);
    times.set_missed_tick_behavior(MissedTickBehavior::Delay);
    times
}

async fn ping(monitor: &Monitor, repeats: &mut RepeatFilter) {
    let mut stuck = monitor.watchdog.stuck();
    match monitor.status().await {
        Some(status) => notify(NotifyState::Status(&status.headline())),
        None => stuck = Some("deciding"),
    }
    let Some(job) = stuck else {
        notify(NotifyState::Watchdog);
        return;
    };
    let is_new = repeats.record(job, Time::now().moment);
    if is_new {
        error!("a worker is stuck {job}; watchdog pings stop so that systemd restarts the daemon");
    }
}

async fn reload(daemon: &mut impl Daemon) -> Result<(), String> {
    const LATE: &str = "the new settings will apply when the disk has caught up";
    let Ok(outcome) = tokio::time::timeout(TIMEOUT, daemon.reload()).await else {
        warn!("{LATE}");
        return Err(LATE.to_owned());
    };
    match outcome {
        Ok(unapplied) if unapplied.is_empty() => info!("reloaded the settings"),
        Ok(unapplied) => warn!(
            "reloaded the settings, but a change to {} needs a restart",
            unapplied.join(", ")
        ),
        Err(error) => {
            let error = format!("the new settings are bad, so the old ones stay: {error}");
            error!("{error}");
            return Err(error);
        }
    }
    Ok(())
}

/// Outside systemd this does nothing, and under it a lost message is followed by another.
fn notify(state: NotifyState) {
    let _ = sd_notify::notify(&[state]);
}

/// The names of changed settings that only a restart can apply.
#[derive(Default)]
pub(crate) struct Unapplied(pub Vec<&'static str>);

impl Unapplied {
    /// Puts the running value back if it has changed.
    pub(crate) fn keep<T: PartialEq + Clone>(
        &mut self,
        name: &'static str,
        running: &T,
        new: &mut T,
    ) {
        if new != running {
            new.clone_from(running);
            self.0.push(name);
        }
    }
}
