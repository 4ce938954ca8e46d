//! What both daemons share: settings, durable state, systemd, status and logs.

pub mod control;
pub mod daemon;
pub mod durable;
pub mod http;
pub mod journal;
pub mod logging;
pub mod metrics;
pub mod page;
pub mod settings;
pub mod state;
pub mod status;
pub mod units;
pub mod watchdog;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex even if a thread panicked while holding it. Whatever matters is on
/// disk, and a worker that dies ends the process anyway.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Seconds since 1970, for display and for the budget's day. Nothing is ordered by it.
pub fn wall_seconds() -> i64 {
    jiff::Timestamp::try_from(std::time::SystemTime::now()).map_or(0, jiff::Timestamp::as_second)
}

/// Runs `work`, and turns a panic into an error, so that one strange file cannot stop a daemon.
pub fn contain<T>(work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    outcome.unwrap_or_else(|_| Err(anyhow::anyhow!("an internal error; please report it with the file")))
}
