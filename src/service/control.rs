//! The local socket over which a daemon gives its status. It takes no commands.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::UnixListener;

use super::daemon::{Daemon, full_status};
use super::status::Status;

const SOCKET: &str = "status.sock";
const PATIENCE: Duration = Duration::from_secs(5);

/// A socket's path may be only about a hundred bytes long, so a deep folder is reached through a descriptor.
fn at_socket<T>(state: &Path, action: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    match action(&state.join(SOCKET)) {
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => {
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
    let _ = std::fs::remove_file(state.join(SOCKET));
    at_socket(state, |path| UnixListener::bind(path))
}

pub(crate) async fn serve(listener: UnixListener, daemon: Arc<impl Daemon>) -> anyhow::Result<()> {
    loop {
        let Ok((mut stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let json = serde_json::to_vec(&full_status(&*daemon))?;
        tokio::spawn(async move { tokio::time::timeout(PATIENCE, stream.write_all(&json)).await });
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
        io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused
    )
}
