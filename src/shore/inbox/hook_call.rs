//! One call of the post-delivery command, which must succeed once for each published file.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use uflink_protocol::{FileName, PeerName};

use crate::shore::publish::ledger::LedgerNumber;
use crate::shore::publish::publication::Kind;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct HookCall {
    pub ship: PeerName,
    pub kind: Kind,
    pub name: FileName,
    /// Version 1 of the state has none.
    pub place: Option<Place>,
}

/// Identifies the folders that a file was published in, so that they can be told from the bare
/// mount point under them. Device numbers are left out, since a share gets a new one each time it
/// is mounted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub inbox_inode: u64,
    pub folder_inode: u64,
}

impl HookCall {
    pub(crate) fn file(&self, inbox: &Path) -> PathBuf {
        self.kind
            .folder(inbox, &self.ship)
            .join(self.name.as_path())
    }
}

/// Names a call's record in the state folder. The ids of one ship sort in the order of publication.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CallId(pub String);

impl CallId {
    pub(crate) fn new(number: LedgerNumber, ship: &PeerName) -> Self {
        Self(format!("{:012}-{ship}", number.0))
    }
}

pub(crate) enum CallOutcome {
    Succeeded,
    /// The file has certainly been taken away, so there is nothing to run the command on.
    FileGone,
    Failed(String),
}
