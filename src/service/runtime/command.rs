//! What an operator can tell a running daemon, and the way back for its answer.

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;
use uflink_protocol::messages::request::Subject;
use uflink_protocol::{FileName, PeerName};

/// Only the program of the same release sends these, so they are free to change.
#[derive(Serialize, Deserialize)]
pub(crate) enum Command {
    Reload,
    Queue(QueueCommand),
    Files(PeerName, FileFilter),
    /// Answered by the names of the missing files that can be asked for, the newest first.
    Obtainable(PeerName, FileFilter),
    Request(PeerName, RequestCommand),
}

/// Which of a ship's files are meant.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct FileFilter {
    /// Scan times, in seconds since 1970. Both ends count.
    pub from: i64,
    pub to: i64,
    pub only_missing: bool,
}

impl FileFilter {
    pub(crate) fn covers(self, time: i64) -> bool {
        (self.from..=self.to).contains(&time)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum QueueCommand {
    List,
    Drop(FileName),
    First(FileName),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum RequestCommand {
    Make(Vec<Subject>),
    /// The same, for as many of the first of these as there is room for.
    MakeAsManyAsFit(Vec<Subject>),
    /// With no subject, this cancels every open request.
    Cancel(Vec<Subject>),
}

/// Whoever waits for a command's outcome.
pub(crate) struct Caller(oneshot::Sender<Vec<u8>>);

impl Caller {
    /// The receiver gets the outcome as JSON.
    pub(crate) fn new() -> (Self, oneshot::Receiver<Vec<u8>>) {
        let (sender, outcome) = oneshot::channel();
        (Self(sender), outcome)
    }

    /// An error names the cause and the fix.
    pub(crate) fn answer(self, outcome: Result<impl Serialize, String>) -> Response {
        Response {
            caller: self,
            json: serde_json::to_vec(&outcome).unwrap_or_default(),
        }
    }

    pub(crate) fn refuse(self, error: String) -> Response {
        self.answer(Err::<(), _>(error))
    }
}

/// An outcome that has yet to be handed over. A core makes it, and its executor sends it.
pub(crate) struct Response {
    caller: Caller,
    json: Vec<u8>,
}

impl Response {
    pub(crate) fn send(self) {
        // Whoever asked may have given up.
        let _ = self.caller.0.send(self.json);
    }

    /// Turns the answer into an error, for a command that took effect and could not be saved.
    pub(crate) fn unsaved(self, error: &std::io::Error) -> Self {
        self.caller.refuse(format!(
            "this holds only until the daemon restarts, since it cannot be saved: {error}; \
             free some space for the state folder"
        ))
    }
}
