//! The local sockets in a daemon's state folder. One gives its status, and one takes commands.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use serde::de::DeserializeOwned;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream as Stream};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::command::{Caller, Command};
use super::monitor::Monitor;
use super::tasks::Tasks;
use crate::service::status::daemon_status::Status;

const STATUS_SOCKET: &str = "status.sock";
const COMMAND_SOCKET: &str = "command.sock";
const TIMEOUT: Duration = Duration::from_secs(5);
/// A command may wait for the disk.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(30);
const LONGEST_COMMAND: u64 = 64 << 20;
/// The wait after a failed accept, as when the process is out of file descriptors.
const REST: Duration = Duration::from_millis(100);

pub(crate) type Commands = mpsc::Receiver<(Command, Caller)>;

/// A socket's path holds only about a hundred bytes, so a deep folder is reached by a descriptor.
fn at_socket<T>(
    state: &Path,
    name: &str,
    action: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<T> {
    match action(&state.join(name)) {
        Err(error) if error.kind() == ErrorKind::InvalidInput => {
            let folder = File::open(state)?;
            let short = format!("/proc/self/fd/{}/{name}", folder.as_raw_fd());
            action(Path::new(&short))
        }
        outcome => outcome,
    }
}

/// The caller holds the state folder's lock, so any socket there is stale.
fn bind(state: &Path, name: &str) -> io::Result<UnixListener> {
    let _ = fs::remove_file(state.join(name));
    at_socket(state, name, |path| UnixListener::bind(path))
}

/// Opens both sockets, and returns the commands that will come.
pub(crate) fn serve(state: &Path, monitor: Monitor, tasks: &Tasks) -> io::Result<Commands> {
    let (sender, commands) = mpsc::channel(1);
    let taking = accept(bind(state, COMMAND_SOCKET)?, tasks.clone(), move |stream| {
        take_command(stream, sender.clone())
    });
    let giving = accept(bind(state, STATUS_SOCKET)?, tasks.clone(), move |stream| {
        give_status(stream, monitor.clone())
    });
    tasks.spawn("serving the command socket", taking);
    tasks.spawn("serving the status socket", giving);
    Ok(commands)
}

async fn accept<F>(listener: UnixListener, tasks: Tasks, answer: impl Fn(Stream) -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                tasks.spawn("answering a local program", answer(stream));
            }
            Err(_) => tokio::time::sleep(REST).await,
        }
    }
}

/// Whoever gets no status reports that the daemon does not answer.
async fn give_status(mut stream: Stream, monitor: Monitor) {
    if let Some(status) = monitor.status().await
        && let Ok(json) = serde_json::to_vec(&status)
    {
        let _ = timeout(TIMEOUT, stream.write_all(&json)).await;
    }
}

/// The same goes for whoever gets no outcome.
async fn take_command(mut stream: Stream, commands: mpsc::Sender<(Command, Caller)>) {
    let exchange = async {
        let mut json = Vec::new();
        let mut limited = (&mut stream).take(LONGEST_COMMAND);
        limited.read_to_end(&mut json).await.ok()?;
        let command = serde_json::from_slice(&json).ok()?;
        let (caller, outcome) = Caller::new();
        commands.send((command, caller)).await.ok()?;
        stream.write_all(&outcome.await.ok()?).await.ok()
    };
    let _ = timeout(COMMAND_TIMEOUT, exchange).await;
}

pub(crate) fn ask(state: &Path) -> io::Result<Status> {
    let stream = at_socket(state, STATUS_SOCKET, |path| UnixStream::connect(path))?;
    read_answer(stream, TIMEOUT)
}

/// The inner error is the daemon's own.
pub(crate) fn tell<T: DeserializeOwned>(
    state: &Path,
    command: &Command,
) -> io::Result<Result<T, String>> {
    let mut stream = at_socket(state, COMMAND_SOCKET, |path| UnixStream::connect(path))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    stream.write_all(&serde_json::to_vec(command)?)?;
    stream.shutdown(Shutdown::Write)?;
    read_answer(stream, COMMAND_TIMEOUT)
}

fn read_answer<T: DeserializeOwned>(mut stream: UnixStream, timeout: Duration) -> io::Result<T> {
    stream.set_read_timeout(Some(timeout))?;
    let mut json = Vec::new();
    stream.read_to_end(&mut json)?;
    Ok(serde_json::from_slice(&json)?)
}

/// Whether this error from [`ask`] or [`tell`] means that no daemon is there.
pub(crate) fn is_not_running(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NotFound | ErrorKind::ConnectionRefused
    )
}
