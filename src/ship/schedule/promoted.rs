//! The files that go ahead of their turn to one shore.

use serde::{Deserialize, Serialize};
use uflink_protocol::FileId;

/// Each list is in the order in which its files are to go.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Promoted {
    /// The files that the operator has named to `uflink queue first`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub first: Vec<FileId>,
    /// The files that the shore has requested. They go even if it has had them before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub requested: Vec<FileId>,
}

impl Promoted {
    pub(crate) fn include(&self, id: FileId) -> bool {
        self.first.contains(&id) || self.requested.contains(&id)
    }

    pub(crate) fn put_first(&mut self, ids: &[FileId]) {
        self.first.retain(|id| !ids.contains(id));
        self.first.splice(..0, ids.iter().copied());
    }

    pub(crate) fn retain(&mut self, is_kept: impl Fn(FileId) -> bool) {
        self.first.retain(|&id| is_kept(id));
        self.requested.retain(|&id| is_kept(id));
    }
}
