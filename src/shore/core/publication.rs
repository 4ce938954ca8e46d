//! What goes into the inbox, and where.

use std::path::{Path, PathBuf};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::link::message::{FileInfo, Modified};
use crate::link::{FileId, FileName, PeerName};
use crate::service::status::label;

/// Each has a folder of its own, so that a reduced volume is never mistaken for an original.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    Exact,
    Reduced,
    Alerts,
}

impl Kind {
    pub(crate) const ALL: [Self; 3] = [Self::Exact, Self::Reduced, Self::Alerts];

    pub(crate) fn folder(self, inbox: &Path, ship: &PeerName) -> PathBuf {
        match self {
            Self::Exact => inbox.join(ship.as_str()),
            Self::Reduced | Self::Alerts => inbox.join(format!("{ship}.{}", label(&self))),
        }
    }
}

/// Where a file waits between being written and appearing in the inbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot {
    pub id: FileId,
    pub kind: Kind,
}

impl Slot {
    pub(super) fn of(file: &FileInfo) -> Self {
        let kind = if file.is_reduced() {
            Kind::Reduced
        } else {
            Kind::Exact
        };
        Self {
            id: file.id(),
            kind,
        }
    }
}

pub(crate) struct Publication {
    pub slot: Slot,
    pub name: FileName,
    pub bytes: Bytes,
    pub modified: Option<Modified>,
}
