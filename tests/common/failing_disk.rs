//! A daemon whose file-system calls fail when a test says so. `failing_disk.c` stops each call.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex};

use rustix::io::Errno;

use super::daemon::Daemon;
use super::in_repository;
use super::program::{Build, Ran};
use super::rig::Rig;

static SUPERVISOR: LazyLock<PathBuf> = LazyLock::new(|| {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("failing_disk");
    // Another test run may be using the program, so it is replaced by a rename.
    let unfinished = program.with_extension(std::process::id().to_string());
    let mut compiler = Command::new("cc");
    compiler.arg(in_repository("tests/common/failing_disk.c"));
    compiler.arg("-o").arg(&unfinished);
    assert!(compiler.status().unwrap().success());
    std::fs::rename(unfinished, &program).unwrap();
    program
});

/// One file-system call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Call {
    /// Such as `open`, `read`, `stat`, `list`, `sync` or `rename`.
    pub name: String,
    /// The part below the rig's folder.
    pub path: String,
}

impl Call {
    pub fn is(&self, name: &str, end_of_path: &str) -> bool {
        self.name == name && self.path.ends_with(end_of_path)
    }
}

type Rule = Box<dyn FnMut(&Call) -> Option<Errno> + Send>;

#[derive(Default)]
struct State {
    rule: Option<Rule>,
    failures: usize,
}

/// It is sound until it is given a rule.
#[derive(Clone, Default)]
pub struct FailingDisk(Arc<Mutex<State>>);

impl FailingDisk {
    /// The rule sees every call, and returns the error for one that is to fail.
    pub fn set_rule(&self, rule: impl FnMut(&Call) -> Option<Errno> + Send + 'static) {
        self.0.lock().unwrap().rule = Some(Box::new(rule));
    }

    /// Fails every such call, until the disk is mended.
    pub fn fail(&self, error: Errno, is_meant: impl Fn(&Call) -> bool + Send + 'static) {
        self.set_rule(move |call| is_meant(call).then_some(error));
    }

    pub fn mend(&self) {
        self.0.lock().unwrap().rule = None;
    }

    /// How many calls have failed so far.
    pub fn failures(&self) -> usize {
        self.0.lock().unwrap().failures
    }

    /// Starts the `ship` or the `shore` on this disk.
    #[track_caller]
    pub fn start(&self, rig: &Rig, side: &str) -> Daemon {
        match self.try_start(rig, side) {
            Ok(daemon) => daemon,
            Err(ended) => panic!("the daemon ended: {}", ended.err),
        }
    }

    pub fn try_start(&self, rig: &Rig, side: &str) -> Result<Daemon, Ran> {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("socket");
        let listener = UnixListener::bind(&socket).unwrap();
        let root = rig.path("");
        let disk = self.clone();
        let prefix = root.to_str().unwrap().to_owned();
        std::thread::spawn(move || disk.answer(listener.accept().unwrap().0, &prefix));

        let subcommand = if side == "ship" { "send" } else { "receive" };
        let mut command = Command::new(&*SUPERVISOR);
        command.args([&socket, &root, Build::current().path()]);
        command.args([subcommand, "--config", &format!("{side}.toml")]);
        let daemon = Daemon::try_start(command.current_dir(root))?;
        if side == "shore" {
            rig.proxy.lead_to(daemon.address("listening for ships"));
        }
        Ok(daemon)
    }

    fn answer(&self, mut supervisor: UnixStream, root: &str) {
        let lines = BufReader::new(supervisor.try_clone().unwrap()).lines();
        for line in lines.map_while(Result::ok) {
            let (name, path) = line.split_once(' ').unwrap();
            let call = Call {
                name: name.to_owned(),
                path: path.strip_prefix(root).unwrap().to_owned(),
            };
            let mut state = self.0.lock().unwrap();
            let error = state.rule.as_mut().and_then(|rule| rule(&call));
            state.failures += usize::from(error.is_some());
            let number = error.map_or(0, Errno::raw_os_error);
            // The daemon may have been killed meanwhile.
            let _ = supervisor.write_all(&[number as u8]);
        }
    }
}
