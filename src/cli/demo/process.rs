//! A real daemon, followed through its JSON log.

use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde_json::Value;

const TIMEOUT: Duration = Duration::from_secs(600);

/// Killed when dropped.
pub(super) struct Process {
    child: Child,
    lines: mpsc::Receiver<String>,
}

impl Process {
    pub(super) fn start(subcommand: &str, settings: &Path) -> Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args([subcommand, "--log-format", "json", "--config"])
            .arg(settings);
        command.stdin(Stdio::null()).stderr(Stdio::piped());
        for inherited in [
            "UFLINK_LOG",
            "NOTIFY_SOCKET",
            "CREDENTIALS_DIRECTORY",
            "UFLINK_KEY",
        ] {
            command.env_remove(inherited);
        }
        let mut child = command.spawn()?;
        let log = child.stderr.take().context("the daemon has no log")?;
        let (sender, lines) = mpsc::channel();
        in_background(move || forward(BufReader::new(log).lines(), &sender));
        Ok(Self { child, lines })
    }

    pub(super) fn await_line(&self, message: &str) -> Result<Value> {
        let line = self.line_within(TIMEOUT, message)?;
        line.with_context(|| format!("a daemon never logged {message:?}"))
    }

    /// `None` if the daemon logs nothing for this long. Fails if it has logged an error, or ended.
    pub(super) fn line_within(&self, timeout: Duration, message: &str) -> Result<Option<Value>> {
        loop {
            let text = match self.lines.recv_timeout(timeout) {
                Ok(text) => text,
                Err(RecvTimeoutError::Timeout) => return Ok(None),
                Err(RecvTimeoutError::Disconnected) => bail!("a daemon has ended"),
            };
            match serde_json::from_str::<Value>(&text) {
                Ok(line) if line["message"] == message => return Ok(Some(line)),
                Ok(line) if line["level"] != "ERROR" => {}
                _ => bail!("a daemon failed: {text}"),
            }
        }
    }

    /// Fails if it has logged an error so far, or has ended.
    pub(super) fn check(&self) -> Result<()> {
        self.line_within(Duration::ZERO, "").map(drop)
    }
}

/// A demo is no daemon: if such a thread dies, whatever waits for it fails.
pub(super) fn in_background(work: impl FnOnce() + Send + 'static) {
    #[allow(clippy::disallowed_methods)]
    std::thread::spawn(work);
}

fn forward(lines: Lines<BufReader<ChildStderr>>, sender: &mpsc::Sender<String>) {
    for line in lines.map_while(Result::ok) {
        // The demo may be over, and the daemon is then about to be killed.
        let _ = sender.send(line);
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
