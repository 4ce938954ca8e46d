//! One call of the post-delivery command, which must succeed once for each published file.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use uflink_protocol::{FileName, PeerName};

use crate::shore::publish::publication::Kind;
use crate::shore::publish::scan_info::ScanInfo;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct HookCall {
    pub ship: PeerName,
    pub kind: Kind,
    pub name: FileName,
    /// `None` for a file of the ship's top-level `watch`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<PeerName>,
    #[serde(default)]
    pub scan: ScanInfo,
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

pub(crate) enum CallOutcome {
    Succeeded,
    /// The file has certainly been taken away, so there is nothing to run the command on.
    FileGone,
    Failed(String),
}
