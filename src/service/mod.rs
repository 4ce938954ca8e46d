//! What both daemons share: settings, durable state, systemd, status and logs.

pub(crate) mod control;
pub(crate) mod daemon;
pub(crate) mod durable;
pub(crate) mod http;
pub(crate) mod journal;
pub(crate) mod logging;
pub(crate) mod metrics;
pub(crate) mod page;
pub(crate) mod settings;
pub(crate) mod state;
pub(crate) mod status;
pub(crate) mod units;
pub(crate) mod watchdog;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex even if a thread panicked while holding it. Whatever matters is on
/// disk, and a worker that dies ends the process anyway.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Seconds since 1970, for display and for the budget's day. Nothing is ordered by it.
pub(crate) fn wall_seconds() -> i64 {
    jiff::Timestamp::try_from(std::time::SystemTime::now()).map_or(0, jiff::Timestamp::as_second)
}

/// Runs `work`, and turns a panic into an error, so that one strange file cannot stop a daemon.
pub(crate) fn contain<T>(work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    outcome.unwrap_or_else(|_| {
        Err(anyhow::anyhow!(
            "an internal error; please report it with the file"
        ))
    })
}
