//! Starting tasks and threads, and what happens when one panics.
//!
//! A panic in any task ends the process, and systemd starts it again. Every step is safe
//! against `kill -9`, so that is safe too, and a half-alive daemon is not. `clippy.toml` forbids
//! every other way to start a task.
//!
//! Code that interprets a file's contents runs inside [`catch_panic`]. Its panic would come back
//! after every restart, so it becomes an error about that file before it reaches the task.

// This file is the one place that may start tasks and threads.
#![allow(clippy::disallowed_methods)]

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Error, Result, anyhow};
use futures_util::FutureExt;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::AbortHandle;

use super::memory_pool::MemoryPool;
use super::watchdog::Watchdog;

/// The tasks' panics. The first one ends the daemon.
pub(crate) type Failures = mpsc::UnboundedReceiver<Error>;

#[derive(Clone)]
pub(crate) struct Tasks {
    runtime: Handle,
    failures: mpsc::UnboundedSender<Error>,
    pub watchdog: Watchdog,
    pub memory: MemoryPool,
}

impl Tasks {
    pub(crate) fn new(runtime: Handle) -> (Self, Failures) {
        let (failures, receiver) = mpsc::unbounded_channel();
        (
            Self {
                runtime,
                failures,
                watchdog: Watchdog::default(),
                memory: MemoryPool::default(),
            },
            receiver,
        )
    }

    /// `doing` completes the words "an internal error while".
    pub(crate) fn spawn(
        &self,
        doing: &'static str,
        task: impl Future<Output = ()> + Send + 'static,
    ) -> AbortHandle {
        let tasks = self.clone();
        let guarded = async move { tasks.guard(doing, task).await };
        self.runtime.spawn(guarded).abort_handle()
    }

    /// For work in a task that a library started. `None` if it panicked.
    pub(crate) async fn guard<T>(
        &self,
        doing: &'static str,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        let outcome = AssertUnwindSafe(work).catch_unwind().await;
        if outcome.is_err() {
            self.report_panic(doing);
        }
        outcome.ok()
    }

    /// For work that blocks.
    pub(crate) fn thread(&self, doing: &'static str, work: impl FnOnce() + Send + 'static) {
        let tasks = self.clone();
        let guarded = move || {
            let outcome = catch_unwind(AssertUnwindSafe(work));
            if outcome.is_err() {
                tasks.report_panic(doing);
            }
        };
        if let Err(error) = std::thread::Builder::new().spawn(guarded) {
            self.fail(anyhow!("cannot start a thread for {doing}: {error}"));
        }
    }

    /// A thread that does its jobs one at a time, in order.
    pub(crate) fn worker<J: Send + 'static>(
        &self,
        doing: &'static str,
        mut work: impl FnMut(J) + Send + 'static,
    ) -> Worker<J> {
        let (sender, mut jobs) = mpsc::unbounded_channel();
        self.thread(doing, move || {
            while let Some(job) = jobs.blocking_recv() {
                work(job);
            }
        });
        Worker(sender)
    }

    fn report_panic(&self, doing: &'static str) {
        self.fail(anyhow!(
            "an internal error while {doing}; please report it with the log"
        ));
    }

    pub(crate) fn fail(&self, error: Error) {
        // The daemon may be ending already.
        let _ = self.failures.send(error);
    }
}

pub(crate) struct Worker<J>(mpsc::UnboundedSender<J>);

impl<J> Clone for Worker<J> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<J> Worker<J> {
    pub(crate) fn push(&self, job: J) {
        // A worker ends only by a panic, and then the daemon is ending too.
        let _ = self.0.send(job);
    }
}

/// Runs `work` on a file's contents, and turns a panic into an error.
pub(crate) fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome,
        Err(_) => Err(anyhow!("an internal error; please report it with the file")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What ends a daemon that starts this work, if anything does.
    async fn failure_after(start: impl FnOnce(&Tasks)) -> Option<String> {
        let (tasks, mut failures) = Tasks::new(Handle::current());
        start(&tasks);
        drop(tasks);
        Some(failures.recv().await?.to_string())
    }

    #[tokio::test]
    async fn a_panic_in_a_task_that_another_started_ends_the_daemon() {
        let failure = failure_after(|tasks| {
            let listener = tasks.clone();
            tasks.spawn("listening", async move {
                listener.spawn("serving a ship", async { panic!("a bug") });
            });
        });
        assert!(failure.await.unwrap().contains("while serving a ship"));
    }

    #[tokio::test]
    async fn a_panic_in_a_lane_ends_the_daemon() {
        let failure = failure_after(|tasks| tasks.worker("storing", |()| panic!("a bug")).push(()));
        assert!(failure.await.unwrap().contains("while storing"));
    }

    #[tokio::test]
    async fn a_panic_over_a_files_contents_does_not() {
        let failure = failure_after(|tasks| {
            tasks.thread("decoding", || {
                let outcome: Result<()> = catch_panic(|| panic!("a strange file"));
                assert!(outcome.is_err());
            });
        });
        assert_eq!(failure.await, None);
    }
}
