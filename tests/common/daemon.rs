//! A real daemon process and its log.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::ops::Range;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::process::{Pid, Resource, Rlimit, Signal};

use super::program::Ran;
use super::{entries, file_name, wait_for, wait_until};

/// Killed with SIGKILL when dropped.
pub struct Daemon {
    pub process: Child,
    log: Arc<Mutex<Vec<String>>>,
}

impl Daemon {
    /// Returns when the daemon is ready.
    pub fn start(command: &mut Command) -> Self {
        match Self::try_start(command) {
            Ok(daemon) => daemon,
            Err(ended) => panic!("the daemon ended: {}", ended.err),
        }
    }

    /// Returns when the daemon is ready, or has refused to start.
    pub fn try_start(command: &mut Command) -> Result<Self, Ran> {
        command.stdin(Stdio::null()).stderr(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let stream = BufReader::new(process.stderr.take().unwrap());
        let log = Arc::new(Mutex::new(Vec::new()));
        let lines = log.clone();
        let reader = std::thread::spawn(move || {
            for line in stream.lines().map_while(Result::ok) {
                lines.lock().unwrap().push(line);
            }
        });
        let mut daemon = Self { process, log };
        wait_until("the daemon to be ready", || {
            reader.is_finished() || daemon.is_ready()
        });
        if daemon.is_ready() {
            return Ok(daemon);
        }
        Err(Ran {
            code: daemon.process.wait().unwrap().code(),
            out: String::new(),
            err: daemon.lines("").join("\n"),
        })
    }

    fn is_ready(&self) -> bool {
        !self.lines(" ready version").is_empty() || !self.lines("\"ready\"").is_empty()
    }

    /// Ends it as a power cut would, with no chance to tidy up.
    pub fn kill(&mut self) {
        // It may have ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    /// The log lines so far that hold these words.
    pub fn lines(&self, words: &str) -> Vec<String> {
        self.log
            .lock()
            .unwrap()
            .iter()
            .filter(|line| line.contains(words))
            .cloned()
            .collect()
    }

    #[track_caller]
    pub fn await_line(&self, words: &str) -> String {
        wait_for(words, || self.lines(words).pop())
    }

    #[track_caller]
    pub fn await_lines(&self, words: &str, count: usize) -> Vec<String> {
        wait_until(words, || self.lines(words).len() >= count);
        self.lines(words)
    }

    /// One field of each of the first `count` lines that report a delivery.
    #[track_caller]
    pub fn await_deliveries(&self, count: usize, name: &str) -> Vec<String> {
        let lines = self.await_lines("delivered", count);
        lines
            .iter()
            .map(|line| field(line, name).to_owned())
            .collect()
    }

    /// The length of the frame that carried this file.
    #[track_caller]
    pub fn await_frame_bytes(&self, file: &str) -> u64 {
        let line = self.await_line(&format!("file={file} frame"));
        field(&line, "bytes").parse().unwrap()
    }

    /// The address in the log line that holds these words.
    pub fn address(&self, words: &str) -> SocketAddr {
        field(&self.await_line(words), "address").parse().unwrap()
    }

    fn pid(&self) -> Pid {
        Pid::from_child(&self.process)
    }

    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(self.pid(), signal).unwrap();
    }

    /// Fails if the daemon rejects its settings.
    #[track_caller]
    pub fn reload(&self) {
        let outcome = self.try_reload();
        assert!(outcome.contains("reloaded the settings"), "{outcome}");
    }

    /// Returns the log line that says what came of it.
    pub fn try_reload(&self) -> String {
        let outcomes = || {
            let mut lines = self.lines("settings");
            lines.retain(|line| line.contains("reloaded the") || line.contains("the new settings"));
            lines
        };
        let before = outcomes().len();
        self.signal(Signal::HUP);
        wait_for("the reload's outcome", || outcomes().get(before).cloned())
    }

    /// Stands in for a full disk: writes past this length fail.
    pub fn limit_files_to(&self, bytes: Option<u64>) {
        let limit = Rlimit {
            current: bytes,
            maximum: None,
        };
        rustix::process::prlimit(Some(self.pid()), Resource::Fsize, limit).unwrap();
    }

    /// A figure in kB from the kernel's account of the process, such as `VmHWM`.
    pub fn memory_kb(&self, name: &str) -> u64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(name)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    /// In all its threads, and in the kernel for them.
    pub fn processor_time(&self) -> Duration {
        /// The places of the two times after the program's name, and their unit.
        const TIMES: Range<usize> = 11..13;
        const TICK: Duration = Duration::from_millis(10);
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.process.id())).unwrap();
        let (_, after_name) = stat.rsplit_once(") ").unwrap();
        let figures: Vec<&str> = after_name.split(' ').collect();
        figures[TIMES]
            .iter()
            .map(|ticks| TICK * ticks.parse().unwrap())
            .sum()
    }

    /// The numbers of the processes that it has started, and that are still running.
    pub fn children(&self) -> Vec<u32> {
        let mut children = Vec::new();
        for process in entries(Path::new("/proc")) {
            let status = std::fs::read_to_string(process.join("status")).unwrap_or_default();
            let is_child = status.contains(&format!("PPid:\t{}\n", self.process.id()));
            if is_child && !status.contains("zombie") {
                children.push(file_name(&process).parse().unwrap());
            }
        }
        children
    }

    pub fn open_files(&self) -> usize {
        std::fs::read_dir(format!("/proc/{}/fd", self.process.id()))
            .unwrap()
            .count()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("--- a daemon's log\n{}", self.lines("").join("\n"));
        }
    }
}

/// The value of `name=` in a log line.
pub fn field<'a>(line: &'a str, name: &str) -> &'a str {
    line.split(' ')
        .find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
        .unwrap_or_else(|| panic!("no {name} in {line}"))
}
