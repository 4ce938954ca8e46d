//! The local socket over which a daemon gives its status. It takes no commands.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::UnixListener;

use super::monitor::Monitor;
use super::status::Status;
use super::tasks::Tasks;

const SOCKET: &str = "status.sock";
const PATIENCE: Duration = Duration::from_secs(5);
/// After a failed accept, as when descriptors run out.
const REST: Duration = Duration::from_millis(100);

/// A socket's path holds only about a hundred bytes, so a deep folder is reached by a descriptor.
fn at_socket<T>(state: &Path, action: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    match action(&state.join(SOCKET)) {
        Err(error) if error.kind() == ErrorKind::InvalidInput => {
            let folder = File::open(state)?;
            action(Path::new(&format!(
                "/proc/self/fd/{}/{SOCKET}",
                folder.as_raw_fd()
            )))
        }
        outcome => outcome,
    }
}

/// The caller holds the state folder's lock, so any socket there is stale.
pub(crate) fn bind(state: &Path) -> io::Result<UnixListener> {
    let _ = fs::remove_file(state.join(SOCKET));
    at_socket(state, |path| UnixListener::bind(path))
}

pub(super) async fn serve(listener: UnixListener, monitor: Monitor, tasks: Tasks) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                tasks.spawn("giving the status", answer(stream, monitor.clone()));
            }
            Err(_) => tokio::time::sleep(REST).await,
        }
    }
}

/// Whoever gets no status reports that the daemon does not answer.
async fn answer(mut stream: tokio::net::UnixStream, monitor: Monitor) {
    if let Some(status) = monitor.status().await
        && let Ok(json) = serde_json::to_vec(&status)
    {
        let _ = tokio::time::timeout(PATIENCE, stream.write_all(&json)).await;
    }
}

pub(crate) fn ask(state: &Path) -> io::Result<Status> {
    let mut stream = at_socket(state, |path| UnixStream::connect(path))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut json = Vec::new();
    stream.read_to_end(&mut json)?;
    Ok(serde_json::from_slice(&json)?)
}

/// Whether this error from [`ask`] means that no daemon is there.
pub(crate) fn is_not_running(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NotFound | ErrorKind::ConnectionRefused
    )
}
