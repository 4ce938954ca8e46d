//! One run of the post-delivery command that a published file is owed.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::ledger::Number;
use super::publication::Kind;
use crate::link::{FileName, PeerName};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Call {
    pub ship: PeerName,
    pub kind: Kind,
    pub name: FileName,
}

impl Call {
    pub(crate) fn file(&self, inbox: &Path) -> PathBuf {
        self.kind
            .folder(inbox, &self.ship)
            .join(self.name.as_os_str())
    }
}

/// Names a call's record in the state folder. One ship's sort in the order of publication.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CallId(pub String);

impl CallId {
    pub(crate) fn new(number: Number, ship: &PeerName) -> Self {
        Self(format!("{:012}-{ship}", number.0))
    }
}

pub(crate) enum CallOutcome {
    Succeeded,
    /// Someone took the file away, so there is nothing to run the command on.
    FileGone,
    Failed(String),
}
